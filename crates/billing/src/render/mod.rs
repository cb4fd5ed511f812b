//! Statements for people and for spreadsheets. For JSON, serialise the values themselves.
//!
//! `document` decides what a person reads; `text` and `html` only lay that out.

mod csv;
mod document;
mod html;
mod text;

use std::io::{self, Write};

pub use self::document::Document;
use crate::{Explanation, Statement};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Table,
    Csv,
    /// One page without scripts or links, made for printing.
    Html,
}

pub fn statements(statements: &[Statement], format: Format, out: impl Write) -> io::Result<()> {
    let documents = || statements.iter().map(Document::of_statement).collect::<Vec<_>>();
    match format {
        Format::Table => text::write(&documents(), out),
        Format::Csv => csv::statements(statements, out),
        Format::Html => html::write(&documents(), out),
    }
}

pub fn explanation(explanation: &Explanation, format: Format, out: impl Write) -> io::Result<()> {
    match format {
        Format::Table => text::write(&[Document::of_explanation(explanation)], out),
        Format::Csv => csv::explanation(explanation, out),
        Format::Html => html::write(&[Document::of_explanation(explanation)], out),
    }
}

/// Hundredths as `-12.30`.
fn money(cents: i64) -> String {
    let sign = if cents < 0 { "-" } else { "" };
    format!("{sign}{}.{:02}", cents.unsigned_abs() / 100, cents.unsigned_abs() % 100)
}

/// Empty for none.
fn decimals(number: Option<f64>, places: usize) -> String {
    number.map_or_else(String::new, |number| format!("{number:.places$}"))
}

/// A statement's zone. A machine that does not know it shows UTC, with the offset to say so.
fn zone(name: &str) -> jiff::tz::TimeZone {
    crate::books::zone_named(name).unwrap_or(jiff::tz::TimeZone::UTC)
}

fn local(instant: jiff::Timestamp, zone: &jiff::tz::TimeZone, format: &str) -> String {
    let offset = zone.to_offset(instant);
    format!("{}{}", offset.to_datetime(instant).strftime(format), offset_text(offset))
}

fn offset_text(offset: jiff::tz::Offset) -> String {
    let minutes = offset.seconds() / 60;
    let sign = if minutes < 0 { '-' } else { '+' };
    format!("{sign}{:02}:{:02}", minutes.abs() / 60, minutes.abs() % 60)
}
