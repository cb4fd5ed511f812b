//! Joins a date or a time of day that is spread over columns: year, month and day, or hour and minute.

use crate::cell::stamp::{self, Written};
use crate::cell::words::Words;
use crate::source::SURVEYED_ROWS;
use crate::{Error, Row, Source, Table};

/// The columns that make one cell.
struct Spread {
    /// The names that each part goes by.
    names: &'static [&'static str],
    /// Whether a stamp already says what the parts do.
    is_in: fn(Written) -> bool,
    /// `None` if the cells are no such parts, as in a title or a total.
    spell: fn(&[&str]) -> Option<String>,
}

const DATE: Spread = Spread {
    names: &[
        "year jahr jaar annee ano anno ar vuosi",
        "month monat maand mois mes mese maned manad kuukausi",
        "day tag dag jour dia giorno paiva",
    ],
    is_in: |written| written.date.is_some(),
    spell: |parts| (parts[0].len() == 4 && is_digits(parts[0])).then(|| parts.join("-")),
};

const CLOCK: Spread = Spread {
    names: &["hour stunde uur heure hora ora tunti", "minute minuut minuto minut minuutti"],
    is_in: |written| written.clock.is_some_and(|clock| !clock.is_zero()),
    spell: |parts| {
        parts.iter().all(|part| is_digits(part)).then(|| format!("{}:{:0>2}", parts[0], parts[1]))
    },
};

fn is_digits(cell: &str) -> bool {
    !cell.is_empty() && cell.bytes().all(|byte| byte.is_ascii_digit())
}

/// The rows of `source`, with each date and time of day in one cell. The first part's column gets
/// the whole and the others are emptied, so columns keep their numbers.
pub fn table(source: Source) -> Result<Table, Error> {
    let mut table = source.into_table()?;
    for spread in [DATE, CLOCK] {
        let head: Vec<Row> = table.rows().take(SURVEYED_ROWS).collect();
        let Some((header, columns)) = spread.find(&head) else { continue };
        let mut joined = Table::default();
        for row in table.rows() {
            let mut cells: Vec<String> = row.cells().map(str::to_owned).collect();
            let parts = parts_of(row, &columns);
            let is_header = parts == parts_of(header, &columns);
            let whole = if is_header { Some(parts.join(" ")) } else { (spread.spell)(&parts) };
            if let Some(whole) = whole.filter(|_| row.line >= header.line) {
                cells.resize(cells.len().max(header.width()), String::new());
                columns.iter().for_each(|column| cells[*column].clear());
                cells[columns[0]] = whole;
            }
            joined.push(row.line, cells)?;
        }
        table = joined;
    }
    Ok(table)
}

fn parts_of<'a>(row: Row<'a>, columns: &[usize]) -> Vec<&'a str> {
    columns.iter().map(|column| row.cell(*column)).collect()
}

impl Spread {
    /// The header and the parts' columns, unless the rows have a whole stamp as well.
    fn find<'a>(&self, rows: &[Row<'a>]) -> Option<(Row<'a>, Vec<usize>)> {
        let columns_in = |row: Row| -> Option<Vec<usize>> {
            let is_named = |cell, names| {
                let words = Words::of(cell);
                words.iter().count() == 1 && words.has(names)
            };
            let column = |names: &&'static str| row.cells().position(|cell| is_named(cell, names));
            self.names.iter().map(column).collect()
        };
        let (at, columns) =
            rows.iter().enumerate().find_map(|(at, row)| Some((at, columns_in(*row)?)))?;
        let data =
            rows[at + 1..].iter().filter(|row| (self.spell)(&parts_of(**row, &columns)).is_some());
        let mut stamps = data.flat_map(|row| row.cells()).filter_map(stamp::parse);
        (!stamps.any(|(first, _)| (self.is_in)(first))).then_some((rows[at], columns))
    }
}
