//! From prices over time to the terms that the top of a tree hands down.

use std::ops::Range;
use std::time::Duration;

use dezent_group::{RuleChange, Terms};
use dezent_market::{Level, Period, Rules};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};

use crate::{
    Definition, PriceSeries, PricedInterval, Reserve, ReserveSum, TariffError, TariffSettings,
};

const DEFAULT_NOTICE: Duration = Duration::from_secs(60);
const MAX_NOTICE: Duration = Duration::from_secs(24 * 3600);
/// A child that hears nothing for this many periods stops escalating.
const MIN_NOTICE_PERIODS: u32 = 8;

/// How far ahead terms reach, in days from the last midnight in UTC. They move once a day.
const FILE_DAYS: i64 = 4;
const WINDOW_DAYS: i64 = 32;

/// The reserve's prices for one tree.
#[derive(Debug, Clone)]
pub struct Tariff {
    base: Rules,
    top_level: Level,
    notice: Duration,
    definition: Definition,
    dynamic: PriceSeries,
}

impl Tariff {
    /// `base` gives all rules but the prices, and the frame's distance to the reserve's prices.
    pub fn new(
        settings: &TariffSettings,
        base: Rules,
        top_level: Level,
        zone: TimeZone,
    ) -> Result<Self, TariffError> {
        base.check(top_level)?;
        let notice = settings.notice.unwrap_or(DEFAULT_NOTICE);
        if notice > MAX_NOTICE {
            return Err(TariffError::NoticeTooLong);
        }
        Ok(Self {
            base,
            top_level,
            notice: notice.max(base.period.duration() * MIN_NOTICE_PERIODS),
            definition: Definition::new(settings, base, zone)?,
            dynamic: PriceSeries::default(),
        })
    }

    pub fn definition(&self) -> &Definition {
        &self.definition
    }

    /// The earliest time that a change which is made now can affect.
    pub fn noticed(&self, now: Timestamp) -> Timestamp {
        now.saturating_add(self.notice).unwrap_or(Timestamp::MAX)
    }

    /// These are all of the price file's prices that are known.
    pub fn handle_prices(&mut self, prices: PriceSeries) {
        self.dynamic = prices;
    }

    /// The file's prices that `terms` must have come from, for when only the journal has them.
    pub fn prices_behind(&self, terms: &Terms, now: Timestamp) -> PriceSeries {
        let length = terms.period_length();
        let changes = terms.changes.iter().map(|change| change.from.start(length));
        let ahead = changes.filter(|edge| (now..=midnight_after(now, FILE_DAYS)).contains(edge));
        let edges: Vec<Timestamp> = [now].into_iter().chain(ahead).collect();
        let priced = edges.windows(2).filter_map(|pair| {
            let told = Reserve::of(terms.rules_at(Period::containing(pair[0], length)));
            let (margin, _) = self.definition.margins_on(self.definition.fixed.day_of(pair[0]))?;
            let price = told.price - margin;
            let is_fallback = told == self.definition.at(pair[0], None);
            (!is_fallback).then_some(PricedInterval { start: pair[0], end: pair[1], price })
        });
        PriceSeries(priced.collect())
    }

    /// When the file's prices run out. None if it has none for `now`, so that the fallback holds.
    pub fn priced_until(&self, now: Timestamp) -> Option<Timestamp> {
        self.dynamic.unbroken_until(now)
    }

    /// The terms to start with, while no child is connected yet.
    pub fn first_terms(&self, now: Timestamp) -> Terms {
        let first = Period::containing(now, self.base.period);
        let mut terms = Terms::constant(self.top_level, self.rules_at(self.start_of(first)));
        self.plan(&mut terms, first.plus(1), now);
        terms
    }

    /// The terms that should replace `present`, if any. They agree with it until the notice has
    /// passed, so it does not matter which of the two a group has in that time.
    pub fn next_terms(&self, now: Timestamp, present: &Terms) -> Option<Terms> {
        self.terms_from(self.noticed(now), now, present)
    }

