//! A member's own statement.

use dezent_billing::Statement;
use dezent_billing::render::{self, Format};
use dezent_proto::v1::statement_service_server::StatementService;
use dezent_proto::v1::{self, StatementFormat};
use tonic::{Request, Response, Status};

use super::guard;
use crate::{ServerError, ServerHandle};

#[derive(Debug)]
pub(super) struct Statements(pub(super) ServerHandle);

#[tonic::async_trait]
impl StatementService for Statements {
    async fn get_statement(
        &self,
        request: Request<v1::GetStatementRequest>,
    ) -> Result<Response<v1::GetStatementResponse>, Status> {
        let (server, caller, request) = (&self.0, guard::caller(&request)?, request.into_inner());
        let group = server.driver.group(&request.group)?.name.clone();
        let member = [guard::parse_name(&request.member)?];
        let account = guard::accounts(server, caller, &group, &member)?[0];
        let format = request.format();

        let statement = server.books.statement(caller, group, account, [request.from, request.to]);
        let text = written(statement.await?, format).map_err(ServerError::internal)?;
        Ok(Response::new(v1::GetStatementResponse { text }))
    }
}

fn written(
    statement: Statement,
    format: StatementFormat,
) -> Result<String, Box<dyn std::error::Error>> {
    let format = match format {
        StatementFormat::Table => Format::Table,
        StatementFormat::Csv => Format::Csv,
        StatementFormat::Html => Format::Html,
        StatementFormat::Json | StatementFormat::Unspecified => Format::Json,
    };
    let mut text = Vec::new();
    render::statements(&[statement], format, &mut text)?;
    Ok(String::from_utf8(text)?)
}
