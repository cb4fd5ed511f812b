//! Documents as one HTML page, each on its own sheets when printed.

use std::io::{self, Write};

use maud::{Markup, PreEscaped, html};

use super::document::{Document, Table};

const STYLE: &str = include_str!("statement.css");
/// A table with more columns needs smaller type to fit a sheet.
const WIDE: usize = 8;

/// Leaves the page open, because an explanation's parts are written as they come.
pub fn begin(title: &str, mut out: impl Write) -> io::Result<()> {
    let policy = "default-src 'none'; style-src 'unsafe-inline'";
    let head = html! {
        (PreEscaped("<!doctype html>\n")) html lang="en"; "\n" meta charset="utf-8"; "\n"
        meta name="viewport" content="width=device-width, initial-scale=1"; "\n"
        meta http-equiv="Content-Security-Policy" content=(policy); "\n"
        title { (title) } "\n" style { "\n" (PreEscaped(STYLE)) }
    };
    writeln!(out, "{}", head.into_string())
}

pub fn write(document: &Document, mut out: impl Write) -> io::Result<()> {
    let article = html! {
        article { "\n" h1 { (document.title) } "\n"
            dl { "\n"
                @for (name, fact) in &document.facts { dt { (name) } dd { (fact) } "\n" }
            } "\n"
            @for it in &document.tables { div { (table(it)) } "\n" }
            @for note in &document.notes { p { (note) } "\n" }
        }
    };
    writeln!(out, "{}", article.into_string())
}

pub fn end(mut out: impl Write) -> io::Result<()> {
    writeln!(out, "</html>")
}

fn table(Table { header, rows, totals }: &Table) -> Markup {
    let heading = |name: &str| match name.split_once('\n') {
        Some((upper, lower)) => html! { th { (upper) br; (lower) } },
        None => html! { th { (name) } },
    };
    html! {
        table class=[(header.len() > WIDE).then_some("wide")] { "\n"
            thead { tr { @for name in header { (heading(name)) } } } "\n"
            @for row in rows { tr { @for cell in row { td { (cell) } } } "\n" }
            // Not a footer, which a printer would repeat on every sheet.
            tbody.totals { "\n" @for (label, figure) in totals {
                tr { td colspan=(header.len() - 1) { (label) } td { (figure) } } "\n"
            } } "\n"
        }
    }
}
