use dezent_ledger::LedgerError;
use dezent_market::{Account, GroupName};

use crate::{Lack, Missing, Month};

const MISSING_SHOWN: usize = 50;

#[derive(Debug, thiserror::Error)]
pub enum BillingError {
    #[error(transparent)]
    Ledger(#[from] LedgerError),
    #[error(transparent)]
    Range(#[from] crate::RangeError),
    #[error("group \"{0}\" has no member with account {1}, or it is erased")]
    NoSuchMember(GroupName, Account),
    #[error("{0} has not ended yet; close it once it has")]
    MonthNotOver(Month),
    #[error(
        "group \"{group}\" closes its months in order, and the next is {next}, which is unbilled"
    )]
    MonthOutOfOrder { group: GroupName, next: Month },
    #[error("group \"{group}\" began to trade after {month}; close a later month")]
    MonthBeforeTrade { group: GroupName, month: Month },
    #[error(
        "group \"{group}\" has closed {month} with another VAT rate or fee, and a closed month \
         never changes"
    )]
    ClosedOtherwise { group: GroupName, month: Month },
    #[error(
        "group \"{group}\" cannot close {month} yet. Missing:\n{}With --accept-unsettled it closes \
         all the same, and what comes later is a correction",
        listed(missing)
    )]
    NotReady { group: GroupName, month: Month, missing: Vec<Missing> },
    #[error(
        "the config of group \"{group}\" has another [billing] or [[fee]] than that of \"{top}\", \
         whose tables hold for all groups below it in this ledger; move them there"
    )]
    OtherTerms { group: GroupName, top: GroupName },
    #[error("the books have changed since the preview, so nothing was closed; look at a new one")]
    NotAsPreviewed,
    /// Each of the groups' refusals.
    #[error("{}", each_once(.0))]
    NoneClosed(Vec<BillingError>),
    #[error("{0}")]
    Impossible(String),
    #[error(
        "the member is not billed in full, and an erased member gets no statement; close {0} first, \
         with `dezent statement --close`"
    )]
    Unbilled(Month),
    #[error(
        "the member has no documents for {0} yet, and an erased member gets none; run `dezent \
         invoice --month {0}` first"
    )]
    Uninvoiced(Month),
    #[error("group \"{0}\" has not closed {1}; run `dezent statement --close --month {1}` first")]
    NotClosed(GroupName, Month),
    #[error("group \"{0}\" invoices its months in order, and the next is {1}")]
    InvoicedOutOfOrder(GroupName, Month),
    #[error("there is no [issuer]; add that table to the config, or name its file with --issuer")]
    NoIssuer,
    #[error(
        "nothing was issued. Missing:\n{}Enter a member's values with `dezent member set`",
        each_on_a_line(.0)
    )]
    Lacking(Vec<Lack>),
    #[error("cannot write the result")]
    Output(#[source] std::io::Error),
    #[error("cannot keep so many readings in a temporary file; set TMPDIR, or import fewer files")]
    Spool(#[source] std::io::Error),
}

impl BillingError {
    /// Whether the request is at fault, and not the ledger.
    pub fn is_bad_request(&self) -> bool {
        match self {
            Self::Ledger(error) => matches!(error, LedgerError::NoSuchGroup(_)),
            Self::Output(_) | Self::Spool(_) => false,
            _ => true,
        }
    }
}

fn each_once(refusals: &[BillingError]) -> String {
    let mut lines: Vec<String> = refusals.iter().map(ToString::to_string).collect();
    lines.dedup();
    lines.join("\n")
}

/// All of them, because each takes the operator a question to a member.
fn each_on_a_line(lacks: &[Lack]) -> String {
    lacks.iter().map(|lack| format!("  - {lack}\n")).collect()
}

fn listed(missing: &[Missing]) -> String {
    let shown = missing.iter().take(MISSING_SHOWN).map(|missing| format!("  - {missing}\n"));
    let more = missing.len().checked_sub(MISSING_SHOWN).filter(|more| *more > 0);
    shown.chain(more.map(|more| format!("  - and {more} more\n"))).collect()
}

/// For the JSON that is kept in the ledger.
impl From<serde_json::Error> for BillingError {
    fn from(cause: serde_json::Error) -> Self {
        Self::Ledger(LedgerError::BadValue(cause.to_string()))
    }
}

pub(crate) type Result<T, E = BillingError> = std::result::Result<T, E>;
