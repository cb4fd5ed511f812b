//! Documents as one HTML page, each on its own sheets when printed.

use std::io::{self, Write};

use super::document::{Document, Table};

const STYLE: &str = include_str!("statement.css");
/// A table with more columns needs smaller type to fit a sheet.
const WIDE: usize = 8;

pub fn begin(title: &str, mut out: impl Write) -> io::Result<()> {
    writeln!(
        out,
        "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" \
         content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <title>{}</title>\n<style>\n{STYLE}</style>",
        escaped(title)
    )
}

pub fn write(document: &Document, mut out: impl Write) -> io::Result<()> {
    writeln!(out, "<article>\n<h1>{}</h1>\n<dl>", escaped(&document.title))?;
    for (name, fact) in &document.facts {
        writeln!(out, "<dt>{name}</dt><dd>{}</dd>", escaped(fact))?;
    }
    writeln!(out, "</dl>")?;
    document.tables.iter().try_for_each(|table| write_table(table, &mut out))?;
    document.notes.iter().try_for_each(|note| writeln!(out, "<p>{}</p>", escaped(note)))?;
    writeln!(out, "</article>")
}

pub fn end(mut out: impl Write) -> io::Result<()> {
    writeln!(out, "</html>")
}

fn write_table(table: &Table, out: &mut impl Write) -> io::Result<()> {
    let columns = table.header.len();
    let cells = |tag: &str, row: &[String]| -> String {
        let cell =
            |text: &String| format!("<{tag}>{}</{tag}>", escaped(text).replace('\n', "<br>"));
        row.iter().map(cell).collect()
    };
    let class = if columns > WIDE { " class=\"wide\"" } else { "" };
    writeln!(out, "<div><table{class}>\n<thead><tr>{}</tr></thead>", cells("th", &table.header))?;
    table.rows.iter().try_for_each(|row| writeln!(out, "<tr>{}</tr>", cells("td", row)))?;
    // Not a footer, which a printer would repeat on every sheet.
    writeln!(out, "<tbody class=\"totals\">")?;
    for (label, figure) in &table.totals {
        let (span, label, figure) = (columns - 1, escaped(label), escaped(figure));
        writeln!(out, "<tr><td colspan=\"{span}\">{label}</td><td>{figure}</td></tr>")?;
    }
    writeln!(out, "</tbody>\n</table></div>")
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
