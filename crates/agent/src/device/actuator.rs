//! From what was traded to set-points that a slow device can follow.
//!
//! Fills change twice a second and a set-point cannot. But bills compare energy by the quarter
//! hour, so what a set-point has missed is made up for within it.

use std::ops::RangeInclusive;
use std::time::Duration;

use dezent_market::{NetPower, Watts};

use super::Response;
use super::intent::Intent;

/// How long a device that fell short of its set-point is not counted on for more.
const DOUBT: Duration = Duration::from_secs(300);
/// A device's own measurement is off by this much without a cause.
const NOISE: Watts = Watts(100);

#[derive(Debug, Clone)]
pub(super) struct Actuator {
    pub(super) response: Response,
    /// Whether set-points get to the device. If not, its power counts as the home's.
    pub(super) is_reachable: bool,
    set_point: NetPower,
    /// The set-point before this one.
    previous: NetPower,
    since_change: Duration,
    is_held: bool,
    /// The power that the device reported once it had had time to follow.
    measured: Option<NetPower>,
    /// The latest report, also one from while it was on its way.
    reported: Option<NetPower>,
    /// Whether the home's power was read while it counted as a part of that.
    pub(super) is_in_home: bool,
    /// For charging and for discharging: all that it last managed, and how long that holds.
    shortfall: [Option<(i64, Duration)>; 2],
    base: NetPower,
    filled: NetPower,
    /// For buying and for selling: the fills' mean, of late.
    recent: [i64; 2],
    /// For buying and for selling, in watt-milliseconds: the fills less what the set-points did
    /// about them. Bills never net the two.
    owed: [i64; 2],
}

/// The charging and the discharging part.
fn parts(power: NetPower) -> [i64; 2] {
    [power.0.max(0), (-power.0).max(0)]
}

impl Actuator {
    pub(super) fn new(response: Response) -> Self {
        Self {
            response,
            is_reachable: true,
            set_point: NetPower(0),
            previous: NetPower(0),
            // Nothing was set before, so no reading is too old.
            since_change: Duration::from_secs(u32::MAX.into()),
            is_held: false,
            measured: None,
            reported: None,
            is_in_home: false,
            shortfall: [None; 2],
            base: NetPower(0),
            filled: NetPower(0),
            recent: [0; 2],
            owed: [0; 2],
        }
    }

    pub(super) fn set_point(&self) -> NetPower {
        self.set_point
    }

    /// What the device is taken to be doing.
    pub(super) fn power(&self) -> NetPower {
        self.measured.filter(|_| self.is_reachable).unwrap_or(self.expected(self.set_point))
    }

    /// [`Self::power`], but for a set-point that may have yet to act. Most act before their lag is up.
    pub(super) fn flowing(&self) -> NetPower {
        if self.was_settled(Duration::ZERO) || !self.is_reachable {
            return self.power();
        }
        self.reported.unwrap_or(self.expected(self.previous))
    }

    /// Returns the power that thereby stops being the home's, if that is known.
    pub(super) fn set_reachable(&mut self, is_reachable: bool) -> Option<NetPower> {
        if std::mem::replace(&mut self.is_reachable, is_reachable) && !is_reachable {
            self.reported = None;
        }
        let was_in_home = is_reachable && std::mem::take(&mut self.is_in_home);
        self.reported.filter(|_| was_in_home)
    }

    pub(super) fn is_holding(&self) -> bool {
        self.is_held && self.since_change < self.response.hold
    }

    /// What the device can be counted on to make of `power`.
    pub(super) fn expected(&self, power: NetPower) -> NetPower {
        let [up, down] = self.shortfall.map(|it| it.map_or(i64::MAX, |(watts, _)| watts));
        NetPower(if self.is_reachable { power.0.clamp(-down, up) } else { 0 })
    }

    /// Whether the device had followed its set-point `age` ago.
    pub(super) fn was_settled(&self, age: Duration) -> bool {
        self.since_change >= self.response.lag + age
    }

