//! Prices that a group has learned for stretches of time, from a file or from its parent.

use std::ops::Range;

use dezent_market::Price;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::ct;
use crate::{PricedInterval, Reserve};

/// About 28 years of quarter hours. Beyond it, the oldest go.
const MAX_QUOTES: usize = 1_000_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Quoted {
    /// Without margins.
    InFile(#[serde(with = "ct")] Price),
    ByParent(Reserve),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Quote {
    pub start: Timestamp,
    /// Exclusive.
    pub end: Timestamp,
    pub prices: Quoted,
    /// Of two quotes for one time, the one learned later holds.
    pub learned: Timestamp,
}

impl Quote {
    /// A file's price until `end`, which gives way to any other quote.
    pub(super) fn stopgap(priced: &PricedInterval, end: Timestamp) -> Self {
        let (start, end) = (whole_ticks(priced.start), whole_ticks(end));
        Self { start, end, prices: Quoted::InFile(priced.price), learned: Timestamp::UNIX_EPOCH }
    }
}

/// In order of time and without overlap. There may be gaps.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Quotes(pub Vec<Quote>);

impl Quotes {
    /// Leaves out those that hold for no time.
    pub fn of(quotes: impl Iterator<Item = Quote>) -> Self {
        Self(quotes.filter(|quote| quote.start < quote.end).collect())
    }

    pub fn at(&self, instant: Timestamp) -> Option<&Quote> {
        self.from(instant).first().filter(|quote| quote.start <= instant)
    }

    /// Those that end after `instant`.
    pub fn from(&self, instant: Timestamp) -> &[Quote] {
        &self.0[self.0.partition_point(|quote| quote.end <= instant)..]
    }

    pub fn during(&self, span: &Range<Timestamp>) -> &[Quote] {
        let later = self.from(span.start);
        &later[..later.partition_point(|quote| quote.start < span.end)]
    }

    pub fn last_learned(&self) -> Option<Timestamp> {
        self.0.iter().map(|quote| quote.learned).max()
    }

    /// A quote ends where a later one for any of its time begins. `other` wins a tie.
    pub fn merge(&mut self, other: &Self) {
        let ours = self.0.iter().filter_map(|own| other.cut(own, |rival| rival >= own.learned));
        let theirs = other.0.iter().filter_map(|new| self.cut(new, |rival| rival > new.learned));
        let mut merged: Vec<Quote> = ours.chain(theirs).collect();
        merged.sort_by_key(|quote| quote.start);
        merged.drain(..merged.len().saturating_sub(MAX_QUOTES));
        self.0 = merged;
    }

    fn cut(&self, quote: &Quote, wins: impl Fn(Timestamp) -> bool) -> Option<Quote> {
        let rival = self.during(&(quote.start..quote.end)).iter().find(|it| wins(it.learned));
        let end = rival.map_or(quote.end, |rival| rival.start);
        (quote.start < end).then_some(Quote { end, ..*quote })
    }
}

pub(super) fn whole_ticks(instant: Timestamp) -> Timestamp {
    Timestamp::from_millisecond(instant.as_millisecond()).unwrap_or(instant)
}
