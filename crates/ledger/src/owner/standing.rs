//! Whether a ledger's group is a state directory's. No I/O.

use std::path::PathBuf;

use dezent_journal::{Claim, LedgerPlace};
use dezent_market::GroupName;

/// Why a state directory and a ledger are not used together.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Mismatch {
    #[error(
        "the ledger's group \"{0}\" is another server's. Give this server a database of its own \
         or, if it has no members yet, its group another name. If it replaces a server whose state \
         directory is lost, run `dezent ledger adopt`"
    )]
    Foreign(GroupName),
    #[error("{}", elsewhere(.0))]
    Elsewhere(LedgerPlace),
    #[error(
        "{0} is not where this state directory's ledger was last, and may be a copy of it. To look \
         at it, give --database alone. If it replaces the ledger, name it in the config and start \
         the server first"
    )]
    Copy(String),
    #[error(
        "the ledger is at {0}, and may be whole; name it with `database` in the config, or take it \
         along with `dezent ledger move`. If it is lost for good, add --abandon-old-place"
    )]
    MayBeWhole(String),
    #[error(
        "the ledger had the group \"{0}\", and has it no more; restore the ledger from a backup. \
         If there is none, `dezent ledger rebuild` lets it be made again from the journal and the \
         closed months that the state directory keeps, without its readings"
    )]
    Lost(GroupName),
    #[error(
        "the ledger has other statements of group \"{group}\" for {month} than {}, so it was \
         altered, or a month was closed twice. Restore the ledger, or move that file aside if the \
         ledger's statements are the ones that count", copy.display()
    )]
    OtherStatements { group: GroupName, month: String, copy: PathBuf },
    #[error(
        "the ledger has other {what} of group \"{group}\" than {}, so it was altered, or went on \
         from an older dump. Restore the ledger, or move that file aside if the ledger's are the \
         ones that count", copy.display()
    )]
    OtherPapers { group: GroupName, what: &'static str, copy: PathBuf },
    #[error(
        "the new place has a group \"{0}\" already. If an earlier move put it there, name that \
         place in the config; otherwise move to another database"
    )]
    NameTaken(GroupName),
    #[error(
        "the ledger's group \"{0}\" is a rehearsal from `dezent simulate`, in which no server \
         trades; give the server a ledger of its own"
    )]
    Rehearsal(GroupName),
    #[error("the group \"{0}\" is trading on another server; stop that one first")]
    StillTrading(GroupName),
}

fn elsewhere(place: &LedgerPlace) -> String {
    match place {
        LedgerPlace::Sqlite => "the ledger is the file ledger.sqlite in the state directory, with \
            all bills and readings; stop the server and carry it over with `dezent ledger move \
            --to URL`, or name no database"
            .into(),
        LedgerPlace::Postgres(url) => format!(
            "the ledger is at {url}; name it with `database` in the config, or with --database. To \
             keep it elsewhere, stop the server and run `dezent ledger move --database OLD --to NEW`"
        ),
    }
}

/// What a ledger's table `groups` says of one.
#[derive(Debug, Clone)]
pub(crate) struct Entry {
    /// None if no build that knows identities has written to the group.
    pub(crate) identity: Option<String>,
    pub(crate) last_record: u64,
    pub(crate) last_period_ms: i64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Standing {
    /// The ledger has never had the group.
    New,
    Lost,
    Own,
    /// One side has no identity yet, and takes the other's.
    Recognised,
    /// As `Recognised` if the ledger was copied from this journal, and otherwise foreign.
    Unproven,
    Foreign,
}

impl Standing {
    /// `is_own_file` says whether the ledger lies in the state directory.
    pub(crate) fn of(claim: Option<&Claim>, entry: Option<&Entry>, is_own_file: bool) -> Self {
        let is_entered = claim.is_some_and(|claim| claim.is_entered);
        let Some(entry) = entry else { return if is_entered { Self::Lost } else { Self::New } };
        match (claim, &entry.identity) {
            (Some(claim), Some(identity)) if claim.identity == *identity => Self::Own,
            (Some(_), Some(_)) => Self::Foreign,
            (None, _) if is_own_file => Self::Recognised,
            (None, None) if entry.last_record == 0 => Self::Recognised,
            _ => Self::Unproven,
        }
    }

    pub(crate) fn is_in_ledger(self) -> bool {
        matches!(self, Self::Own | Self::Recognised)
    }
}
