//! The ledger: what the journals hold, as SQL tables on Postgres or SQLite.
//!
//! A [`Ledger`] is one connection, and everything happens in a [`Transaction`]. The tables are
//! described in `migrations/`, and their use in `docs/reference/ledger.md`.
//!
//! Every group's books balance on their own, with an account for each neighbour in the tree. So
//! for any groups and any quarter hours, exactly:
//!
//! ```text
//! Σ AccountSums::net_paid = Σ AccountSums::net_paid_to_reserve + Σ QuarterHour::surcharge_income
//!                         + Σ Balance::unmatched + Σ Balance::other_ledgers
//! ```
//!
//! A bridge is one of these accounts. What it pays for its deals is [`QuarterHour::paid_for_deals`].

mod audit;
mod copy;
mod db;
mod deals;
mod error;
mod location;
mod lost_tail;
mod members;
mod owner;
mod records;
mod rehearsal;
mod rewind;
mod roster_news;
mod settings;
mod sums;
mod tables;
#[cfg(feature = "testing")]
pub mod testing;

pub use audit::{LedgerReport, audit_ledgers};
pub use copy::{Copier, CopyEvent, CopySettings, CopyStatus, CopyTask};
pub use db::{Cell, Ledger, Row, Transaction, Value};
pub use error::LedgerError;
use error::Result;
pub use location::{DatabaseUrl, Location};
pub use lost_tail::{cut_journals, last_period_start, lost_tails};
pub use members::{GroupInfo, Member};
pub use owner::{Mismatch, Moved, Owner, closes_path, new_identity};
pub use rehearsal::Seal;
pub use roster_news::RosterNews;
pub use sums::{
    AccountSums, Accounts, Balance, ERASED_MEMBERS, Line, OWN_ACCOUNT, QUARTER_HOUR, QuarterHour,
    SimulatedQuarter,
};
