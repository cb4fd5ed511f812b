//! What a group will have left after its own cycle, and what that is worth above it.

use std::collections::VecDeque;
use std::time::Duration;

use dezent_market::{NetPower, Price, Rules, Side};
use jiff::Timestamp;

use super::experience::{Experience, Turnover};
use crate::window::before;

const MOST_SAMPLES: usize = 1_024;
const LEAST_SAMPLES: usize = 2;

#[derive(Debug, Default)]
pub(super) struct Forecast {
    samples: VecDeque<Sample>,
    /// The side that every period since that time has left power on.
    steady: Option<(Side, Timestamp)>,
    /// For buying and for selling. While the bridge serves all leftovers, the last price stands.
    prices: [Option<Price>; 2],
}

#[derive(Debug)]
struct Sample {
    end: Timestamp,
    left: NetPower,
    above: [Turnover; 2],
}

impl Forecast {
    pub(super) fn add(&mut self, seen: &Experience, look_back: Duration) {
        let Some(left) = seen.left else { return self.clear() };
        self.steady = left.to_trade().map(|(side, _)| {
            self.steady.filter(|(was, _)| *was == side).unwrap_or((side, seen.time.from()))
        });
        let too_old = before(seen.time.until(), look_back);
        self.samples.push_back(Sample { end: seen.time.until(), left, above: seen.above });
        while self.samples.len() > MOST_SAMPLES
            || self.samples.len() > LEAST_SAMPLES && self.samples[0].end <= too_old
        {
            self.samples.pop_front();
        }
        for (side, price) in self.prices.iter_mut().enumerate() {
            let mut sum = Turnover::default();
            self.samples.iter().for_each(|sample| sum.add(sample.above[side]));
            *price = sum.price().or(*price);
        }
    }

    pub(super) fn clear(&mut self) {
        self.samples.clear();
        self.steady = None;
    }

    pub(super) fn mean(&self) -> Option<NetPower> {
        let sum: i128 = self.samples.iter().map(|sample| i128::from(sample.left.0)).sum();
        sum.checked_div(self.samples.len() as i128).map(|mean| NetPower(mean as i64))
    }

    /// What was left in every recent period, once something has been left for `at_least`. Power
    /// that nobody takes costs the bridge many times its margin, so it counts on no more.
    pub(super) fn dependable(&self, at_least: Duration) -> NetPower {
        let span = self.steady.zip(self.samples.back());
        let has_lasted = span.is_some_and(|((_, since), last)| since <= before(last.end, at_least));
        let powers = self.samples.iter().map(|sample| sample.left);
        match powers.clone().min().zip(powers.max()).filter(|_| has_lasted) {
            Some((least, most)) => NetPower(0).clamp(least, most),
            None => NetPower(0),
        }
    }

    /// What an order on `side` gets without the bridge, all in.
    pub(super) fn price_above(&self, side: Side, rules: &Rules) -> Price {
        let seen = self.prices[usize::from(side == Side::Sell)];
        seen.unwrap_or(rules.reserve_for(side)).clamp(rules.reserve_refund, rules.reserve_price)
    }
}
