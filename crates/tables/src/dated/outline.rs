//! Finds the title lines, the header and the rows of data.

use std::collections::BTreeMap;

use super::{header, vocabulary};
use crate::cell::number::is_number;
use crate::cell::stamp::has_date;
use crate::cell::words::Words;
use crate::cell::{is_id, stamp};
use crate::source::SURVEYED_ROWS;
use crate::{Error, Notes, Row};

/// How many lines may stand between the names and the data: units, rules, remarks.
const HEADER_REACH: usize = 6;

#[derive(Debug)]
pub struct Outline<'r, 'a> {
    /// The titles and the header, which come again where files were joined.
    pub above: &'r [Row<'a>],
    pub titles: &'r [Row<'a>],
    /// Empty without a header.
    pub names: Vec<String>,
    /// From the first row of data to the end of the file.
    pub body: &'r [Row<'a>],
    pub survey: Survey,
    /// Whether what stands to the right of the named columns is no part of the table.
    pub(super) has_margin: bool,
}

/// Where the dates are, by the rows at the top of a file.
#[derive(Debug, Clone, Copy)]
pub struct Survey {
    /// How well the rows bear this out.
    pub(super) weight: usize,
    first_row: usize,
    /// The first column with dates.
    pub anchor: usize,
    /// Dates are bare numbers, such as Unix times.
    in_digits: bool,
}

fn is_amount(cell: &str) -> bool {
    is_number(cell) && !cell.split(' ').any(is_id)
}

fn names_time(cell: &str) -> bool {
    !cell.is_empty() && !is_number(cell) && Words::of(cell).has(vocabulary::TIME)
}

impl Survey {
    /// Whether a row has a date where the others do.
    pub fn finds_date_in(&self, row: Row) -> bool {
        stamp::stamps_in(row.cell(self.anchor), self.in_digits)
            .is_some_and(|it| it.0.date.is_some())
    }

    /// Whether bare numbers in the column with this `name` are dates.
    pub fn may_have_digit_stamps(&self, column: usize, name: &str) -> bool {
        self.in_digits && (column == self.anchor || names_time(name))
    }

    pub fn require(rows: &[Row]) -> Result<Self, Error> {
        Self::of(rows).ok_or_else(|| {
            Error::new(
                "found no rows of data; each needs a date and a value, separated by commas, \
                 semicolons, tabs or pipes",
            )
        })
    }

    pub(super) fn of(rows: &[Row]) -> Option<Self> {
        let rows = &rows[..rows.len().min(SURVEYED_ROWS)];
        let width = rows.iter().map(|row| row.width()).max()?;
        let in_digits = (0..width.min(50)).rev().filter_map(|column| Self::of_digits(rows, column));
        in_digits.chain(Self::of_spelled_dates(rows)).max_by_key(|survey| survey.weight)
    }

    /// Titles hold dates too, so the data is the largest set of rows with dates in the same columns.
    fn of_spelled_dates(rows: &[Row]) -> Option<Self> {
        let mut shapes: BTreeMap<Vec<usize>, Vec<(usize, bool)>> = BTreeMap::new();
        for (index, row) in rows.iter().enumerate().filter(|(_, row)| row.width() > 1) {
            let dates = (0..row.width()).filter(|column| has_date(row.cell(*column))).collect();
            shapes.entry(dates).or_default().push((index, row.cells().any(is_number)));
        }
        let surveys = shapes.into_iter().filter_map(|(dates, members)| {
            let with_numbers = members.iter().filter(|(_, has_number)| *has_number);
            let first_row = with_numbers.clone().next().or(members.last())?.0;
            let weight = members.len() + 4 * with_numbers.count();
            Some(Self { weight, first_row, anchor: *dates.first()?, in_digits: false })
        });
        surveys.max_by_key(|survey| (survey.weight, survey.first_row))
    }

    /// Meter numbers can pass for Unix times, so such a column must vary or be named as a time.
    fn of_digits(rows: &[Row], anchor: usize) -> Option<Self> {
        let cells = || rows.iter().map(|row| row.cell(anchor));
        let name = cells().take(50).position(names_time);
        let is_stamp = |(index, cell): &(usize, &str)| {
            let is_serial = name.is_some() && stamp::parse_serial(cell).is_some();
            name.is_none_or(|name| name < *index)
                && rows[*index].width() > 1
                && (is_serial || stamp::parse_digits(cell).is_some())
        };
        let stamps: Vec<(usize, &str)> = cells().enumerate().filter(is_stamp).collect();
        let &(first_row, first) = stamps.first()?;
        let varies = stamps.iter().any(|(_, cell)| *cell != first);
        let weight = stamps.len() * if name.is_some() { 3 } else { 2 };
        (varies || name.is_some()).then_some(Self { weight, first_row, anchor, in_digits: true })
    }
}

