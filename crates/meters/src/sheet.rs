//! The one shape into which every layout is brought: series of cells, each with its time.

use std::iter;
use std::ops::RangeInclusive;
use std::rc::Rc;

use dezent_tables::cell::is_missing;
use dezent_tables::dated::{TimeHints, Timed};
use dezent_tables::{Error, timing};
use jiff::civil::DateTime;

use crate::meaning::{Label, Owner};

/// Each takes about two hundred bytes while it is read, however short its cell.
const MAX_VALUES: usize = 8_000_000;

#[derive(Debug, Default)]
pub struct Sheet {
    /// That of a workbook's sheet.
    pub name: Option<String>,
    pub series: Vec<Series>,
    pub hints: TimeHints,
    /// The meter that the title or the sheet's name speaks of.
    pub owner: Option<Owner>,
    /// The names of the columns without any value.
    pub blank: Vec<String>,
}

/// One column, or one register's rows of it.
#[derive(Debug, Default)]
pub struct Series {
    pub name: String,
    /// The column's place, from 1, where one column holds the values.
    pub column: Option<usize>,
    pub label: Label,
    /// What the lines above the header say about all series.
    pub title: Label,
    pub owner: Option<Owner>,
    /// In the order of the file. The columns of one table share them.
    pub times: Rc<Vec<Timed>>,
    /// One for each of `times`.
    pub cells: Cells,
}

impl Series {
    /// The times that have a value.
    pub fn filled(&self) -> impl Iterator<Item = &Timed> {
        let all = self.times.iter().zip(self.cells.iter());
        all.filter(|(_, cell)| !is_missing(cell)).map(|(timed, _)| timed)
    }
}

/// From the first stamp with a value to the last.
pub fn extent<'a>(
    series: impl IntoIterator<Item = &'a Series>,
) -> Option<RangeInclusive<DateTime>> {
    let mut stamps = series.into_iter().flat_map(Series::filled).map(|it| it.when.stamp().civil);
    let first = stamps.next()?;
    let (start, end) = stamps.fold((first, first), |(start, end), at| (start.min(at), end.max(at)));
    Some(start..=end)
}

/// Cells in one buffer of their own, so that the table need not be kept.
#[derive(Debug, Default)]
pub struct Cells {
    text: String,
    ends: Vec<u32>,
}

impl Cells {
    pub fn iter(&self) -> impl Iterator<Item = &str> {
        let starts = iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(start, end)| &self.text[*start as usize..*end as usize])
    }
}

impl<'a> FromIterator<&'a str> for Cells {
    fn from_iter<I: IntoIterator<Item = &'a str>>(cells: I) -> Self {
        let mut text = String::new();
        let end = |cell| {
            text.push_str(cell);
            text.len() as u32
        };
        let mut ends: Vec<u32> = cells.into_iter().map(end).collect();
        text.shrink_to_fit();
        ends.shrink_to_fit();
        Self { text, ends }
    }
}

pub fn check_count(values: usize) -> Result<(), Error> {
    let cause = || format!("the series have more than {MAX_VALUES} values, the most that is read");
    if values > MAX_VALUES { Err(Error::new(cause())) } else { Ok(()) }
}

/// Energy in millijoules, or power in nanowatts.
pub type Amount = i64;

pub type Sample<'a> = timing::Sample<'a, Amount>;

/// Its value is always energy once it is part of a flow.
pub type Piece = timing::Piece<Amount>;
