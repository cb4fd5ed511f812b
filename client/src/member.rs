//! What a member gets from its group beside trade: its meter ids, a link to the console, and its
//! statement.

use std::collections::BTreeMap;

use dezent_base::MeterId;
use dezent_market::MemberName;
use dezent_proto::WireError;
use dezent_proto::v1::console_service_client::ConsoleServiceClient;
use dezent_proto::v1::enrolment_service_client::EnrolmentServiceClient;
use dezent_proto::v1::statement_service_client::StatementServiceClient;
use dezent_proto::v1::{self, ConsoleLink, StatementFormat};

use crate::session::in_time;
use crate::{ClientError, Seat};

/// Members, each with the ids of the meters that it has now.
pub type OwnMembers = BTreeMap<MemberName, Vec<MeterId>>;

impl Seat {
    /// All whom the certificate covers now, whether or not they are on this seat.
    pub async fn own_members(&self) -> Result<OwnMembers, ClientError> {
        let mut client = EnrolmentServiceClient::new(self.target().dial().await?);
        let listed = in_time(client.list_own_members(v1::ListOwnMembersRequest {})).await?;
        let member = |own: v1::OwnMember| -> Result<(MemberName, Vec<MeterId>), WireError> {
            let meters = own.meters.iter().map(|id| id.parse::<MeterId>());
            Ok((own.name.parse()?, meters.collect::<Result<_, _>>()?))
        };
        Ok(listed.into_inner().members.into_iter().map(member).collect::<Result<_, _>>()?)
    }

    /// A link that logs a browser in as `member`. Keep it as secret as a password.
    pub async fn console_link(&self, member: &MemberName) -> Result<ConsoleLink, ClientError> {
        let request =
            v1::CreateMemberLinkRequest { group: self.group_on_wire(), member: member.to_string() };
        let mut client = ConsoleServiceClient::new(self.target().dial().await?);
        let link = in_time(client.create_member_link(request)).await?.into_inner().link;
        link.ok_or(ClientError::Closed)
    }

    /// The statement as a document. The times read `2026-06-21` or `2026-06-21T13:00`, in the
    /// group's time zone, and `to` is exclusive. Without both, it is for the latest month.
    pub async fn statement(
        &self,
        member: &MemberName,
        from: Option<&str>,
        to: Option<&str>,
        format: StatementFormat,
    ) -> Result<String, ClientError> {
        let request = v1::GetStatementRequest {
            group: self.group_on_wire(),
            member: member.to_string(),
            from: from.unwrap_or_default().to_owned(),
            to: to.unwrap_or_default().to_owned(),
            format: format.into(),
        };
        let mut client = StatementServiceClient::new(self.target().dial().await?);
        Ok(in_time(client.get_statement(request)).await?.into_inner().text)
    }
}
