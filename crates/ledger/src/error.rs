use dezent_journal::{JournalError, RosterError};
use dezent_market::{GroupName, Period};

/// No message holds a password.
#[derive(Debug, thiserror::Error)]
pub enum LedgerError {
    #[error(
        "the database URL cannot be used: {0}; write postgres://USER:PASSWORD@HOST:PORT/DATABASE"
    )]
    BadUrl(&'static str),
    #[error("the database's settings cannot be used: {0}")]
    BadSetting(String),
    #[error("cannot open the ledger at {location}: {cause}")]
    Open { location: String, cause: String },
    #[error("{0} holds no ledger; name one that `serve`, `demo` or `simulate` has written to")]
    NoLedger(String),
    #[error(
        "the ledger has version {found} and this build knows up to {known}, so it leaves the \
         ledger alone; upgrade dezent"
    )]
    Newer { found: i64, known: i64 },
    #[error("the ledger's database failed: {}", describe(.0))]
    Database(sqlx::Error),
    #[error("the ledger's database did not answer in time")]
    Timeout,
    #[error("the ledger holds a value that dezent did not write: {0}")]
    BadValue(String),
    #[error("the ledger has no group \"{0}\"")]
    NoSuchGroup(GroupName),
    #[error("group \"{group}\", period {period}: {cause}")]
    BadRecord { group: GroupName, period: Period, cause: String },
    #[error(
        "the ledger refuses {0}: another process trades, or has traded, under this group's \
         name. Stop one of them, and start a copy of a state directory only if `dezent backup` \
         made it"
    )]
    Duplicate(dezent_journal::Place),
    #[error(transparent)]
    Mismatch(#[from] crate::Mismatch),
    #[error("the ledger has been replaced by an older one, and is brought up to date")]
    Replaced,
    #[error("{0} has no group of this state directory, so there is nothing to move")]
    NothingToMove(String),
    #[error("the new database did not keep the rows of \"{table}\" as they were; nothing is moved")]
    BadCopy { table: String },
    #[error("the system has no randomness to give")]
    NoRandomness,
    #[error("the journal lacks the record before {0}")]
    MissingRecord(dezent_journal::Place),
    #[error(transparent)]
    Journal(#[from] JournalError),
    #[error(transparent)]
    Roster(#[from] RosterError),
}

impl LedgerError {
    pub fn is_mismatch(&self) -> bool {
        matches!(self, Self::Mismatch(_))
    }
}

/// Not `#[from]`, which would print the cause twice in a chain of errors.
impl From<sqlx::Error> for LedgerError {
    fn from(error: sqlx::Error) -> Self {
        Self::Database(error)
    }
}

/// The database's own words, without the line of its source code that sqlx adds.
pub(crate) fn describe(error: &sqlx::Error) -> String {
    let Some(cause) = error.as_database_error() else { return error.to_string() };
    let remedy = match cause.code().as_deref() {
        // SQLITE_CORRUPT and SQLITE_NOTADB. Postgres's codes have five characters.
        Some("11" | "26") => {
            "; stop the server, and either restore a backup or move ledger.sqlite* aside and \
             run `dezent ledger rebuild`"
        }
        Some("42501") if cause.message().contains("row-level") => {
            "; only the role that owns the ledger sees addresses and bank accounts \
             (docs/guide/postgres.md)"
        }
        Some("42501") => {
            "; `dezent check` names the grant that a server's role lacks. A role that only reads \
             needs GRANT SELECT again after an upgrade (docs/guide/postgres.md)"
        }
        Some("53200") if cause.message().contains("shared") => {
            "; a long retention needs a higher max_locks_per_transaction (docs/guide/postgres.md)"
        }
        _ => "",
    };
    format!("{}{remedy}", cause.message())
}

pub(crate) fn has_code(error: &sqlx::Error, codes: &[&str]) -> bool {
    let code = error.as_database_error().and_then(|cause| cause.code());
    code.is_some_and(|code| codes.contains(&&*code))
}

pub(crate) type Result<T, E = LedgerError> = std::result::Result<T, E>;
