//! A battery's policy: its own home first, and the market with what the home leaves.

use std::time::Duration;

use dezent_market::{Energy, NetPower, Price, Rules};
use serde::{Deserialize, Serialize};

use super::day::Day;
use super::intent::{Intent, Wish};
use super::limits::Limits;
use super::{BatterySpec, Share};

/// A report of the charge stands until the battery should have moved this far from it and
/// [`LONGEST_SILENCE`] has passed. So one that is only sent on a change holds while it idles.
const LARGEST_DRIFT: Share = Share::percent(2);
const LONGEST_SILENCE: Duration = Duration::from_secs(60);
/// How long after its last purchase on level 1 a battery bids too little for the levels above.
const PATIENCE: Duration = Duration::from_secs(900);

/// In watt-milliseconds. These names are the keys of stored files.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
pub(super) struct Charge {
    reported: u64,
    /// The report, and all that has flowed since.
    reckoned: u64,
}

#[derive(Debug, Clone)]
pub(super) struct Battery {
    pub(super) spec: BatterySpec,
    pub(super) known: Option<Charge>,
    silence: Duration,
    since_bought_nearby: Duration,
}

impl Battery {
    pub(super) fn new(spec: BatterySpec) -> Self {
        Self { spec, known: None, silence: LONGEST_SILENCE, since_bought_nearby: Duration::MAX }
    }

    pub(super) fn report(&mut self, charge: Option<Energy>) {
        let charge = charge.map(|charge| charge.min(self.spec.capacity).0 as u64);
        self.known = charge.map(|reported| Charge { reported, reckoned: reported });
        self.silence = Duration::ZERO;
    }

    pub(super) fn note_bought_nearby(&mut self) {
        self.since_bought_nearby = Duration::ZERO;
    }

    pub(super) fn advance(&mut self, power: NetPower, time: Duration) {
        self.silence += time;
        self.since_bought_nearby = self.since_bought_nearby.saturating_add(time);
        if let Some(Charge { reckoned, .. }) = &mut self.known {
            *reckoned = self.spec.charge_after(Energy((*reckoned).into()), power, time).0 as u64;
        }
    }

    /// None while it is not known well enough to act on.
    pub(super) fn charge(&self) -> Option<Energy> {
        let Charge { reported, reckoned } = self.known?;
        let drift = Energy(reported.abs_diff(reckoned).into());
        (self.silence < LONGEST_SILENCE || drift <= LARGEST_DRIFT.of(self.spec.capacity))
            .then(|| Energy(reckoned.into()).min(self.spec.capacity))
    }

    /// Plain self-consumption. A set-point may stand for `horizon`, and must not overfill in it.
    pub(super) fn serve_home(&self, home: NetPower, horizon: Duration) -> Intent {
        let Some(charge) = self.charge() else { return Intent::IDLE };
        let toward = |target| self.runnable(self.spec.power_toward(charge, target, horizon));
        let (least, most) = (toward(self.spec.reserve.min(charge)), toward(self.spec.capacity));
        let base = self.runnable(NetPower(-home.0).clamp(least, most));
        Intent { base, range: least..=most, ..Intent::IDLE }
    }

    pub(super) fn intent(
        &self,
        home: NetPower,
        horizon: Duration,
        day: &Day,
        rules: &Rules,
    ) -> Intent {
        let (spec, plain) = (&self.spec, self.serve_home(home, horizon));
        let Some(charge) = self.charge().filter(|_| spec.trades) else { return plain };
        let limits = Limits { spec, rules, dear: day.dear(rules) };
        let pays = if plain.base.0 > 0 {
            rules.reserve_refund < limits.break_even()
        } else {
            rules.reserve_price > limits.cost(rules.reserve_refund).max(limits.cheap())
        };
        let base = if pays { plain.base } else { NetPower(0) };

        let allowed = |bid: Price| bid.min(spec.buy_limit.unwrap_or(bid));
        let outlook = day.outlook(home, allowed(limits.cheap()), spec.efficiency);
        let toward = |target: Energy| {
            let target = target.clamp(spec.reserve, spec.capacity);
            self.runnable(spec.power_toward(charge, target, horizon))
        };
        let with_room = Energy(spec.capacity.0.saturating_sub(outlook.room.0));
        let has_seller = self.since_bought_nearby <= PATIENCE + horizon;
        let buy = Wish {
            power: toward(with_room.max(spec.reserve + outlook.need)),
            limit: allowed(if has_seller { limits.buy_nearby(charge) } else { limits.buy(charge) }),
        };
        let (power, limit) = match toward(spec.reserve + outlook.keep) {
            spare if spare.0 < 0 => (spare, limits.sell(charge)),
            // The home needs all of the charge, but its surplus may be worth more sold than stored.
            _ => (NetPower(0), limits.break_even()),
        };
        let sell = Wish { power, limit: limit.max(spec.sell_limit.unwrap_or(limit)) };
        let is_cheap = spec.firm_limit.is_some_and(|limit| rules.reserve_price <= limit);
        let base = if is_cheap { base.max(buy.power).max(NetPower(0)) } else { base };
        Intent { base, range: plain.range, buy: Some(buy), sell: Some(sell) }
    }

    fn runnable(&self, power: NetPower) -> NetPower {
        self.spec.response.at_most(power)
    }
}
