//! The day, month or year that a history shows. No I/O.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use dezent_ledger::QUARTER_HOUR;
use jiff::civil::{Date, date};
use jiff::{SignedDuration, Timestamp};
use serde::Serialize;

use super::{Figures, Slot};
use crate::Month;
use crate::books::Books;
use crate::times::{days, overlap, starts};

/// Written as `2026-01-13`, `2026-01` or `2026`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(into = "String")]
pub enum HistorySpan {
    Day(Date),
    Month(Month),
    Year(i16),
}

impl HistorySpan {
    /// The time of its slots, in order.
    pub(super) fn parts(self, books: &Books) -> Vec<Range<Timestamp>> {
        let zone = &books.calendar.zone;
        match self {
            Self::Day(day) => {
                let Ok(midnight) = zone.to_timestamp(day.into()) else { return Vec::new() };
                let own = days(&(midnight..midnight + SignedDuration::from_hours(1)), zone);
                let quarters = own.into_iter().flat_map(|(_, range)| starts(range));
                quarters.map(|start| start..start + QUARTER_HOUR).collect()
            }
            Self::Month(month) => days_of(books, &books.range_of(month)),
            Self::Year(year) => months_of(year).map(|month| books.range_of(month)).collect(),
        }
    }
}

pub(super) fn months_of(year: i16) -> impl Iterator<Item = Month> {
    (1..=12).map(move |month| Month::of_day(date(year, month, 1)))
}

/// A month that was closed in another time zone may begin and end within a day.
pub(super) fn days_of(books: &Books, range: &Range<Timestamp>) -> Vec<Range<Timestamp>> {
    let all = days(range, &books.calendar.zone).into_iter();
    all.map(|(_, day)| overlap(&day, range)).filter(|it| !it.is_empty()).collect()
}

/// The first and the last day of `range`.
pub(super) fn outer_days(books: &Books, range: &Range<Timestamp>) -> [Date; 2] {
    let last = (range.end - SignedDuration::from_nanos(1)).max(range.start);
    [range.start, last].map(|at| books.calendar.zone.to_datetime(at).date())
}

impl Slot {
    pub(super) fn empty(books: &Books, range: Range<Timestamp>) -> Self {
        let day = books.calendar.zone.to_datetime(range.start).date();
        Self {
            from: range.start,
            to: range.end,
            day,
            figures: Figures::default(),
            lines: Vec::new(),
        }
    }
}

impl FromStr for HistorySpan {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let month = |text: &str| text.parse::<Month>().ok();
        let span = match text.len() {
            4 => month(&format!("{text}-01")).map(|first| Self::Year(first.first_day().year())),
            7 => month(text).map(Self::Month),
            10 => text.get(..7).and_then(month).and(text.parse().ok()).map(Self::Day),
            _ => None,
        };
        span.ok_or("That is no day, month or year. Write 2026-01-13, 2026-01 or 2026.")
    }
}

impl fmt::Display for HistorySpan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Day(day) => day.fmt(f),
            Self::Month(month) => month.fmt(f),
            Self::Year(year) => year.fmt(f),
        }
    }
}

impl From<HistorySpan> for String {
    fn from(span: HistorySpan) -> Self {
        span.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_span_is_read_as_it_is_written_or_refused() {
        for text in ["2026", "2026-02", "2024-02-29"] {
            assert_eq!(text.parse::<HistorySpan>().unwrap().to_string(), text);
        }
        for text in ["", "26", "1969", "9999", "2026-13", "2026-02-29", "9999-12-31", "2026-0ä-1"]
        {
            assert!(text.parse::<HistorySpan>().is_err(), "{text}");
        }
    }
}
