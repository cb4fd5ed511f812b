//! Which columns hold a row's time: one stamp, a date and a clock, or a start and an end.

use std::collections::HashSet;

use jiff::SignedDuration;
use jiff::tz::Offset;

use super::column::Column;
use super::outline::Outline;
use super::vocabulary;
use super::when::TimeOptions;
use crate::cell::agreed;
use crate::cell::stamp::{Written, offset_in_name, stamps_in};
use crate::{Error, Marks, Row, find_by_name, told_apart};

/// A column of stamps, or one half of a column of ranges.
#[derive(Debug, Clone, Copy)]
struct Origin<'c> {
    column: &'c Column<'c>,
    /// The half, in a column of ranges.
    half: Option<Marks>,
    in_digits: bool,
}

/// Where one stamp of a row comes from.
#[derive(Debug, Clone, Copy)]
pub struct Edge<'c> {
    date: Origin<'c>,
    /// Set if the time of day is not with the date.
    clock: Option<Origin<'c>>,
}

impl Origin<'_> {
    fn pick(self, (first, second): (Written, Option<Written>)) -> Option<Written> {
        match (self.half, second) {
            (Some(Marks::End), _) => second,
            (Some(Marks::Start), _) | (None, None) => Some(first),
            (None, Some(_)) => None,
        }
    }

    fn read(self, row: Row<'_>) -> Result<Written, &str> {
        let cell = row.cell(self.column.index);
        stamps_in(cell, self.in_digits).and_then(|stamps| self.pick(stamps)).ok_or(cell)
    }

    fn sample(self) -> Vec<Written> {
        self.column.times.iter().flatten().filter_map(|stamps| self.pick(*stamps)).collect()
    }

    fn has_dates(self) -> bool {
        self.sample().iter().any(|written| written.date.is_some())
    }

    fn has_real_dates(self) -> bool {
        self.sample().iter().any(|written| written.date.is_some_and(|date| !date.is_stand_in()))
    }

    /// A spreadsheet adds 00:00 to bare dates, so that does not count.
    fn has_clocks(self) -> bool {
        self.sample().iter().any(|written| written.clock.is_some_and(|clock| !clock.is_zero()))
    }

    fn marks(self) -> Option<Marks> {
        let words = &self.column.words;
        self.half.or(match (words.has(vocabulary::START), words.has(vocabulary::END)) {
            (true, false) => Some(Marks::Start),
            (false, true) => Some(Marks::End),
            _ => None,
        })
    }
}

impl<'c> Edge<'c> {
    /// The stamp, or the cell that is none. It lacks its date if that has a cell of its own and
    /// the cell is empty, as in files that write each day once.
    pub fn read<'a>(&self, row: Row<'a>) -> Result<Written, &'a str> {
        let date = self.date.read(row).and_then(|written| {
            written.date.map(|_| written).ok_or(row.cell(self.date.column.index))
        });
        let Some(clock) = self.clock else { return date };
        match date {
            Ok(written) => Ok(Written { date: written.date, ..clock.read(row)? }),
            Err("") => clock.read(row),
            Err(cell) => Err(cell),
        }
    }

    pub fn columns(&self) -> impl Iterator<Item = &'c Column<'c>> + use<'c> {
        [Some(self.date), self.clock].into_iter().flatten().map(|origin| origin.column)
    }

    /// Which edge the column's name says this is.
    pub fn marks(&self) -> Option<Marks> {
        self.clock.and_then(Origin::marks).or_else(|| self.date.marks())
    }

    pub fn named_offset(&self) -> Option<Offset> {
        self.columns().find_map(|column| offset_in_name(&column.name))
    }

    fn is_absolute(&self) -> bool {
        self.named_offset().is_some() || self.date.sample().iter().any(|w| w.offset.is_some())
    }

    fn is_constant(&self) -> bool {
        [Some(self.date), self.clock].into_iter().flatten().all(|origin| {
            let sample = origin.sample();
            sample.len() > 2 && agreed(sample).is_some()
        })
    }

    fn clocks(&self) -> Vec<Option<SignedDuration>> {
        let origin = self.clock.unwrap_or(self.date);
        let first = origin.column.first_times.iter().filter_map(|stamps| origin.pick(*stamps));
        first.map(|written| written.clock).collect()
    }

    /// Whether `end` is, in most rows, where the next row starts.
    fn runs_to(&self, end: &Self) -> bool {
        let mut rows: Vec<_> = self.clocks().into_iter().zip(end.clocks()).collect();
        rows.dedup();
        let (starts, ends): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
        let chained = starts.iter().skip(1).zip(&ends).filter(|(next, end)| next == end).count();
        starts != ends && chained * 2 >= starts.len()
    }
}

