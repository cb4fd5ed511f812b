//! A member's link to its view in the web console.

use dezent_market::MemberName;
use dezent_proto::v1;
pub use dezent_proto::v1::ConsoleLink;
use dezent_proto::v1::console_service_client::ConsoleServiceClient;

use crate::session::in_time;
use crate::{ClientError, Seat};

impl Seat {
    /// A link that logs a browser in as `member`. Keep it as secret as a password.
    pub async fn console_link(&self, member: &MemberName) -> Result<ConsoleLink, ClientError> {
        let request =
            v1::CreateMemberLinkRequest { group: self.group_on_wire(), member: member.to_string() };
        let mut client = ConsoleServiceClient::new(self.target().dial().await?);
        let link = in_time(client.create_member_link(request)).await?.into_inner().link;
        link.ok_or(ClientError::Closed)
    }
}
