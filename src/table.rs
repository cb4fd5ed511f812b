//! Results as tables for people, and as JSON for programs.

use std::io::{self, Write};

/// Prints rows under a heading, each column as wide as its widest cell.
pub fn print_table<const COLUMNS: usize>(
    heading: [&str; COLUMNS],
    rows: impl IntoIterator<Item = [String; COLUMNS]>,
) -> io::Result<()> {
    print_figures(heading, rows, COLUMNS)
}

/// A table in which the columns after the first `texts` are aligned right.
pub fn print_figures<const COLUMNS: usize>(
    heading: [&str; COLUMNS],
    rows: impl IntoIterator<Item = [String; COLUMNS]>,
    texts: usize,
) -> io::Result<()> {
    let rows = std::iter::once(heading.map(str::to_owned)).chain(rows);
    let mut out = io::stdout().lock();
    dezent_base::aligned(rows, texts).iter().try_for_each(|line| writeln!(out, "{line}"))
}

pub fn print_json(value: &impl serde::Serialize) -> io::Result<()> {
    writeln!(io::stdout().lock(), "{}", serde_json::to_string_pretty(value)?)
}
