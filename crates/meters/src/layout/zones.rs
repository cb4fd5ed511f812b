//! The time zone that a file states apart from its stamps.

use dezent_tables::Row;
use dezent_tables::cell::agreed;
use dezent_tables::cell::words::Words;
use dezent_tables::dated::Outline;
use jiff::tz::TimeZone;

use super::columns::Column;
use crate::meaning::vocabulary;

/// The zone, and where it is stated.
pub fn stated(outline: &Outline, columns: &[Column]) -> Option<(TimeZone, &'static str)> {
    let by_title = outline.titles.iter().find_map(in_title).map(|zone| (zone, "the title"));
    by_title.or_else(|| Some((in_column(outline, columns)?, "a column of zones")))
}

/// The zone of a line such as "Time zone: Europe/Paris" or "All times in UTC".
fn in_title(row: &Row) -> Option<TimeZone> {
    let words = Words::of(row.cell(0));
    let last_word = row.cells().last()?.trim_end_matches(['.', ')']).rsplit([' ', ':', '(']).next();
    let is_about_zone = words.has(vocabulary::TIME_ZONE)
        || (words.has(vocabulary::ALL_TIMES) && !words.has("local* lokal* not nicht"));
    named(last_word.filter(|_| is_about_zone)?)
}

fn in_column(outline: &Outline, columns: &[Column]) -> Option<TimeZone> {
    let column = columns.iter().find(|column| column.head.words.has(vocabulary::TIME_ZONE))?;
    let cells = outline.body.iter().map(|row| row.cell(column.head.index));
    named(agreed(cells.filter(|cell| !cell.is_empty() && *cell != column.head.name))?)
}

/// An offset may be only that of the day of the download, so it does not count.
fn named(word: &str) -> Option<TimeZone> {
    let is_name = word.contains('/') || word.eq_ignore_ascii_case("utc");
    is_name.then(|| TimeZone::get(word).ok())?
}