/// A row's only stamp or its start, and its end.
pub fn edges<'c>(
    outline: &Outline,
    columns: &[&'c Column<'c>],
    options: &TimeOptions,
) -> Result<(Edge<'c>, Option<Edge<'c>>), Error> {
    let chosen = candidates(columns, options)?;
    let unclear = || {
        let names = told_apart(chosen.iter().map(|it| (it.name.as_str(), Some(it.index + 1))));
        let distinct: HashSet<&str> = chosen.iter().map(|column| column.name.as_str()).collect();
        let cause = match !chosen.is_empty() && distinct.len() * 2 <= chosen.len() {
            true => "tables stand side by side; name the times and the values of one",
            false => "it is not clear which columns give a row's time",
        };
        Error::new(format!("{cause}: {names}")).ask("time", "NAME_OR_NUMBER")
    };
    let origins = chosen.iter().flat_map(|column| origins(outline, column)).collect();
    let mut edges = assemble(origins).ok_or_else(unclear)?;
    if let (false, &[start, end]) = (options.columns.is_empty(), &edges[..]) {
        return Ok((start, Some(end)));
    }
    // A workbook may show one stamp as a date in one column, and as a time of day in the next.
    edges.dedup_by(|a, b| {
        let is_whole = a.clock.is_none() && b.clock.is_none() && a.date.has_clocks();
        is_whole
            && a.marks() == b.marks()
            && a.date.sample() == b.date.sample()
            && a.named_offset() == b.named_offset()
    });
    // Some portals repeat the range of the whole download in every row.
    if !edges.iter().all(Edge::is_constant) {
        edges.retain(|edge| !edge.is_constant());
    }
    // The same time is often there twice, in UTC and by the local clock.
    let same_edge = |edges: &[Edge]| agreed(edges.iter().map(Edge::marks)).is_some();
    if (edges.len() > 2 || same_edge(&edges)) && edges.iter().any(Edge::is_absolute) {
        edges.retain(Edge::is_absolute);
    }
    if edges.len() > 2 {
        edges.retain(|edge| edge.marks().is_some());
    }
    match edges[..] {
        [only] => Ok((only, None)),
        [a, b] => match (a.marks(), b.marks()) {
            (Some(Marks::Start) | None, Some(Marks::End)) => Ok((a, Some(b))),
            (Some(Marks::End), Some(Marks::Start)) => Ok((b, Some(a))),
            _ if a.runs_to(&b) => Ok((a, Some(b))),
            _ => Err(unclear()),
        },
        _ => Err(unclear()),
    }
}

fn candidates<'c>(
    columns: &[&'c Column<'c>],
    options: &TimeOptions,
) -> Result<Vec<&'c Column<'c>>, Error> {
    let mut times: Vec<&Column> =
        columns.iter().copied().filter(|column| column.times.is_some()).collect();
    if options.columns.is_empty() {
        let is_own = |column: &&Column| {
            !column.words.has(vocabulary::BOOKKEEPING) && !column.words.has("duration dauer offset")
        };
        if times.iter().any(is_own) {
            times.retain(is_own);
        }
        return Ok(times);
    }
    let names: Vec<_> = times.iter().map(|c| (c.name.as_str(), Some(c.index + 1))).collect();
    let find = |name: &String| find_by_name(&names, name, "time column").map(|index| times[index]);
    options
        .columns
        .iter()
        .map(|name| find(name).map_err(|e| e.ask("time", "NAME_OR_NUMBER")))
        .collect()
}

fn origins<'c>(outline: &Outline, column: &'c Column<'c>) -> Vec<Origin<'c>> {
    let in_digits = outline.survey.may_have_digit_stamps(column.index, &column.name);
    let origin = |half| Origin { column, half, in_digits };
    match &column.times {
        Some(times) if times.first().is_some_and(|(_, second)| second.is_some()) => {
            vec![origin(Some(Marks::Start)), origin(Some(Marks::End))]
        }
        _ => vec![origin(None)],
    }
}

/// Gives each clock its date.
fn assemble(origins: Vec<Origin>) -> Option<Vec<Edge>> {
    let any_is_real = origins.iter().any(|it| it.has_real_dates());
    let (dated, clocks): (Vec<Origin>, Vec<Origin>) = (origins.iter())
        .partition(|it| if any_is_real { it.has_real_dates() } else { it.has_dates() });
    let (full, dates): (Vec<Origin>, Vec<Origin>) = dated.iter().partition(|s| s.has_clocks());
    let edge = |date, clock| Edge { date, clock };
    let mut edges: Vec<Edge> = full.iter().map(|date| edge(*date, None)).collect();
    match (&dates[..], &clocks[..]) {
        (_, []) => {
            // Beside a full stamp, a bare date adds nothing, but one at 00:00 may be an edge.
            let counts =
                |date: &Origin| full.is_empty() || date.sample().iter().any(|w| w.clock.is_some());
            edges = dated.into_iter().filter(counts).map(|date| edge(date, None)).collect();
        }
        ([], [end]) if end.marks() == Some(Marks::End) => {
            edges.push(edge(*full.first()?, Some(*end)))
        }
        ([], _) => {}
        ([date], _) => edges.extend(clocks.iter().map(|clock| edge(*date, Some(*clock)))),
        _ if dates.len() == clocks.len() => {
            edges.extend(dates.iter().zip(clocks).map(|(date, clock)| edge(*date, Some(clock))));
        }
        _ => return None,
    }
    Some(edges)
}
