//! Statements for people and for spreadsheets.
//!
//! `document` and `quarters` decide what a person reads; `text` and `html` only lay that out.

mod csv;
mod document;
mod figures;
mod html;
mod json;
mod quarters;
mod text;

use std::io::{self, Write};

pub use self::document::Document;
pub(crate) use self::document::label;
pub(crate) use self::figures::stretches;
pub(crate) use self::json::JsonObject;
use crate::{Explanation, Statement};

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
