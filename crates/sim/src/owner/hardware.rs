//! The devices themselves, which know nothing of the market.

use std::collections::VecDeque;
use std::ops::Range;
use std::time::Duration;

use dezent_agent::{BatterySpec, Stay, WallboxSpec};
use dezent_market::{Energy, Money, NetPower, Price};
use dezent_scenario::Wallbox;
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::account::{OwnerAccount, energy, length};

/// Follows each set-point a fixed time later.
#[derive(Debug, Clone)]
pub(super) struct Follower {
    lag: Duration,
    power: NetPower,
    /// At most one for each period within the lag.
    on_their_way: VecDeque<(Timestamp, NetPower)>,
}

impl Follower {
    fn new(lag: Duration) -> Self {
        Self { lag, power: NetPower(0), on_their_way: VecDeque::new() }
    }

    pub(super) fn power(&mut self, now: Timestamp) -> NetPower {
        while let Some((_, power)) = self.on_their_way.pop_front_if(|(due, _)| *due <= now) {
            self.power = power;
        }
        self.power
    }

    /// Returns the power from `now` on.
    fn follow(&mut self, set_point: NetPower, now: Timestamp) -> NetPower {
        if set_point != self.on_their_way.back().map_or(self.power, |(_, power)| *power) {
            self.on_their_way.push_back((self.due(now), set_point));
        }
        self.power(now)
    }

    pub(super) fn next_event(&self, now: Timestamp) -> Timestamp {
        let mut dues = self.on_their_way.iter().map(|(due, _)| *due);
        let unless_set_now = || if self.lag.is_zero() { Timestamp::MAX } else { self.due(now) };
        dues.find(|&due| due > now).unwrap_or_else(unless_set_now)
    }

    fn due(&self, now: Timestamp) -> Timestamp {
        now.checked_add(self.lag).unwrap_or(Timestamp::MAX)
    }
}

#[derive(Debug, Clone)]
pub(super) struct Battery {
    spec: BatterySpec,
    start: Energy,
    pub(super) charge: Energy,
    pub(super) follower: Follower,
}

impl Battery {
    pub(super) fn new(spec: BatterySpec) -> Self {
        let follower = Follower::new(spec.response.lag);
        Self { spec, start: spec.initial, charge: spec.initial, follower }
    }

    pub(super) fn start_with(&mut self, charge: Energy) {
        self.start = charge.min(self.spec.capacity);
        self.charge = self.start;
    }

    /// Returns the power that flows.
    pub(super) fn run(
        &mut self,
        set_point: NetPower,
        period: &Range<Timestamp>,
        account: &mut OwnerAccount,
    ) -> NetPower {
        let (asked, time) = (self.follower.follow(set_point, period.start), length(period));
        let end = if asked.0 > 0 { self.spec.capacity } else { Energy::ZERO };
        let most = self.spec.power_toward(self.charge, end, time);
        let power = if asked.0 > 0 { asked.min(most) } else { asked.max(most) };
        self.charge = self.spec.charge_after(self.charge, power, time);
        account.charged += energy(power.0, time);
        account.discharged += energy(-power.0, time);
        power
    }

    pub(super) fn value(&self, account: &mut OwnerAccount, lowest_refund: Price) {
        (account.stored_start, account.stored_end) = (self.start, self.charge);
        account.wear = self.wear(account);
        account.charge_left =
            self.worth_against(self.start, [lowest_refund, account.highest_price]);
    }

    pub(super) fn wear(&self, account: &OwnerAccount) -> Money {
        account.discharged.worth(self.spec.wear)
    }

    /// Charge above `other` counts at the least that it can fetch, and charge below it at the most
    /// that it can save. So where a run ends never flatters the battery.
    pub(super) fn worth_against(&self, other: Energy, [lowest, highest]: [Price; 2]) -> Money {
        let less_wear = |price: Price| (price - self.spec.wear).max(Price(0));
        let least = other.min(self.charge);
        (self.charge - least).worth(less_wear(lowest)) - (other - least).worth(less_wear(highest))
    }
}

/// A car that comes home every day, at its wallbox.
#[derive(Debug, Clone)]
pub(super) struct Car {
    wallbox: Wallbox,
    zone: TimeZone,
    /// The present stay, or else the next.
    stay: Range<Timestamp>,
    /// What it still takes; none while it is away.
    need: Option<Energy>,
    follower: Follower,
}

impl Car {
    pub(super) fn new(wallbox: Wallbox, zone: &TimeZone, start: Timestamp) -> Self {
        let (stay, follower) =
            (stay_after(&wallbox, start, zone), Follower::new(wallbox.spec.response.lag));
        Self { wallbox, zone: zone.clone(), stay, need: None, follower }
    }

    pub(super) fn stop_trading(&mut self) -> WallboxSpec {
        self.wallbox.spec.trades = false;
        self.wallbox.spec
    }

    pub(super) fn stay(&self) -> Option<Stay> {
        self.need.map(|need| Stay::new(need, self.stay.end))
    }

    /// Whether [`Self::stay`] is another one now. A run that begins within a stay gets the part of
    /// the need that falls to the time left.
    pub(super) fn comes_or_goes(&mut self, now: Timestamp) -> bool {
        let goes = now >= self.stay.end;
        if goes {
            self.need = None;
            self.stay = stay_after(&self.wallbox, now, &self.zone);
        }
        let comes = self.need.is_none() && now >= self.stay.start;
        if comes {
            let [left, all] = [&(now..self.stay.end), &self.stay].map(|it| length(it).as_millis());
            self.need = Some(Energy(self.wallbox.spec.need.0 * left / all.max(1)));
        }
        comes || goes
    }

    pub(super) fn power(&mut self, now: Timestamp) -> NetPower {
        let power = self.follower.power(now);
        self.need.map_or(NetPower(0), |_| power)
    }

    pub(super) fn next_event(&self, now: Timestamp) -> Timestamp {
        let edge = [self.stay.start, self.stay.end].into_iter().find(|&edge| edge > now);
        let edge = edge.unwrap_or_else(|| self.wallbox.arrive.next_after(now, &self.zone));
        edge.min(self.follower.next_event(now))
    }

    /// Returns the power that flows.
    pub(super) fn run(
        &mut self,
        set_point: NetPower,
        period: &Range<Timestamp>,
        account: &mut OwnerAccount,
    ) -> NetPower {
        let (asked, time) = (self.follower.follow(set_point, period.start), length(period));
        let Some(need) = &mut self.need else { return NetPower(0) };
        let most = need.0.div_ceil(time.as_millis().max(1)).try_into().unwrap_or(i64::MAX);
        let power = asked.min(NetPower(most));
        account.car_charged += energy(power.0, time);
        *need -= energy(power.0, time).min(*need);
        if period.end >= self.stay.end {
            account.car_missed += *need;
        }
        power
    }
}

/// The first stay that ends after `now`.
fn stay_after(wallbox: &Wallbox, now: Timestamp, zone: &TimeZone) -> Range<Timestamp> {
    let departure = wallbox.spec.depart.next_after(now, zone);
    wallbox.arrive.latest_until(departure, zone)..departure
}
