//! The layout with one row per stamp, or per stamp and register.

use std::borrow::Cow;

use jiff::tz::TimeZone;

use super::body::Aside;
use super::column::Column;
use super::outline::Outline;
use super::row_times::{WrittenStamp, close_days, numbered, numbers_slots, stamped};
use super::time_columns::{self, Edge};
use super::timed::Timed;
use super::when::{TimeHints, TimeOptions};
use super::{body, dates, vocabulary};
use crate::cell::stamp::Written;
use crate::clock::DAY;
use crate::{Error, Marks, Notes, Row, listed};

/// The rows of data, and their times.
#[derive(Debug)]
pub struct DatedRows<'r, 'a> {
    pub rows: Cow<'r, [Row<'a>]>,
    /// One for each row.
    pub times: Vec<Timed>,
    pub hints: TimeHints,
    /// The columns that the times come from.
    pub columns: Vec<usize>,
}

impl<'r, 'a> DatedRows<'r, 'a> {
    /// Looks for the times among `columns`. `judge` is that of [`body::data_rows`].
    pub fn read(
        outline: &Outline<'r, 'a>,
        columns: &[&Column],
        judge: fn(Row) -> Aside,
        options: &TimeOptions,
        notes: &mut Notes,
    ) -> Result<Self, Error> {
        let (start, end) = time_columns::edges(outline, columns, options)?;
        let (most, mut day) = (outline.body.len(), None);
        let mut stamps = Vec::with_capacity(most);
        let mut ends = Vec::with_capacity(if end.is_some() { most } else { 0 });
        let rows = body::data_rows(outline, judge, notes, |row| {
            let first = start.read(row)?;
            let second = end.map(|end| end.read(row)).transpose()?;
            day = Some(first.date.or(day).ok_or("")?);
            stamps.push(WrittenStamp::of(Written { date: day, ..first }));
            ends.extend(second.map(WrittenStamp::of));
            Ok(())
        })?;
        if end.is_none() {
            close_days(&mut stamps);
        }
        let bare_dates = end.is_none() && stamps.iter().all(is_midnight);
        let numbering =
            columns.iter().copied().find(|column| bare_dates && numbers_slots(column, &rows));

        let mut used: Vec<&Column> =
            start.columns().chain(end.iter().flat_map(Edge::columns)).collect();
        used.extend(numbering);
        used.sort_by_key(|column| column.index);
        used.dedup_by_key(|column| column.index);
        let names = listed(used.iter().map(|column| column.name.as_str()));
        let given = (!options.columns.is_empty()).then_some(&names);
        notes.found_unless_given("time", given, &names, "the cells");

        let within_days = numbering.is_some() || !stamps.iter().all(is_midnight);
        let written = (stamps.iter().enumerate())
            .flat_map(|(row, first)| [first.date, ends.get(row).and_then(|end| end.date)]);
        let order = dates::order(written.flatten(), within_days, options.date_order, notes);
        let hints = hints(start, &stamps);
        let times = match numbering {
            Some(column) => numbered(column, &rows, &stamps, order, options)?,
            None => stamped(&rows, &stamps, &ends, order, options)?,
        };
        let columns = used.iter().map(|column| column.index).collect();
        Ok(Self { rows, times, hints, columns })
    }
}

fn is_midnight(cell: &WrittenStamp) -> bool {
    cell.clock().is_none_or(|clock| clock.is_zero())
}

fn hints(start: Edge, stamps: &[WrittenStamp]) -> TimeHints {
    let has_24 = stamps.iter().any(|first| first.clock() == Some(DAY));
    let by_name = start.marks().map(|marks| (marks, "the column's name"));
    TimeHints {
        zone: start.named_offset().map(|offset| (TimeZone::fixed(offset), "the column's name")),
        marks: has_24.then_some((Marks::End, "a stamp of 24:00")).or(by_name),
        usually_end: start.columns().any(|column| column.words.has(vocabulary::USUALLY_END)),
    }
}
