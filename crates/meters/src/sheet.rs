//! The one shape into which every layout is brought: series of cells, each with its time.

use std::iter;
use std::ops::RangeInclusive;
use std::rc::Rc;

use dezent_tables::cell::is_missing;
use dezent_tables::dated::{TimeHints, Timed};
use dezent_tables::{Error, Moment, timing};

use crate::meaning::{Label, Owner};

/// Each takes about a hundred bytes while it is read, however short its cell.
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

/// From the first stamp with a value to the last, by the file's clock.
pub fn extent<'a>(series: impl IntoIterator<Item = &'a Series>) -> Option<RangeInclusive<Moment>> {
    let mut stamps = series.into_iter().flat_map(Series::filled).map(|it| it.on_clock());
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
    pub fn of<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> Self {
        let (count, bytes) =
            cells.clone().fold((0, 0), |sum, cell| (sum.0 + 1, sum.1 + cell.len()));
        let (mut text, mut ends) = (String::with_capacity(bytes), Vec::with_capacity(count));
        for cell in cells {
            text.push_str(cell);
            ends.push(text.len() as u32);
        }
        Self { text, ends }
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> + Clone {
        let starts = iter::once(&0).chain(&self.ends);
        starts.zip(&self.ends).map(|(start, end)| &self.text[*start as usize..*end as usize])
    }
}

pub fn check_count(values: usize) -> Result<(), Error> {
    let cause = || format!("the series have more than {MAX_VALUES} values, the most that is read");
    if values > MAX_VALUES { Err(Error::new(cause())) } else { Ok(()) }
}

/// Energy in millijoules, or power in nanowatts.
pub type Amount = i64;

/// The numbers of a series, with their times.
#[derive(Debug)]
pub struct Samples<'a> {
    pub times: &'a [Timed],
    /// One for each of `times`, which may be [`Self::MISSING`].
    pub amounts: Vec<Amount>,
}

impl<'a> Samples<'a> {
    /// An `Option` would take twice the memory.
    pub const MISSING: Amount = Amount::MIN;

    pub fn iter(&self) -> impl timing::Samples<'a, Amount> {
        self.times.iter().zip(&self.amounts).map(|(timed, &amount)| timing::Sample {
            timed,
            value: (amount != Self::MISSING).then_some(amount),
            may_be_padding: amount == 0,
        })
    }
}

/// Its value is always energy once it is part of a flow.
pub type Piece = timing::Piece<Amount>;
