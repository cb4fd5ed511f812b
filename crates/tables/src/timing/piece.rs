//! A value before and after it is placed in time.

use jiff::Timestamp;

use crate::dated::Timed;

/// A row with its value, which is `None` if the cell is empty.
#[derive(Debug, Clone, Copy)]
pub struct Sample<'a, V> {
    pub timed: &'a Timed,
    pub value: Option<V>,
    /// The value is one that files also write for a time that does not exist, such as zero energy.
    pub may_be_padding: bool,
}

/// A value over a stretch of time, which is empty for a counter's reading.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Piece<V> {
    pub start: Timestamp,
    pub end: Timestamp,
    pub value: V,
    pub line: usize,
}
