//! Proof that recorded periods are what the market rule makes of their orders.
//!
//! An [`Auditor`] takes records in the order of time and remembers about a minute of them, so a
//! journal of any length can be checked. [`audit_journals`] feeds it from state directories; the
//! ledger feeds it from SQL.

mod auditor;
mod deals;
mod journals;
mod links;
mod period;
mod report;
mod seen;

pub use auditor::Auditor;
pub use journals::audit_journals;
pub use report::{Fault, Report, Unknown};
