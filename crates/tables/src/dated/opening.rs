//! Finds the separator, or the sheets, that give a table of times.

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

/// Leaves out cover sheets, notes and legends, but never all of `sheets`.
pub fn with_data(sheets: Vec<Source>) -> Vec<Source> {
    if sheets.len() == 1 {
        return sheets;
    }
    let ranks: Vec<Rank> =
        sheets.iter().map(|it| it.survey(rank).unwrap_or(Rank::FewDates)).collect();
    let best = ranks.iter().max().copied();
    let kept = sheets.into_iter().zip(ranks).filter(|(_, rank)| Some(*rank) == best);
    let most = if best == Some(Rank::NoDates) { 1 } else { usize::MAX };
    kept.map(|(sheet, _)| sheet).take(most).collect()
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    NoDates,
    FewDates,
    Table,
}

fn rank<'a>(rows: &[Row<'a>]) -> Rank {
    let Ok(outline) = Outline::find(rows, None, &mut Notes::default()) else {
        return Rank::NoDates;
    };
    let Outline { body, survey, names, .. } = &outline;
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