    pub(super) fn report(&mut self, power: NetPower) {
        self.reported = Some(power);
        if !self.was_settled(Duration::ZERO) {
            return;
        }
        self.measured = Some(power);
        let (asked, done) = (parts(self.set_point), parts(power));
        for (side, shortfall) in self.shortfall.iter_mut().enumerate() {
            let tolerance = (asked[side] / 10).max(self.response.dead_band.max(NOISE).0 as i64);
            if done[side] + tolerance < asked[side] {
                *shortfall = Some((done[side], DOUBT));
            } else {
                shortfall.take_if(|(watts, _)| done[side] > *watts + tolerance);
            }
        }
    }

    /// One car says nothing about the next, nor a sensor that has failed about the present.
    pub(super) fn forget_device(&mut self) {
        (self.measured, self.reported, self.shortfall) = (None, None, [None; 2]);
    }

    pub(super) fn advance(&mut self, time: Duration, begins_quarter_hour: bool) {
        self.since_change += time;
        for shortfall in &mut self.shortfall {
            *shortfall = shortfall.and_then(|(watts, left)| Some((watts, left.checked_sub(time)?)));
        }
        let due = parts(self.filled);
        let [millis, inertia] = [time, self.inertia()].map(|it| it.as_millis() as i64);
        let weight = millis.min(inertia);
        for (recent, due) in self.recent.iter_mut().zip(due) {
            *recent += (due - *recent) * weight / inertia.max(1);
        }
        if begins_quarter_hour {
            self.owed = [0; 2];
            return;
        }
        let done = parts(self.set_point - self.base);
        for (side, owed) in self.owed.iter_mut().enumerate() {
            *owed += (due[side] - done[side]) * millis;
        }
    }

    /// Follows `intent` and the net of its fills, as far as the device allows. What is owed is
    /// spread over twice the `horizon`, so that a set-point which stands that long cannot overshoot.
    pub(super) fn steer(
        &mut self,
        intent: &Intent,
        filled: NetPower,
        horizon: Duration,
        may: bool,
    ) {
        (self.base, self.filled) = (intent.base, filled);
        let millis = 2 * horizon.as_millis().max(1) as i64;
        let mut due = parts(filled);
        if !self.inertia().is_zero() {
            // A fill that does not last must not be held: too much can never be taken back.
            due = [0, 1].map(|side| due[side].min(self.recent[side]));
        }
        let [buy, sell] = [0, 1].map(|side| (due[side] + self.owed[side] / millis).max(0));
        let wanted = self.feasible(intent.base + NetPower(buy - sell), &intent.range);

        let step = (wanted - self.set_point).0.unsigned_abs();
        let is_worth_it = step >= self.response.dead_band.0 || wanted.0 == 0;
        let is_due = may && !self.is_holding();
        // Full, empty, unplugged or lost sight of: that waits for nothing.
        let must_stop =
            self.set_point.0 != 0 && self.feasible(self.set_point, &intent.range).0 == 0;
        if must_stop || (is_due && is_worth_it) {
            self.set(wanted);
        }
    }

    pub(super) fn end_hold(&mut self) {
        self.is_held = false;
    }

    /// Nothing is traded any more, so nothing is owed.
    pub(super) fn drop_fills(&mut self) {
        (self.filled, self.owed) = (NetPower(0), [0; 2]);
    }

    /// Within the range, and zero or at least the minimum. A device that runs keeps to its minimum
    /// until half of that would do.
    fn feasible(&self, power: NetPower, range: &RangeInclusive<NetPower>) -> NetPower {
        let least = self.response.min_power.0 as i64;
        let runs = power.0.signum() == self.set_point.0.signum() && 2 * power.0.abs() >= least;
        let watts = if runs { power.0.signum() * power.0.abs().max(least) } else { power.0 };
        self.response.at_most(NetPower(watts.clamp(range.start().0, range.end().0)))
    }

    fn inertia(&self) -> Duration {
        self.response.hold + self.response.lag
    }

    pub(super) fn set(&mut self, set_point: NetPower) {
        if set_point != self.set_point {
            self.previous = self.set_point;
            (self.set_point, self.since_change, self.measured) = (set_point, Duration::ZERO, None);
            self.is_held = true;
        }
    }
}
