use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;

use dezent_billing::BillingError;
use dezent_group::StartError;
use dezent_journal::{JournalError, RosterError};
use dezent_ledger::LedgerError;
use dezent_market::GroupName;
use dezent_net::{CredentialsError, SecretFileError};
use dezent_trust::{GrantError, MisleadingName};

use crate::{CertificateError, ConfigError};

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ServerError {
    #[error(transparent)]
    Config(#[from] ConfigError),
    #[error(transparent)]
    Certificate(#[from] CertificateError),
    #[error("cannot listen on {address}: {cause}; stop what uses the port, or choose another")]
    Listen { address: SocketAddr, cause: io::Error },
    #[error(transparent)]
    Start(#[from] StartError),
    #[error(transparent)]
    Journal(#[from] JournalError),
    #[error(transparent)]
    Roster(#[from] RosterError),
    #[error(
        "the journal of group \"{0}\" has accounts that members.json lacks; restore that file from \
         a backup, or new members would get other people's accounts"
    )]
    RosterBehind(GroupName),
    #[error(
        "the ledger has later periods of group \"{}\" than the journal: either another process \
         trades under that name, or the journal was cut short or is an old copy. If no other does, \
         create the file {} and start again", .0, .1.display()
    )]
    JournalBehind(GroupName, PathBuf),
    #[error(transparent)]
    Ledger(#[from] LedgerError),
    #[error(transparent)]
    Billing(#[from] Box<BillingError>),
    #[error(
        "the group \"{old}\" has members and is not in the config, and \"{new}\" is new. A group \
         cannot be renamed, because its members and bills go by its name; put the name back. To \
         replace the group by one without them, list both for one start"
    )]
    Renamed { old: GroupName, new: GroupName },
    #[error(
        "the ledger has lost an erasure in group \"{0}\", which is repeated once the running server \
         has copied the journal again"
    )]
    ErasureWaits(GroupName),
    #[error(
        "the state directory is a backup or a copy, so its tokens and certificates wait. Unless its \
         Postgres is about to answer, repeat the revocations since it was made, and run \
         `dezent confirm-restore`. Then repeat the closes, and last the erasures"
    )]
    CredentialsWait,
    #[error("another process trades as group \"{0}\"; keep one of the two state directories")]
    Duplicate(GroupName),
    #[error(transparent)]
    KeyFile(#[from] SecretFileError),
    #[error(transparent)]
    Credentials(#[from] CredentialsError),
    #[error(transparent)]
    Grant(#[from] GrantError),
    #[error(transparent)]
    Name(#[from] MisleadingName),
    #[error("{} is missing, but certificates were issued with it; restore it from a backup", .0.display())]
    AuthorityLost(PathBuf),
    #[error(
        "the server listens on all interfaces, so a token cannot say where it is; add \
         advertise = \"HOST:PORT\" to the config, and restart"
    )]
    NothingAdvertised,
    #[error("this token is a member's; make a group's with `dezent group add`")]
    AgentsToken,
    #[error("the server is stopping")]
    Stopped,
    #[error("the server failed: {0}")]
    Internal(String),
}

impl ServerError {
    /// Whether the operator can put it right in the config or on the command line.
    pub fn is_bad_input(&self) -> bool {
        matches!(
            self,
            Self::Config(_)
                | Self::Certificate(_)
                | Self::Listen { .. }
                | Self::AgentsToken
                | Self::Name(_)
                | Self::Credentials(CredentialsError::Refused(_))
                | Self::Start(_)
                | Self::Journal(JournalError::Locked(_) | JournalError::Io { .. })
        )
    }

    pub(crate) fn internal(cause: impl std::fmt::Display) -> Self {
        Self::Internal(cause.to_string())
    }
}

impl From<ServerError> for tonic::Status {
    fn from(error: ServerError) -> Self {
        match error {
            ServerError::Stopped => Self::unavailable(error.to_string()),
            ServerError::Name(_) => Self::invalid_argument(error.to_string()),
            ServerError::Roster(RosterError::Full(_)) => {
                Self::resource_exhausted(error.to_string())
            }
            ServerError::Roster(RosterError::NoSuchMember(..)) => {
                Self::not_found(error.to_string())
            }
            ServerError::Roster(RosterError::File(_) | RosterError::Damaged { .. }) => {
                hidden(&error)
            }
            ServerError::Roster(_) => Self::failed_precondition(error.to_string()),
            ServerError::Grant(
                GrantError::UnknownToken | GrantError::UsedToken | GrantError::ExpiredToken(_),
            ) => Self::permission_denied(error.to_string()),
            ServerError::Grant(_) | ServerError::NothingAdvertised => {
                Self::failed_precondition(error.to_string())
            }
            _ => hidden(&error),
        }
    }
}

/// Paths and disks are the operator's business, so the caller gets a reference to the log line.
fn hidden(error: &ServerError) -> tonic::Status {
    let reference = format!("{:08x}", dezent_net::fresh_seed() as u32);
    tracing::error!(reference, "{error}");
    tonic::Status::internal(format!("the server failed; its log has the cause under {reference}"))
}
