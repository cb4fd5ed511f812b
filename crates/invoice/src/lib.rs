//! Invoices as values, and the files that are made of them: pages, e-invoices, SEPA files and
//! bookings.
//!
//! Nothing here does I/O or knows a statement. The same [`Document`]s always give the same bytes.

mod bookings;
mod document;
mod figures;
mod issuing;
mod page;
mod parties;
mod payment;
mod sepa;
mod ubl;
mod values;
mod wording;
mod xml;

pub use bookings::bookings;
pub use document::{Content, Document, Item, Kind, Line, Reference, Totals, Vat, VatTotal};
pub use issuing::{IssueError, Issuing, Missing};
pub use page::html;
pub use parties::{Details, Field, Issuer, Party};
pub use payment::{Means, Part, Payment};
pub use sepa::{direct_debits, transfers};
pub use ubl::ubl;
pub use values::{
    Country, CreditorId, Currency, Email, Iban, Language, MandateId, Text, ValueError, VatId,
    VatRate, vat_ct,
};
