//! The one shape into which every layout is brought: series of cells, each with its time.

use std::rc::Rc;

use dezent_tables::cell::number::Nanos;
use dezent_tables::dated::{TimeHints, Timed};
use dezent_tables::timing;

use crate::meaning::Label;

#[derive(Debug)]
pub struct Sheet<'a> {
    pub series: Vec<Series<'a>>,
    /// What the lines above the header say about all series.
    pub title: Label,
    pub hints: TimeHints,
}

/// One column, or one register's rows of it.
#[derive(Debug)]
pub struct Series<'a> {
    pub name: String,
    /// The column's place, from 1, where one column holds the values.
    pub column: Option<usize>,
    pub label: Label,
    /// In the order of the file. The columns of one table share them.
    pub times: Rc<[Timed]>,
    /// One for each of `times`.
    pub cells: Vec<&'a str>,
}

pub type Sample<'a> = timing::Sample<'a, Nanos>;

/// Its value is in [`Nanos`] as read, and in millijoules once it is part of a flow.
pub type Piece = timing::Piece<i128>;
