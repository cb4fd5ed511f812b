//! Invoices as values, and the files that are made of them: pages, e-invoices, SEPA files and
//! bookings.
//!
//! Nothing here does I/O or knows a statement. The same [`Document`]s always give the same bytes.

mod document;
mod issuing;
mod parties;
mod payment;
mod values;

pub use document::{Content, Document, Item, Kind, Line, Reference, Totals, Vat, VatTotal};
pub use issuing::{IssueError, Issuing, Missing};
pub use parties::{Details, Field, Issuer, Party};
pub use payment::{Means, Part, Payment};
pub use values::{
    Country, CreditorId, Currency, Email, Iban, Language, MandateId, Text, ValueError, VatId,
    VatRate,
};

pub fn html(_: &Document) -> String {
    todo!()
}

pub fn ubl(_: &Document) -> String {
    todo!()
}

pub fn direct_debits(_: &[Document]) -> Option<String> {
    todo!()
}

pub fn transfers(_: &[Document]) -> Option<String> {
    todo!()
}

pub fn bookings(_: &[Document]) -> String {
    todo!()
}
