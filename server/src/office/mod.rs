//! The operator's work on the books, as the commands and the console both do it. It needs no
//! running server, and it puts each change on record.

pub(crate) mod changes;
mod close;
mod entries;
mod failure;
mod invoicing;
mod lag;
mod places;
mod subject;

pub use self::changes::Author;
pub(crate) use self::close::NotClosed;
pub use self::close::close;
pub use self::failure::{Blame, CommandResult, Failure};
pub use self::invoicing::{groups_to_invoice, invoice};
pub use self::places::{Places, mismatch_blamed};
pub use self::subject::{Subject, blamed, groups_in, store_tariff, subjects};
