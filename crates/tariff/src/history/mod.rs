//! What a group knows of the reserve's prices at any time, whether or not it traded then.
//!
//! The state directory and the ledger each keep a [`PriceHistory`]. Either may be behind the other,
//! so histories merge, and it does not matter how often.

mod means;
mod quotes;

use std::ops::Range;

use dezent_group::Terms;
use dezent_market::Period;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

pub use self::means::{ReservePrices, mean_prices};
pub use self::quotes::{Quote, Quoted};
use self::quotes::{Quotes, whole_ticks};
use crate::{Definition, PriceSeries, PricedInterval, Reserve};

/// The ledger's times are no finer.
const TICK: SignedDuration = SignedDuration::from_millis(1);

/// Where a group's prices come from. The ledger keeps it as JSON.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Source {
    Own(Definition),
    /// `constant` has the prices of terms that hold no change ahead.
    Parent {
        constant: Option<Reserve>,
    },
}

impl Source {
    fn own(&self) -> Option<&Definition> {
        match self {
            Self::Own(tariff) => Some(tariff),
            Self::Parent { .. } => None,
        }
    }
}

/// A source holds from its time on, until one that was made later does.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Edition {
    pub made: Timestamp,
    pub from: Timestamp,
    pub source: Source,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct PriceHistory {
    /// In the order in which they were made.
    editions: Vec<Edition>,
    quotes: Quotes,
    /// When the price file was last read without a fault.
    file_read: Option<Timestamp>,
}

impl PriceHistory {
    /// From the parts that the three methods below give, in the same order.
    pub fn new(editions: Vec<Edition>, quotes: Vec<Quote>, file_read: Option<Timestamp>) -> Self {
        Self { editions, quotes: Quotes(quotes), file_read }
    }

    pub fn editions(&self) -> &[Edition] {
        &self.editions
    }

    pub fn quotes(&self) -> &[Quote] {
        &self.quotes.0
    }

    pub fn file_read(&self) -> Option<Timestamp> {
        self.file_read
    }

    /// `source` holds from `from`, or from a date of its own. Returns whether that is news.
    pub fn adopt(&mut self, source: Source, now: Timestamp, from: Timestamp) -> bool {
        let last = self.editions.last();
        if last.is_some_and(|last| last.source == source) {
            return false;
        }
        let before = last.and_then(|last| last.source.own());
        let from = source.own().map_or(from, |tariff| tariff.holds_from(before, from));
        let made = after(last.map(|last| last.made), now);
        self.editions.push(Edition { made, from: whole_ticks(from), source });
        true
    }

    /// The price file of `tariff` holds this now. Earlier prices stand wherever it has none, and
    /// wherever another file was in force.
    pub fn learn_file(&mut self, tariff: &Definition, prices: &PriceSeries, now: Timestamp) {
        let (own_from, learned) = (self.file_holds_from(tariff, now), self.next_lesson(now));
        let quotes = prices.intervals().iter().flat_map(|priced| {
            let whole = Quote::stopgap(priced, priced.end);
            let start = own_from.max(whole.start).min(whole.end);
            [Quote::stopgap(priced, start), Quote { start, learned, ..whole }]
        });
        self.quotes.merge(&Quotes::of(quotes));
        self.file_read = Some(whole_ticks(now));
    }

    /// Prices that the file once held. They only fill gaps.
    pub fn recall(&mut self, prices: &PriceSeries) {
        let quotes = prices.intervals().iter().map(|priced| Quote::stopgap(priced, priced.end));
        self.quotes.merge(&Quotes::of(quotes));
    }

