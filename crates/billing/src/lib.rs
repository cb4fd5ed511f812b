//! From a ledger's quarter-hour sums and the official meter readings to statements.
//!
//! | module | job |
//! |---|---|
//! | `readings` | files to the table `reading_runs`, and taking readings back |
//! | `tariff` | the reserve's prices for time in which no server ran |
//! | `tenure`, `settle` | whose meter it was, and the meter difference of one interval; no I/O |
//! | `terms` | what the config says about bills |
//! | `books` | reads one group's sums, readings and prices, a page of time at once |
//! | `settlement`, `account` | one member's orders beside its meters, and what it pays; no I/O |
//! | `tree` | the groups that share a meter call, and the call itself |
//! | `tally`, `connection` | exact sums for each account, and for the supplier; no I/O |
//! | `lines`, `draft`, `statement` | rounds them, once, into a [`Statement`]; no I/O |
//! | `parts`, `sellers` | purchases and sales apart, and each member's VAT status for a month |
//! | `details`, `adjustments` | members' addresses and bank accounts; manual credits and charges |
//! | `invoicing` | a closed month's numbered documents, and the files that are made of them |
//! | `closing` | what a close would give, what it waits for, freezing it, and corrections |
//! | `outlook` | which months are closed and invoiced, and whose readings are missing |
//! | `query`, `explain` | statements, and one member's quarter hours, as people ask for them |
//! | `history` | days, months and years for the console, and the tables that make them quick |
//! | `export`, `erasure` | a member's rights to its data |
//! | `audit`, `currencies` | check readings and closed statements, and that partners share a currency |
//! | [`render`] | tables, CSV, HTML and JSON |
//!
//! `docs/guide/billing.md` is the manual.

mod account;
mod adjustments;
mod amount;
mod audit;
mod books;
mod closing;
mod connection;
mod currencies;
mod details;
mod draft;
mod erasure;
mod error;
mod explain;
mod export;
mod history;
mod invoicing;
mod lines;
mod missing;
mod month;
mod outlook;
mod parts;
mod prices;
mod query;
mod range;
mod reading;
mod readings;
pub mod render;
mod sellers;
mod settle;
mod settlement;
mod statement;
mod tally;
mod tariff;
mod tenure;
mod terms;
mod times;
mod tree;

pub use adjustments::{AdjustRequest, Adjusted, Adjustment, adjust, member_adjustments};
pub use amount::{Exact, VatRate};
pub use audit::{AllocationDifference, BillsReport, audit_bills};
pub use books::Calendar;
pub use closing::{Charges, CloseRequest, Closing, close_month};
pub use currencies::audit_currencies;
pub use details::{DetailsChange, MemberDetails, member_details, set_details};
pub use erasure::{erase_billed_member, erase_member};
pub use error::BillingError;
use error::Result;
pub use explain::{ExplainedQuarter, ExplainedSide, Explanation, explain};
pub use export::export_member;
pub use history::{
    Figures, History, HistorySpan, MemberBill, Slot, group_history, keep_history, member_bill,
    member_document, member_history,
};
pub use invoicing::{
    Batch, InvoiceRequest, Invoiced, Lack, issue_documents, make_folder, spend_document_numbers,
};
pub use missing::Missing;
pub use month::Month;
pub use outlook::{Outlook, missing_readings, outlooks};
pub use parts::Part;
pub use query::{Span, Whose, statements};
pub use range::{RangeError, quarter_hour};
pub use readings::{
    ImportCounts, ImportReport, ImportRequest, ImportWatcher, MeterReport, ReadingTotals,
    SimulatedReadings, WithdrawRequest, Withdrawal, import_readings, withdraw_readings,
};
pub use statement::{Connection, GroupBooks, Item, Line, MemberTotal, Statement, Stretch};
pub use tariff::update_price_history;
pub use terms::BillingTerms;
pub use times::quarter_start;
pub use tree::groups_billed_with;
