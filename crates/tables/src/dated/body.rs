//! Tells rows of data from what stands between and below them.

use std::borrow::Cow;
use std::ops::Range;

use super::outline::Outline;
use super::vocabulary;
use crate::cell::number::is_number;
use crate::cell::words::Words;
use crate::{Error, Notes, Row, counted, quoted};

/// What the caller makes of a line that stands between the rows of data.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Aside {
    /// It changes what the values mean, as another unit does.
    Title,
    /// The caller reads it itself.
    Understood,
    Other,
}

/// The rows whose time `read` takes. Any other must be harmless: a total, a repeated header, a
/// remark, a footer, or one that `judge` understands.
pub fn data_rows<'r, 'a>(
    outline: &Outline<'r, 'a>,
    judge: fn(Row) -> Aside,
    notes: &mut Notes,
    mut read: impl FnMut(Row<'a>) -> Result<(), &'a str>,
) -> Result<Cow<'r, [Row<'a>]>, Error> {
    let (body, mut others) = (outline.body, Vec::new());
    let mut runs: Vec<Range<usize>> = Vec::new();
    for (place, &row) in body.iter().enumerate() {
        match read(row) {
            Ok(()) => {
                check_width(row, outline)?;
                match runs.last_mut() {
                    Some(run) if run.end == place => run.end += 1,
                    _ => runs.push(place..place + 1),
                }
            }
            Err(_) if outline.above.iter().any(|above| above.cells().eq(row.cells())) => {}
            Err(cell) => others.push((row, cell)),
        }
    }
    others.retain(|(row, _)| judge(*row) != Aside::Understood);
    let last_line = runs.last().map_or(usize::MAX, |run| body[run.end - 1].line);
    for &(row, time_cell) in &others {
        check_harmless(row, time_cell, row.line > last_line, judge)?;
    }
    if let Some((first, _)) = others.first() {
        let (lines, text) = (counted(others.len(), "line"), quoted(first_text(*first)));
        notes.warn(format!("skipped {lines} without a time, from line {}: {text}", first.line));
    }
    let runs: Vec<&[Row]> = runs.into_iter().map(|run| &body[run]).collect();
    Ok(if let [only] = runs[..] { Cow::Borrowed(only) } else { Cow::Owned(runs.concat()) })
}

fn first_text(row: Row<'_>) -> &str {
    row.cells().find(|cell| !cell.is_empty()).unwrap_or_default()
}

fn check_width(row: Row, outline: &Outline) -> Result<(), Error> {
    if outline.names.is_empty()
        || outline.has_margin
        || !row.cells().skip(outline.names.len()).any(is_number)
    {
        return Ok(());
    }
    let cause = format!(
        "the row has {} cells, but the header has {}; a decimal comma needs quotes or semicolons",
        row.width(),
        outline.names.len()
    );
    Err(Error::new(cause).at_line(row.line))
}

fn check_harmless(
    row: Row,
    time_cell: &str,
    is_footer: bool,
    judge: fn(Row) -> Aside,
) -> Result<(), Error> {
    let sums_up = |cell| {
        let words = Words::of(cell);
        words.has(vocabulary::TOTAL) || words.has(vocabulary::SUMMARY)
    };
    let has_numbers = row.cells().any(is_number);
    let looks_like_time = time_cell.starts_with(|c: char| c.is_ascii_digit())
        && (row.width() > 1 || !time_cell.contains(char::is_alphabetic));
    let stands_alone = row.cells().filter(|cell| !cell.is_empty()).count() == 1 && !has_numbers;
    let is_remark =
        (row.width() == 1 || stands_alone) && !looks_like_time && judge(row) != Aside::Title;
    let is_comment = first_text(row).starts_with('#') && !has_numbers;
    let is_total = sums_up(time_cell) || sums_up(first_text(row));
    let cause = if is_remark || is_comment || is_total || (is_footer && !looks_like_time) {
        return Ok(());
    } else if time_cell.is_empty() && has_numbers {
        "the row has values but no time".to_owned()
    } else if looks_like_time || has_numbers {
        format!("{} is not a date or time that can be read", quoted(time_cell))
    } else {
        // What follows may be another register or another unit.
        format!("{} seems to begin a second table; save each as a file", quoted(first_text(row)))
    };
    Err(Error::new(cause).at_line(row.line))
}