    /// The group trades under these terms of its parent's. Returns whether that is news.
    pub fn learn_terms(&mut self, terms: &Terms, now: Timestamp) -> bool {
        let (now, length) = (whole_ticks(now), terms.period_length());
        let changes = terms.changes.iter().map(|change| change.from.start(length));
        let mut edges: Vec<Timestamp> = changes.collect();
        if edges.first().is_none_or(|first| now < *first) {
            edges.insert(0, now);
        }
        let prices_at = |instant| Reserve::of(terms.rules_at(Period::containing(instant, length)));
        let (first, last) = (edges[0], edges[edges.len() - 1]);
        let constant = (last <= now).then(|| prices_at(now));
        let from = if constant.is_some() { last } else { first };
        let has_new_source = self.adopt(Source::Parent { constant }, now, from);

        let told = edges.windows(2).map(|pair| (pair[0], pair[1], prices_at(pair[0])));
        let told = told.map(|(start, end, prices)| (start, end, Quoted::ByParent(prices)));
        let is_known = |&(start, end, prices): &(_, _, _)| {
            self.quotes.at(start).is_some_and(|known| (known.end, known.prices) == (end, prices))
        };
        let news: Vec<_> = told.filter(|told| !is_known(told)).collect();
        if news.is_empty() {
            return has_new_source;
        }
        let learned = self.next_lesson(now);
        let quote = |(start, end, prices)| Quote { start, end, prices, learned };
        self.quotes.merge(&Quotes::of(news.into_iter().map(quote)));
        true
    }

    pub fn merge(&mut self, other: &Self, now: Timestamp) {
        self.editions.extend(other.editions.iter().cloned());
        self.editions.sort_by_key(|edition| edition.made);
        self.editions.dedup_by_key(|edition| edition.made);
        self.quotes.merge(&other.quotes);
        // A clock that was once ahead must not make the fallback final for years.
        self.file_read = self.file_read.max(other.file_read).map(|read| read.min(whole_ticks(now)));
    }

    /// With only the quotes that reach into `span`.
    pub fn during(&self, span: &Range<Timestamp>) -> Self {
        Self::new(self.editions.clone(), self.quotes.during(span).to_vec(), self.file_read)
    }

    /// The price file's prices that end after `now`.
    pub fn file_prices(&self, now: Timestamp) -> PriceSeries {
        let in_file = |&Quote { start, end, prices, .. }: &Quote| match prices {
            Quoted::InFile(price) => Some(PricedInterval { start, end, price }),
            Quoted::ByParent(_) => None,
        };
        PriceSeries(self.quotes.from(now).iter().filter_map(in_file).collect())
    }

    /// When the history begins, if it does so with constant prices that have no `since`. For the
    /// time before, those are only the best guess.
    pub fn guessed_until(&self) -> Option<Timestamp> {
        let earliest = self.earliest()?;
        let is_guess = match &earliest.source {
            Source::Own(tariff) => {
                tariff.file.is_none() && !tariff.fixed.has_windows() && tariff.since.is_none()
            }
            Source::Parent { constant } => constant.is_some(),
        };
        is_guess.then_some(earliest.from)
    }

    /// The earliest edition also covers the time before it.
    fn edition_at(&self, instant: Timestamp) -> Option<&Edition> {
        let begun = self.editions.iter().rfind(|edition| edition.from <= instant);
        begun.or_else(|| self.earliest())
    }

    fn earliest(&self) -> Option<&Edition> {
        self.editions.iter().rev().min_by_key(|edition| edition.from)
    }

    /// When prices last came from elsewhere than the file of `tariff`.
    fn file_holds_from(&self, tariff: &Definition, now: Timestamp) -> Timestamp {
        let is_foreign = |edition: &Edition| match &edition.source {
            Source::Own(other) => other.origin().is_some_and(|it| Some(it) != tariff.origin()),
            Source::Parent { .. } => true,
        };
        if self.editions.last().is_some_and(is_foreign) {
            return whole_ticks(now);
        }
        let ends_a_foreign_one = |from: &Timestamp| {
            self.edition_at(from.saturating_sub(TICK).unwrap_or(*from)).is_some_and(is_foreign)
        };
        let starts = self.editions.iter().map(|edition| edition.from);
        starts.filter(ends_a_foreign_one).max().unwrap_or(Timestamp::MIN)
    }

    fn next_lesson(&self, now: Timestamp) -> Timestamp {
        after(self.quotes.last_learned(), now)
    }
}

/// `now`, unless a clock that was set back would put it before `last`.
fn after(last: Option<Timestamp>, now: Timestamp) -> Timestamp {
    let next = last.and_then(|last| last.checked_add(TICK).ok());
    whole_ticks(now).max(next.unwrap_or(Timestamp::MIN))
}
