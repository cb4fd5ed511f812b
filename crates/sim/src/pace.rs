//! How long each period of a simulation lasts.
//!
//! Learners move once per clearing, and settle within a minute or two of a change. Evenly long
//! periods would draw that out to hours. So after each change, periods first have their live length,
//! and only the later ones, which differ by chance alone, each stand for many.

use std::ops::Range;

use dezent_market::{Order, Period, PeriodLength, Side, Watts};
use jiff::{SignedDuration, Timestamp};

/// One in so many of a stretch's periods has the live length.
const SETTLING_PART: i64 = 4;
/// When scarcity turns, every learner has to cross all of its strategies. That takes so many periods.
const TURNING_PERIODS: i64 = 200;
/// A group on the edge of scarcity turns all the time, so only so many turns count in a stretch.
const MOST_TURNS: u32 = 2;
/// After so many periods without any trade, the learners have nothing more to give.
const PATIENCE: u32 = 5;
/// Without trade, devices still need so many periods in a stretch.
const IDLE_PERIODS: i64 = 8;

/// How many periods sample a time of `millis` in which nothing changes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Sampling {
    pub(crate) periods: i64,
    pub(crate) millis: i64,
}

/// What is ordered to buy and to sell: firmly, and flexibly.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Ordered([[Watts; 2]; 2]);

/// Whether power is short for firm buyers, with and without flexible sellers, and for all buyers.
type Scarcity = [bool; 3];

impl Ordered {
    pub(crate) fn add(&mut self, order: &Order) {
        let side = usize::from(order.side() == Side::Sell);
        self.0[side][usize::from(!order.is_firm())] += order.watts();
    }

    fn scarcity(&self) -> Scarcity {
        let [[buy, flexible_buy], [sell, flexible_sell]] = self.0;
        [buy > sell + flexible_sell, buy > sell, buy + flexible_buy > sell]
    }
}

#[derive(Debug)]
pub(crate) struct Pace {
    live: PeriodLength,
    sampling: Option<Sampling>,
    /// That of the present stretch of time, in which no profile and no price changes.
    pub(crate) end: Timestamp,
    /// From then on, periods are long.
    settled: Timestamp,
    /// Zero if all periods of the stretch are live ones.
    long_millis: i64,
    /// The length of periods without trade.
    idle_millis: i64,
    /// Those in a row, up to the latest.
    idle_periods: u32,
    turns: u32,
    /// Each group's, and then that of all together.
    scarcity: Vec<Scarcity>,
}

impl Pace {
    pub(crate) fn new(start: Timestamp, live: PeriodLength, sampling: Option<Sampling>) -> Self {
        Self {
            live,
            sampling,
            end: start,
            settled: start,
            long_millis: 0,
            idle_millis: 0,
            idle_periods: 0,
            turns: 0,
            scarcity: Vec::new(),
        }
    }

    pub(crate) fn is_sampled(&self) -> bool {
        self.sampling.is_some()
    }

    pub(crate) fn begin_stretch(&mut self, steady: Range<Timestamp>) {
        (self.end, self.long_millis, self.idle_periods, self.turns) = (steady.end, 0, 0, 0);
        let Some(sampling) = self.sampling else { return };
        let millis = steady.end.duration_since(steady.start).as_millis() as i64;
        // A stretch that is cut short gets its part of the periods.
        let periods = (sampling.periods * millis / sampling.millis).max(1);
        let (live_millis, settling) = (i64::from(self.live.millis()), periods / SETTLING_PART);
        if millis > periods * live_millis {
            let rest = (millis - settling * live_millis).unsigned_abs();
            self.long_millis = rest.div_ceil((periods - settling).unsigned_abs()).cast_signed();
            self.idle_millis = millis / IDLE_PERIODS;
            self.settle(steady.start, settling);
        }
    }

    /// The latest that a period which begins `now` may end.
    pub(crate) fn end_of_period(&self, now: Timestamp) -> Timestamp {
        let is_idle = self.idle_periods >= PATIENCE && self.idle_millis > self.long_millis;
        let edge = if self.long_millis == 0 || (now < self.settled && !is_idle) {
            Period::containing(now, self.live).plus(1).start(self.live)
        } else {
            after(now, if is_idle { self.idle_millis } else { self.long_millis })
        };
        edge.min(self.end)
    }

    pub(crate) fn note_trade(&mut self, has_traded: bool) {
        self.idle_periods = if has_traded { 0 } else { self.idle_periods.saturating_add(1) };
    }

    /// Takes each group's orders of the period that has ended `now`.
    pub(crate) fn note_orders(&mut self, now: Timestamp, groups: impl Iterator<Item = Ordered>) {
        let (mut all, mut scarcity) = (Ordered::default(), Vec::new());
        for group in groups {
            let sums = all.0.as_flattened_mut().iter_mut().zip(group.0.as_flattened());
            sums.for_each(|(sum, &watts)| *sum += watts);
            scarcity.push(group.scarcity());
        }
        scarcity.push(all.scarcity());
        if scarcity != self.scarcity && self.turns < MOST_TURNS {
            self.turns += 1;
            self.settle(now, TURNING_PERIODS);
        }
        self.scarcity = scarcity;
    }

    fn settle(&mut self, now: Timestamp, periods: i64) {
        self.settled = self.settled.max(after(now, periods * i64::from(self.live.millis())));
    }
}

fn after(time: Timestamp, millis: i64) -> Timestamp {
    time.checked_add(SignedDuration::from_millis(millis)).unwrap_or(Timestamp::MAX)
}

#[cfg(test)]
mod tests {
    use dezent_market::Rules;

    use super::*;

    /// Power is short from `short_from` seconds on.
    fn lengths(seconds: i64, periods: i64, has_trade: bool, short_from: i64) -> Vec<i128> {
        let (mut now, end) = (Timestamp::UNIX_EPOCH, Timestamp::from_second(seconds).unwrap());
        let sampling = Sampling { periods, millis: 900_000 };
        let mut pace = Pace::new(now, Rules::default().period, Some(sampling));
        pace.scarcity = vec![[false; 3]; 2];
        pace.begin_stretch(now..end);
        let mut lengths = Vec::new();
        while now < end {
            let start = now;
            now = pace.end_of_period(start);
            lengths.push(now.duration_since(start).as_millis());
            let demand = Watts((start.as_second() >= short_from).into());
            pace.note_trade(has_trade);
            pace.note_orders(now, [Ordered([[demand, Watts(0)], [Watts(0); 2]])].into_iter());
        }
        lengths
    }

    #[test]
    fn live_periods_come_first_and_the_rest_share_the_time_that_is_left() {
        assert_eq!(lengths(450, 8, true, 900), [500, 149_834, 149_834, 149_832]);
        assert_eq!(lengths(1, 8, true, 900), [1_000]);
        assert_eq!(lengths(2, 1_800, false, 900), [500; 4]);
    }

    #[test]
    fn the_learners_settle_anew_when_scarcity_turns() {
        let lengths = lengths(900, 8, true, 100);
        assert_eq!(lengths.iter().filter(|&&it| it <= 500).count(), 2 + 201);
        assert_eq!(lengths.iter().sum::<i128>(), 900_000);
    }

    #[test]
    fn a_time_without_trade_takes_few_periods() {
        let lengths = lengths(900, 256, false, 900);
        assert_eq!(lengths, [vec![500; 5], vec![112_500; 7], vec![110_000]].concat());
    }
}
