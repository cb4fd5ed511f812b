//! Documents as plain text.

use std::io::{self, Write};

use dezent_base::{aligned, printable};

use super::document::{Document, Table};

pub fn write(document: &Document, is_first: bool, mut out: impl Write) -> io::Result<()> {
    writeln!(out, "{}{}", if is_first { "" } else { "\n\n" }, printable(&document.title))?;
    for (name, fact) in &document.facts {
        writeln!(out, "{name:<8}{}", printable(fact))?;
    }
    for table in &document.tables {
        writeln!(out)?;
        write_table(table, &mut out)?;
    }
    writeln!(out)?;
    document.notes.iter().try_for_each(|note| writeln!(out, "{}", printable(note)))
}

fn write_table(table: &Table, out: &mut impl Write) -> io::Result<()> {
    let columns = table.header.len();
    // A name in the header may have two lines, and one that has not stands in the lower.
    let split = table.header.iter().map(|name| name.split_once('\n').unwrap_or(("", name)));
    let (upper, lower): (Vec<&str>, Vec<&str>) = split.unzip();
    let header = [upper, lower].into_iter().filter(|line| !line.concat().is_empty()).collect();
    let rows = table.rows.iter().map(|row| row.iter().map(String::as_str).collect()).collect();
    let totals = table.totals.iter().map(|(label, figure)| {
        [vec![label.as_str()], vec![""; columns - 2], vec![figure.as_str()]].concat()
    });
    let parts: [Vec<Vec<&str>>; 3] = [header, rows, totals.collect()];

    let lines = aligned(parts.iter().flatten(), 1);
    // The header's lower line has a name in the last column, so it spans the table.
    let rule = "-".repeat(lines[parts[0].len() - 1].chars().count());
    let mut lines = lines.iter().peekable();
    for part in parts.iter().filter(|part| !part.is_empty()) {
        lines.by_ref().take(part.len()).try_for_each(|line| writeln!(out, "{line}"))?;
        if lines.peek().is_some() {
            writeln!(out, "{rule}")?;
        }
    }
    Ok(())
}
