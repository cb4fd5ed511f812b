//! Asking what a token is for. It works once, so whatever can be refused is refused before its use.

use dezent_base::{GroupName, Level, MemberName};
use dezent_proto::v1::enrolment_service_client::EnrolmentServiceClient;
use dezent_proto::{WireError, v1};
use dezent_trust::Token;

use crate::credentials::answer;
use crate::{CredentialsError, Target};

#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Invitation {
    /// The group that has issued the token.
    pub group: GroupName,
    pub level: Level,
    pub guest: Guest,
}

/// Whom a token lets in.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Guest {
    Agent(Vec<MemberName>),
    Child(GroupName),
    Peer(GroupName),
}

impl Invitation {
    /// Fails as joining would, and leaves the token unused.
    pub async fn of(token: &Token) -> Result<Self, CredentialsError> {
        let mut client = EnrolmentServiceClient::new(Target::for_joining(token).dial().await?);
        let request = v1::PreviewTokenRequest { secret: token.secret.into() };
        Ok(Self::from_wire(&answer(client.preview_token(request)).await?)?)
    }

    fn from_wire(wire: &v1::PreviewTokenResponse) -> Result<Self, WireError> {
        let guest = match wire.holder_group.as_str() {
            "" => Guest::Agent(wire.members.iter().map(|it| it.parse()).collect::<Result<_, _>>()?),
            name if wire.is_peer => Guest::Peer(name.parse()?),
            name => Guest::Child(name.parse()?),
        };
        Ok(Self { group: wire.group.parse()?, level: Level::new(wire.level.into())?, guest })
    }
}
