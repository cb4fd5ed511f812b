//! A wallbox's policy: the home's surplus, then cheap power, and in the end whatever it takes.

use std::time::Duration;

use dezent_market::{Energy, NetPower, Price, Rules};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::WallboxSpec;
use super::day::Day;
use super::intent::{Intent, Wish};
use super::limits::{WHOLE, between};
use super::pacer::Pacer;

/// A car that holds a set-point bids this much more than one that waits. Neither a wavering price
/// nor another car's try for the same transformer then stops it.
const WORTH_A_STOP: Price = Price(1_000);

/// One car's time at the wallbox. These names are the keys of stored files.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
pub struct Stay {
    /// In watt-milliseconds.
    need: u64,
    departure: Timestamp,
    /// Whether waiting has ended. It never begins again, or the car would go on and off.
    is_hurried: bool,
}

impl Stay {
    pub fn new(need: Energy, departure: Timestamp) -> Self {
        Self { need: need.0.try_into().unwrap_or(u64::MAX), departure, is_hurried: false }
    }

    /// What is still to be charged.
    pub fn need(&self) -> Energy {
        Energy(self.need.into())
    }

    pub fn departure(&self) -> Timestamp {
        self.departure
    }

    /// The even power that meets the need within `millis`.
    fn pace(&self, millis: i64) -> i64 {
        self.need.div_ceil(millis.max(1).unsigned_abs()).min(i32::MAX as u64) as i64
    }
}

/// A car does not wait to save so little. Under even prices all cars would wait to the end, when the
/// grid cannot carry them all and their power turns firm.
const NOT_WORTH_WAITING: Price = Price(500);

#[derive(Debug, Clone)]
pub(super) struct Wallbox {
    pub(super) spec: WallboxSpec,
    pub(super) stay: Option<Stay>,
    /// None if it can follow its fills.
    pub(super) pacer: Option<Pacer>,
}

impl Wallbox {
    pub(super) fn new(spec: WallboxSpec) -> Self {
        let is_paced = spec.wiring.is_some() || spec.response.changes_per_day.is_some();
        Self { spec, stay: None, pacer: is_paced.then(Pacer::new) }
    }

    pub(super) fn advance(&mut self, power: NetPower, time: Duration) {
        if let Some(stay) = &mut self.stay {
            let charged = power.0.max(0).unsigned_abs().saturating_mul(time.as_millis() as u64);
            stay.need = stay.need.saturating_sub(charged);
        }
    }

    /// What meets the need without any market, in a period of `length`. A new set-point may take
    /// `delay` to act. The reserve's price is known only while outcomes come.
    ///
    /// Waiting ends when half of the power is needed. That leaves a margin for a slow car, and
    /// cars that leave together do not all draw their full power at the last moment.
    pub(super) fn serve_car(
        &mut self,
        home: NetPower,
        now: Timestamp,
        [length, delay]: [Duration; 2],
        reserve_price: Option<Price>,
    ) -> Intent {
        let Some(stay) = self.stay.as_mut().filter(|stay| stay.need > 0) else {
            return Intent::IDLE;
        };
        let (power, least) = (self.spec.power.0 as i64, self.spec.response.min_power.0 as i64);
        let [length, delay] = [length, delay].map(|time| time.as_millis() as i64);
        let left = stay.departure.as_millisecond() - now.as_millisecond() - delay;
        stay.is_hurried |= stay.pace(left - length) > power / 2;

        // The last few watt-hours are not worth a set-point of their own.
        let most = if self.pacer.is_some() { power } else { stay.pace(length).clamp(least, power) };
        let surplus = if -home.0 >= least { -home.0 } else { 0 };
        let is_cheap = reserve_price.zip(self.spec.firm_limit).is_some_and(|(it, most)| it <= most);
        let base = match (self.spec.trades && !is_cheap, stay.is_hurried) {
            (false, _) => most,
            (true, true) => stay.pace(left).max(least).max(surplus),
            (true, false) => surplus,
        };
        let range = NetPower(0)..=NetPower(most);
        Intent { base: NetPower(base.min(most)), range, ..Intent::IDLE }
    }

    /// The limit rises from a third of the way to the dear hours' price to all of it, as time runs
    /// out. It is never below the best price that waiting is known to bring.
    pub(super) fn wish(
        &self,
        most: NetPower,
        is_running: bool,
        now: Timestamp,
        day: &Day,
        rules: &Rules,
    ) -> Option<Wish> {
        let stay = self.stay.filter(|_| self.spec.trades)?;
        let pace = stay.pace(stay.departure.as_millisecond() - now.as_millisecond());
        let urgency = (2 * pace * WHOLE / self.spec.power.0.max(1) as i64).min(WHOLE);
        let (dear, best) = (day.dear(rules), day.cheapest_until(stay.departure.as_millisecond()));
        let limit = between(rules.floor, dear, (WHOLE + 2 * urgency) / 3).min(dear);
        let limit =
            limit.max(best.map_or(limit, |best| (best + NOT_WORTH_WAITING).min(dear).max(best)));
        let limit = if is_running { limit + WORTH_A_STOP } else { limit };
        Some(Wish { power: most, limit: limit.min(self.spec.buy_limit.unwrap_or(limit)) })
    }
}
