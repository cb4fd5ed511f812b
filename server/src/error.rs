use std::io;
use std::net::SocketAddr;
use std::path::PathBuf;

use dezent_billing::BillingError;
use dezent_group::StartError;
use dezent_journal::{BusName, JournalError, RosterError};
use dezent_ledger::{LedgerError, Mismatch};
use dezent_market::{GroupName, MemberName, NameError, Watts};
use dezent_net::{CredentialsError, SecretFileError};
use dezent_trust::{GrantError, MisleadingName};

use crate::ConfigError;
use crate::limits::MEMBERS_PER_STREAM;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("[console]: {0}")]
pub struct CertificateError(pub(crate) dezent_net::PemError);

#[derive(Debug, thiserror::Error)]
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
    #[error(
        "{} holds a rehearsal from `dezent simulate`, in which no server trades; name another state \
         directory", .0.display()
    )]
    Rehearsal(PathBuf),
    #[error(
        "{} holds no books of `dezent simulate`; for a server's members, give its --config",
        .0.display()
    )]
    NoRehearsal(PathBuf),
    #[error("cannot read {}: {cause}", path.display())]
    BadRehearsal { path: PathBuf, cause: String },
    #[error("another process trades as group \"{0}\"; keep one of the two state directories")]
    Duplicate(GroupName),
    #[error(
        "group \"{0}\" has closed the month {1}, which by this clock is not over; set the clock, \
         or restore a backup from before that month was closed"
    )]
    ClosedMonth(GroupName, String),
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
    #[error(transparent)]
    BadName(#[from] NameError),
    #[error("this server runs no group \"{0}\"")]
    NoSuchGroup(GroupName),
    #[error("this server runs several groups; name one, as with --group")]
    GroupNeeded,
    #[error("this server runs \"{0}\" itself")]
    OwnGroup(GroupName),
    #[error("add at most {MEMBERS_PER_STREAM} members at a time")]
    TooManyMembers,
    #[error("a limit of {0} is out of range; use 1 W to 2 GW")]
    LimitOutOfRange(Watts),
    #[error("\"{member}\" cannot be at the bus \"{bus}\", which the network of \"{group}\" lacks")]
    NoSuchBus { group: GroupName, member: MemberName, bus: BusName },
    #[error("the network of \"{group}\": {cause}")]
    NetworkUnreadable { group: GroupName, cause: String },
    #[error("the membership has not ended; end it first")]
    StillMember,
    #[error("the server has no console; its config needs http_listen")]
    NoConsole,
    #[error("too many are reading past periods; try again soon")]
    Busy,
    #[error("the ledger has no records yet; try again soon")]
    LedgerEmpty,
    #[error("the ledger does not answer; try again later")]
    LedgerSilent,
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
                | Self::Rehearsal(_)
                | Self::NoRehearsal(_)
                | Self::Ledger(LedgerError::Mismatch(Mismatch::Rehearsal(_)))
                | Self::Credentials(CredentialsError::Refused(_))
                | Self::Start(_)
                | Self::Journal(JournalError::Locked(_) | JournalError::Io { .. })
        )
    }

    pub(crate) fn internal(cause: impl std::fmt::Display) -> Self {
        Self::Internal(cause.to_string())
    }
}

pub(crate) type Result<T, E = ServerError> = std::result::Result<T, E>;
