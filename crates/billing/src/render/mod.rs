//! Statements for people and for spreadsheets.
//!
//! `document` decides what a person reads; `text` and `html` only lay that out.

mod csv;
mod document;
mod html;
mod json;
mod text;

use std::io::{self, Write};

pub use self::document::Document;
pub(crate) use self::document::stretches;
pub(crate) use self::json::JsonObject;
use crate::{Explanation, MemberTotal, Statement};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Table,
    Csv,
    Json,
    /// One page without scripts or links, made for printing.
    Html,
}

pub fn statements(statements: &[Statement], format: Format, mut out: impl Write) -> io::Result<()> {
    #[derive(serde::Serialize)]
    struct Json<'a> {
        statements: &'a [Statement],
    }
    let mut documents = statements.iter().map(Document::of_statement).enumerate();
    match format {
        Format::Table => {
            documents.try_for_each(|(place, it)| text::write(&it, place == 0, &mut out))
        }
        Format::Csv => csv::statements(statements, out),
        Format::Json => {
            serde_json::to_writer_pretty(&mut out, &Json { statements })?;
            writeln!(out)
        }
        Format::Html => {
            let only =
                statements.first().filter(|_| statements.len() == 1).map(Document::of_statement);
            html::begin(only.as_ref().map_or("Statements", |only| &only.title), &mut out)?;
            documents.try_for_each(|(_, document)| html::write(&document, &mut out))?;
            html::end(out)
        }
    }
}

/// Writes the parts of an explanation as they come, for [`crate::explain`].
pub fn explanation(
    format: Format,
    mut out: impl Write,
) -> impl FnMut(Explanation) -> io::Result<()> {
    let mut json = JsonObject::default();
    move |part| match format {
        Format::Table => text::write(&Document::of_explanation(&part), part.is_first, &mut out),
        Format::Csv => csv::explanation(&part, &mut out),
        Format::Json => json::explanation(&part, &mut json, &mut out),
        Format::Html => {
            let document = Document::of_explanation(&part);
            if part.is_first {
                html::begin(&document.title, &mut out)?;
            }
            html::write(&document, &mut out)?;
            if part.is_last { html::end(&mut out) } else { Ok(()) }
        }
    }
}

/// Hundredths as `-12.30`.
fn money(cents: i64) -> String {
    let sign = if cents < 0 { "-" } else { "" };
    format!("{sign}{}.{:02}", cents.unsigned_abs() / 100, cents.unsigned_abs() % 100)
}

/// Import and export. A statement that an older release has closed has only the orders.
fn billed_kwh(total: &MemberTotal) -> [f64; 2] {
    [total.import_kwh.unwrap_or(total.bought_kwh), total.export_kwh.unwrap_or(total.sold_kwh)]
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
