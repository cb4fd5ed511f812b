//! Finds the separator, or the sheets, that give a table of times.

use std::collections::HashSet;

use super::outline::{Outline, Survey};
use crate::cell::number::is_number;
use crate::cell::{agreed, stamp};
use crate::{Error, Format, Notes, Row, Source};

/// A cover sheet names a few dates too: those of the period and of the download.
const FEWEST_ROWS: usize = 4;
/// So many rows at the top may share one time, with a row for each meter.
const MANY_ROWS: usize = 300;

/// The file's table of times. Sheets with the same columns continue each other.
pub fn open(bytes: &[u8], given: Format) -> Result<Source, Error> {
    let names = |rows: &[Row]| Ok(Outline::find(rows, None, &mut Notes::default())?.names);
    Source::joined(with_data(sheets(bytes, given)?), |sheet| sheet.survey(names)?)
}

/// A workbook's sheets, or a text file under the separator that gives most rows a date and a number.
pub fn sheets(bytes: &[u8], given: Format) -> Result<Vec<Source>, Error> {
    Source::all(bytes, given, |rows| {
        let cells: usize = rows.iter().map(|row| row.width()).sum();
        (Survey::of(rows).map(|survey| survey.weight), cells)
    })
}

/// Leaves out cover sheets, notes and legends, but never all of `sheets`. One that goes on without a
/// header, as after the last row that an xls sheet can have, is joined to the one before.
pub fn with_data(sheets: Vec<Source>) -> Vec<Source> {
    if sheets.len() == 1 {
        return sheets;
    }
    let mut shaped: Vec<(Source, Shape)> = Vec::new();
    for sheet in sheets {
        let unread = Shape { rank: Rank::FewDates, ..Shape::default() };
        let shape = sheet.survey(Shape::of).unwrap_or(unread);
        match shaped.last_mut() {
            Some((before, its)) if shape.goes_on_from(its) => before.append(&sheet),
            _ => shaped.push((sheet, shape)),
        }
    }
    let best = shaped.iter().map(|(_, shape)| shape.rank).max();
    let is_best = |shape: &Shape| Some(shape.rank) == best;
    // However few rows a month has, it has the columns of the others.
    let tables = shaped.iter().filter(|(_, shape)| is_best(shape) && !shape.names.is_empty());
    let headers: HashSet<Vec<String>> = tables.map(|(_, shape)| shape.names.clone()).collect();
    let is_kept = |shape: &Shape| {
        is_best(shape) || (shape.rank == Rank::FewDates && headers.contains(&shape.names))
    };
    let most = if best == Some(Rank::NoDates) { 1 } else { usize::MAX };
    shaped.into_iter().filter(|(_, shape)| is_kept(shape)).map(|(it, _)| it).take(most).collect()
}

/// What the top of a sheet shows.
#[derive(Default)]
struct Shape {
    rank: Rank,
    names: Vec<String>,
    /// Whether the first row is one of data.
    is_bare: bool,
    /// The column of the dates, and the number of columns.
    columns: (usize, usize),
}

impl Shape {
    fn of(rows: &[Row]) -> Self {
        let Ok(outline) = Outline::find(rows, None, &mut Notes::default()) else {
            return Self::default();
        };
        let (rank, columns) = (rank(&outline), (outline.survey.anchor, outline.width()));
        Self { rank, columns, is_bare: outline.above.is_empty(), names: outline.names }
    }

    fn goes_on_from(&self, before: &Self) -> bool {
        let has_table = before.rank == Rank::Table && !before.names.is_empty();
        self.is_bare && has_table && self.columns == before.columns
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    #[default]
    NoDates,
    FewDates,
    Table,
}

fn rank<'a>(outline: &Outline<'_, 'a>) -> Rank {
    let Outline { body, survey, names, .. } = outline;
    let stamps = |row: &Row<'a>| -> Vec<&'a str> {
        let is_anchor = |column| column == survey.anchor && survey.finds_date_in(*row);
        let cells = row.cells().enumerate();
        let stamps =
            cells.filter(|(column, cell)| is_anchor(*column) || stamp::parse(cell).is_some());
        stamps.map(|(_, cell)| cell).collect()
    };
    let with_numbers = body.iter().filter(|row| row.cells().any(is_number));
    let times: Vec<_> = with_numbers.map(stamps).filter(|stamps| !stamps.is_empty()).collect();
    // A list of meters may give each the same period.
    let varies = agreed(&times).is_none();
    let is_only_data = !names.is_empty() && times.len() == body.len();
    match times.len() {
        0 => Rank::NoDates,
        MANY_ROWS.. => Rank::Table,
        count if varies && (count >= FEWEST_ROWS || is_only_data) => Rank::Table,
        _ => Rank::FewDates,
    }
}
