//! A member's link to the web console.

use dezent_proto::v1;
use dezent_proto::v1::console_service_server::ConsoleService;
use dezent_trust::{Caller, Viewer};
use tonic::{Request, Response, Status};

use super::guard;
use crate::ServerHandle;
use crate::console::Link;

#[derive(Debug)]
pub(super) struct MemberLinks(pub(super) ServerHandle);

#[tonic::async_trait]
impl ConsoleService for MemberLinks {
    async fn create_member_link(
        &self,
        request: Request<v1::CreateMemberLinkRequest>,
    ) -> Result<Response<v1::CreateMemberLinkResponse>, Status> {
        let (server, caller, request) = (&self.0, guard::caller(&request)?, request.into_inner());
        let group = server.driver.group(&request.group)?.name.clone();
        let member = [guard::parse_name(&request.member)?];
        let account = guard::accounts(server, caller, &group, &member)?[0];
        let key = if let Caller::Key(key) = caller { Some(key) } else { None };
        let link = server.logins.link(&Viewer::Member { group, account, key })?;
        Ok(Response::new(v1::CreateMemberLinkResponse { link: Some(link.into()) }))
    }
}

impl From<Link> for v1::ConsoleLink {
    fn from(Link { url, expires, is_on_loopback }: Link) -> Self {
        Self { url, expires_unix_s: expires.as_second(), is_on_loopback }
    }
}