    /// [`Self::next_terms`] that agree with `present` until `open`, whatever the notice.
    pub fn terms_from(&self, open: Timestamp, now: Timestamp, present: &Terms) -> Option<Terms> {
        let length = self.base.period;
        let delivering = Period::containing(now, length);
        let first_open = Period::last_gated(open, length).plus(1);

        let after = |period| present.changes.iter().filter(move |change| change.from > period);
        let promised = after(delivering).take_while(|change| change.from < first_open);
        let mut terms = Terms::constant(self.top_level, present.rules_at(delivering));
        terms.changes.extend(promised.take(Terms::MAX_CHANGES - 1));
        self.plan(&mut terms, first_open, now);
        (!terms.changes.iter().eq(after(delivering))).then_some(terms)
    }

    /// Adds the changes from `first` on. Whoever hears no more follows the file for some days, then
    /// the windows, and ends at the usual prices: never at whichever price came last.
    fn plan(&self, terms: &mut Terms, first: Period, now: Timestamp) {
        let (file_end, end) = (midnight_after(now, FILE_DAYS), midnight_after(now, WINDOW_DAYS));
        let start = self.start_of(first);
        let priced = self.dynamic.from(start).iter().take_while(|priced| priced.start < file_end);
        let mut edges = self.definition.fixed.edges(start, end);
        edges.extend(priced.flat_map(|priced| [priced.start, priced.end]).chain([start, file_end]));
        let mut periods: Vec<Period> =
            edges.into_iter().map(|edge| self.first_from(edge)).collect();
        periods.retain(|period| (first..self.first_from(end)).contains(period));
        periods.sort_unstable();
        periods.dedup();

        let mut last = self.first_from(end).max(first);
        for period in periods {
            if terms.changes.len() + 1 >= Terms::MAX_CHANGES {
                last = period;
                break;
            }
            let at = self.start_of(period);
            let fallback = || self.definition.at(at, None).applied_to(self.base);
            change(terms, period, if at < file_end { self.rules_at(at) } else { fallback() });
        }
        let fixed = &self.definition.fixed;
        change(
            terms,
            last,
            fixed.usual_on(fixed.day_of(self.start_of(last))).applied_to(self.base),
        );
    }

    pub fn rules_at(&self, instant: Timestamp) -> Rules {
        self.definition.at(instant, self.dynamic.at(instant)).applied_to(self.base)
    }

    /// When the prices next change after `instant`, or else some days on.
    pub fn steady_until(&self, instant: Timestamp) -> Timestamp {
        if self.definition.is_constant() {
            return Timestamp::MAX;
        }
        let rules = self.rules_at(instant);
        let is_change = |edge: &Timestamp| instant < *edge && self.rules_at(*edge) != rules;
        let horizon = midnight_after(instant, FILE_DAYS);
        let priced = self.dynamic.from(instant).iter().flat_map(|it| [it.start, it.end]);
        let end = priced.take_while(|edge| *edge < horizon).find(is_change).unwrap_or(horizon);
        let edges = self.definition.fixed.edges(instant, end);
        edges.into_iter().filter(is_change).fold(end, Timestamp::min)
    }

    /// The rules at the reserve's mean prices over `span`, rounded down as on a bill.
    pub fn mean_rules(&self, span: &Range<Timestamp>) -> Rules {
        let (mut from, mut sum) = (span.start, ReserveSum::default());
        while from < span.end {
            let until = self.steady_until(from).min(span.end);
            sum.add(Reserve::of(self.rules_at(from)), until.duration_since(from).unsigned_abs());
            from = until;
        }
        sum.mean().map_or_else(|| self.rules_at(span.start), |mean| mean.applied_to(self.base))
    }

    fn start_of(&self, period: Period) -> Timestamp {
        period.start(self.base.period)
    }

    /// The first period that begins at or after `instant`.
    fn first_from(&self, instant: Timestamp) -> Period {
        let period = Period::containing(instant, self.base.period);
        if self.start_of(period) < instant { period.plus(1) } else { period }
    }
}

fn change(terms: &mut Terms, from: Period, rules: Rules) {
    if terms.rules_at(from) != rules {
        terms.changes.push(RuleChange { from, rules });
    }
}

fn midnight_after(now: Timestamp, days: i64) -> Timestamp {
    let midnight = (now.as_second().div_euclid(86_400) + days) * 86_400;
    Timestamp::from_duration(SignedDuration::from_secs(midnight)).unwrap_or(Timestamp::MAX)
}