impl<'r, 'a> Outline<'r, 'a> {
    /// For rows that are all data.
    pub fn of(names: Vec<String>, body: &'r [Row<'a>], survey: Survey) -> Self {
        Self { above: &[], titles: &[], names, body, survey, has_margin: false }
    }

    /// `header_line` overrides what is found. 0 says that there is no header.
    pub fn find(
        rows: &'r [Row<'a>],
        header_line: Option<usize>,
        notes: &mut Notes,
    ) -> Result<Self, Error> {
        let given = match header_line {
            None | Some(0) => None,
            Some(line) => Some(rows.iter().position(|row| row.line == line).ok_or_else(|| {
                Error::new(format!("line {line} is blank or past the end")).ask("header_line", "N")
            })?),
        };
        let skipped = given.map_or(0, |header| header + 1);
        let survey = Survey::require(&rows[skipped..])?;
        let mut first = skipped + survey.first_row;
        if days_are_columns(&rows[first..]) {
            let cause =
                "the days stand side by side as columns; transpose the table in a spreadsheet";
            return Err(Error::new(cause).at_line(rows[first].line));
        }
        // A damaged first row must end in an error, not pass for a title.
        let is_data = |row: Row| {
            let cell = row.cell(survey.anchor);
            row.width() > 1 && (cell.starts_with(|c: char| c.is_ascii_digit()) || has_date(cell))
        };
        while first > skipped && is_data(rows[first - 1]) {
            first -= 1;
        }
        let header = match header_line {
            Some(_) => given,
            None => find_header(&rows[..first], survey.anchor),
        };
        let line = header.map_or(0, |header| rows[header].line);
        notes.found_unless_given("header_line", header_line, line, "the line above the data");
        let Some(header) = header else {
            let (above, body) = rows.split_at(first);
            return Ok(Self { above, titles: above, ..Self::of(Vec::new(), body, survey) });
        };
        let continues = |row: &&Row| !row.cells().any(|cell| is_amount(cell) || has_date(cell));
        let more_names = rows[header + 1..first].iter().take_while(continues).count();
        let (above, body) = rows.split_at(header + 1 + more_names);
        let (titles, header) = above.split_at(header);
        let names = header::names(titles, header, survey.anchor);
        let margin = first_in_margin(body, names.len());
        if let Some(row) = margin {
            notes.warn(format!("skipped the notes beside the table, from line {}", row.line));
        }
        Ok(Self { above, titles, names, body, survey, has_margin: margin.is_some() })
    }

    /// The column's name, or its place if it has none.
    pub fn name(&self, column: usize) -> String {
        let name = self.names.get(column).filter(|name| !name.is_empty());
        name.cloned().unwrap_or_else(|| format!("column {}", column + 1))
    }

    pub fn width(&self) -> usize {
        let rows = if self.has_margin { &[] } else { self.body };
        rows.iter().map(|row| row.width()).fold(self.names.len(), usize::max)
    }
}

/// People put sums and remarks beside a few of a table's rows, after an empty column.
fn first_in_margin<'a>(body: &[Row<'a>], width: usize) -> Option<Row<'a>> {
    let wider = || body.iter().copied().filter(|row| row.width() > width);
    let is_margin =
        wider().all(|row| row.cell(width).is_empty()) && wider().count() * 2 < body.len();
    wider().next().filter(|_| is_margin)
}

fn days_are_columns(rows: &[Row]) -> bool {
    let is_clock = |row: &Row| stamp::parse(row.cell(0)).is_some() && !row.cells().any(has_date);
    rows[0].cells().skip(1).all(has_date) && rows.get(1).is_some_and(is_clock)
}

/// The nearest line that names the time column, or else the nearest that could be a header.
fn find_header(above: &[Row], anchor: usize) -> Option<usize> {
    let could_be = |index: &usize| {
        let row = above[*index];
        // Beside the name of the times, whole numbers name flats or meters.
        let is_name = |cell: &str| {
            cell.bytes().all(|byte| byte.is_ascii_digit())
                && names_time(row.cell(anchor))
                && !Words::of(row.cell(anchor)).has(vocabulary::TOTAL)
        };
        let mut amounts = row.cells().filter(|cell| is_amount(cell));
        let are_names = row.width() > anchor + 2 && amounts.all(is_name);
        let numbers = if are_names { 0 } else { row.cells().filter(|it| is_amount(it)).count() };
        // A header of a row per day numbers the hours.
        row.width() > 1 && !row.cells().any(has_date) && !(1..20).contains(&numbers)
    };
    let nearest_first = || (0..above.len()).rev().take(HEADER_REACH).filter(could_be);
    let nearest = nearest_first().next()?;
    let named = |index: &usize| {
        names_time(above[*index].cell(anchor)) && above[*index].width() >= above[nearest].width()
    };
    nearest_first().find(named).or(Some(nearest))
}
