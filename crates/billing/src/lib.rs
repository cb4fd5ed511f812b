//! From a ledger's quarter-hour sums and the official meter readings to statements.
//!
//! | module | job |
//! |---|---|
//! | `readings` | files to the table `readings` |
//! | `settle` | the meter difference of one interval; no I/O |
//! | `books` | reads sums and readings, a page of time at once |
//! | `tally` | exact sums for each account; no I/O |
//! | `draft`, `statement` | rounds them, once, into a [`Statement`]; no I/O |
//! | `closing` | freezes a month's statements, and carries corrections to the next |
//! | `explain` | one member's quarter hours |
//! | `privacy` | export and erasure |
//! | [`render`] | tables, CSV and HTML |
//!
//! `docs/billing.md` is the manual.

mod amount;
mod books;
mod closing;
mod draft;
mod error;
mod explain;
mod frozen;
mod month;
mod privacy;
mod range;
mod readings;
pub mod render;
mod settle;
mod statement;
mod tally;
mod tariff;

use std::ops::Range;

use dezent_ledger::{Accounts, Ledger};
use dezent_market::{Account, GroupName};
use jiff::Timestamp;

pub use amount::{Exact, VatRate};
use books::Books;
pub use books::{Calendar, quarter_start};
pub use closing::{Charges, close_month};
pub use error::BillingError;
use error::Result;
pub use explain::{ExplainedQuarter, ExplainedSide, Explanation, explain};
pub use frozen::{closed_statement, closed_statements};
pub use month::Month;
pub use privacy::{MemberData, erase_billed_member, erase_member, export_member};
pub use range::{RangeError, quarter_hour};
pub use readings::{ImportReport, ImportRequest, MeterReport, import_readings};
pub use statement::{GroupBooks, Item, Line, MemberTotal, Statement, Stretch};
use tally::Tally;

/// What a member owes for the quarter hours that begin within `range` and its membership, as the
/// ledger stands now. The running quarter hour is included.
///
/// It holds nothing about any other member, so it can be served to this one.
pub async fn member_statement(
    ledger: &mut Ledger,
    group: &GroupName,
    account: Account,
    range: Range<Timestamp>,
) -> Result<Statement> {
    let mut transaction = ledger.read().await?;
    let books = Books::open(&mut transaction, group).await?;
    books.member(account)?;
    let tally = books.tally(&mut transaction, range, Accounts::One(account)).await?;
    transaction.commit().await?;
    Ok(books.named(draft::of_member(&books, &tally, account, &draft::Extras::default())))
}

/// [`member_statement`] for all members of a group, in one pass over the ledger.
pub async fn member_statements(
    ledger: &mut Ledger,
    group: &GroupName,
    range: Range<Timestamp>,
) -> Result<Vec<Statement>> {
    let (books, tally) = tally_all(ledger, group, range).await?;
    let named = drafts(&books, &tally).into_iter().map(|statement| books.named(statement));
    Ok(named.filter(|statement| statement.member.is_some()).collect())
}

/// What all members of a group owe for the quarter hours that begin within `range`, and where
/// that money goes.
pub async fn group_statement(
    ledger: &mut Ledger,
    group: &GroupName,
    range: Range<Timestamp>,
) -> Result<Statement> {
    let (books, tally) = tally_all(ledger, group, range).await?;
    Ok(books.named(draft::of_group(&books, &tally, &drafts(&books, &tally))))
}

async fn tally_all(
    ledger: &mut Ledger,
    group: &GroupName,
    range: Range<Timestamp>,
) -> Result<(Books, Tally)> {
    let mut transaction = ledger.read().await?;
    let books = Books::open(&mut transaction, group).await?;
    let tally = books.tally(&mut transaction, range, Accounts::All).await?;
    transaction.commit().await?;
    Ok((books, tally))
}

fn drafts(books: &Books, tally: &Tally) -> Vec<Statement> {
    let of_member = |&account| draft::of_member(books, tally, account, &draft::Extras::default());
    tally.members.keys().map(of_member).collect()
}
