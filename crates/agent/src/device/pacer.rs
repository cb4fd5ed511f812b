//! Set-points for a wallbox that has steps, or may be set only a few dozen times a day.
//!
//! Such a wallbox cannot follow its fills, so its orders follow it: it orders what it draws. It
//! tries the market for more only while it could go up, and goes up once that has lasted. It goes
//! down as soon as its draw is no longer filled, whether for the price or for the grid's sake.

use std::time::Duration;

use dezent_market::NetPower;

use super::actuator::Actuator;
use super::intent::{Intent, Wish};

const DAY_MS: i64 = 86_400_000;
/// The most changes that can be saved up, as a part of a day's.
const SAVINGS_PART: i64 = 4;
/// It goes down once its draw has gone unfilled for so long.
const CUT_AFTER: Duration = Duration::from_secs(10);
/// So many filled periods make up for one that was not. Cars that take turns at a cap must stop too.
const FORGIVEN_AFTER: u32 = 4;
/// It goes up if more has been there for so long.
const RAISE_AFTER: Duration = Duration::from_secs(10);
/// A try that brings too little ends this soon, since what it buys is not drawn.
const GIVE_UP_AFTER: Duration = Duration::from_secs(2);
/// A cloud or a kettle is borne for so long. A try that failed rests as long.
const PATIENCE: Duration = Duration::from_secs(120);
/// What was drawn without an order, or the reverse, is evened out over about this time.
const EVENING_OUT_MS: i64 = 120_000;
/// A cap goes by the orders, so they may hide no more than this of what flows, in watts.
const MOST_UNDERSTATED: i64 = 200;

/// The power that there was for the car, over some time.
#[derive(Debug, Clone, Copy, Default)]
struct Supply {
    time: Duration,
    watt_millis: i64,
}

impl Supply {
    fn add(&mut self, watts: i64, time: Duration) {
        self.time += time;
        self.watt_millis += watts * millis(time);
    }

    fn mean(&self) -> Option<i64> {
        self.watt_millis.checked_div(millis(self.time))
    }
}

/// All powers are in watts.
#[derive(Debug, Clone)]
pub(super) struct Pacer {
    /// Time saved up, of which each change costs its share of a day. Cuts may overdraw it.
    credit_ms: i64,
    /// Zero without a car that needs something.
    most: i64,
    /// The set-point that the car's need takes.
    needed: i64,
    /// The home's, before the car.
    surplus: i64,
    /// The part of the set-point that was chosen for the surplus, and how long that has lacked.
    own: (i64, Duration),
    /// The part of the set-point that needs no fill.
    firm: i64,
    /// Until it may try for more again.
    rest: Duration,
    since_steered: Duration,
    /// For how long the draw has gone unfilled, of late.
    short: Duration,
    /// Since it has been above the draw.
    ample: Supply,
    /// Whether the latest orders have the car's power as its own, and not as the home's.
    is_own_order: bool,
    /// What is ordered for the car in the period that runs, and what the next evens out.
    ordered: Option<i64>,
    evening_out: i64,
    /// In watt-milliseconds, within the quarter hour: drawn, less ordered.
    unordered: i64,
}

fn millis(time: Duration) -> i64 {
    time.as_millis().min(DAY_MS as u128) as i64
}

impl Pacer {
    pub(super) fn new() -> Self {
        Self {
            credit_ms: DAY_MS / SAVINGS_PART,
            most: 0,
            needed: 0,
            surplus: 0,
            own: (0, Duration::ZERO),
            firm: 0,
            rest: Duration::ZERO,
            since_steered: Duration::ZERO,
            short: Duration::ZERO,
            ample: Supply::default(),
            is_own_order: false,
            ordered: None,
            evening_out: 0,
            unordered: 0,
        }
    }

    pub(super) fn advance(&mut self, drawn: NetPower, time: Duration, begins_quarter_hour: bool) {
        self.credit_ms = (self.credit_ms + millis(time)).min(DAY_MS / SAVINGS_PART);
        self.rest = self.rest.saturating_sub(time);
        self.since_steered += time;
        self.own.1 = if self.surplus < self.own.0 { self.own.1 + time } else { Duration::ZERO };
        self.unordered += self.ordered.map_or(0, |ordered| drawn.0 - ordered) * millis(time);
        if begins_quarter_hour {
            self.unordered = 0;
        }
    }

    /// Takes what the need alone asks for, and gives what is to be ordered as firm.
    pub(super) fn plan(&mut self, need: &Intent, home: NetPower, actuator: &Actuator) -> Intent {
        let (response, most) = (actuator.response, need.range.end().0);
        let covering = |watts: i64| {
            let stepped = watts.unsigned_abs().next_multiple_of(response.step.0.max(1));
            stepped.cast_signed().min(response.at_most(NetPower(most)).0)
        };
        (self.most, self.needed) = (most, covering(need.base.0));
        self.surplus = (-home.0).clamp(0, most);
        if self.own.1 >= PATIENCE.min(2 * response.hold) {
            self.own.0 = self.own.0.min(self.surplus);
        }
        // The margin keeps a need that lies near a step from going back and forth over it.
        let kept = covering(need.base.0 + need.base.0 / 6).max(self.surplus).max(self.own.0);
        self.firm = kept.min(actuator.set_point().0).max(self.needed);
        // A member cannot bid while it sells, so a try begins with the home's own surplus.
        let base = if self.may_try(actuator) { self.firm.max(self.surplus) } else { self.firm };
        (self.is_own_order, self.evening_out) = (actuator.is_reachable, 0);
        // The one is never behind its orders, and what the other draws is not known.
        if (response.hold + response.lag).is_zero() || !actuator.is_reachable {
            self.unordered = 0;
        }
        Intent { base: NetPower(base.min(most)), ..need.clone() }
    }

    /// It bids for no more than it draws, or could draw next.
    pub(super) fn wish(&self, wish: Wish, actuator: &Actuator) -> Wish {
        let drawn = actuator.set_point().min(wish.power);
        if self.may_try(actuator) { wish } else { Wish { power: drawn, ..wish } }
    }

    /// Whether the set-point stands on fills.
    pub(super) fn needs_fills(&self, actuator: &Actuator) -> bool {
        actuator.expected(actuator.set_point()).0 > self.firm
    }

    /// What to add to the member's `firm` power, so that the quarter hour's orders come to what
    /// the car draws. Bills never net buying and selling, so it leaves a sale as it is.
    pub(super) fn even_out(&mut self, firm: NetPower, length: Duration) -> NetPower {
        let watts = self.unordered / EVENING_OUT_MS.max(2 * millis(length));
        let watts = watts.max(-firm.0).max(-MOST_UNDERSTATED);
        self.evening_out = if firm.0 < 0 || watts.abs() < 10 { 0 } else { watts };
        NetPower(self.evening_out)
    }

    /// Moves the set-point for a period of `length`, in which `filled` came on top of `intent`.
    /// After a `sudden` end of outcomes it waits for nothing.
    pub(super) fn steer(
        &mut self,
        actuator: &mut Actuator,
        (intent, filled): (&Intent, NetPower),
        length: Duration,
        is_sudden: bool,
    ) {
        let (response, set_point) = (actuator.response, actuator.set_point().0);
        let time = std::mem::take(&mut self.since_steered).min(length);
        let ordered = actuator.expected(intent.base).0 + filled.0 + self.evening_out;
        self.ordered = self.is_own_order.then_some(ordered);
        let supply = intent.base.0 + filled.0;
        let draw = actuator.expected(NetPower(set_point)).0;
        self.short = match supply < draw {
            true => self.short + time,
            false => self.short.saturating_sub(time / FORGIVEN_AFTER),
        };
        match supply > draw {
            true => self.ample.add(supply, time),
            false => self.ample = Supply::default(),
        }

        let has_lasted = |time: Duration, span: Duration| time + length > span.min(response.hold);
        let most = intent.range.end().0;
        // What is not all that it can take varies, so a tenth is left as a margin.
        let within = |watts: i64| {
            let least = watts.min(response.min_power.0.cast_signed());
            let watts = if watts >= most { most } else { (watts - watts / 10).max(least) };
            response.at_most(NetPower(watts)).0
        };
        let fallback = response.at_most(NetPower(self.firm)).0;
        let possible = response.at_most(NetPower(set_point.min(most))).0;
        let wanted = if possible != set_point {
            // The car has gone or is full, or the wallbox has stated other limits.
            possible.max(self.needed)
        } else if self.needed > set_point && !actuator.is_holding() {
            self.needed.max(within(self.surplus))
        } else if is_sudden || !actuator.is_reachable {
            fallback.min(set_point)
        } else if supply < draw && has_lasted(self.short, CUT_AFTER) {
            // Without credit, it cannot afford to go down step by step.
            let level = if self.credit_ms < 0 { self.needed } else { within(supply).max(fallback) };
            level.min(set_point)
        } else if supply > draw
            && has_lasted(self.ample.time, GIVE_UP_AFTER)
            && self.may_try(actuator)
        {
            let level = within(self.ample.mean().map_or(supply, |mean| mean.min(supply)));
            if level < Self::worth_a_change(actuator) {
                self.rest_from_trying(response.hold);
                set_point
            } else if has_lasted(self.ample.time, RAISE_AFTER) {
                level
            } else {
                set_point
            }
        } else {
            set_point
        };
        if wanted != set_point {
            actuator.set(NetPower(wanted));
            self.credit_ms = (self.credit_ms - Self::cost(actuator)).max(-DAY_MS / SAVINGS_PART);
            self.own = (self.surplus.min(wanted), Duration::ZERO);
            (self.short, self.ample) = Default::default();
        }
    }

    /// Cars that shared too little must not all try again together. The energy is each car's own.
    fn rest_from_trying(&mut self, hold: Duration) {
        let rest = PATIENCE.min(2 * hold);
        let scatter = (self.unordered + self.surplus).rem_euclid(1_009) as u32;
        (self.rest, self.ample) = (rest + rest * scatter / 1_009, Supply::default());
    }

    /// Going up also pays for coming down again.
    fn may_try(&self, actuator: &Actuator) -> bool {
        self.rest.is_zero()
            && !actuator.is_holding()
            && self.credit_ms >= 2 * Self::cost(actuator)
            && actuator.expected(NetPower(self.most)).0 >= Self::worth_a_change(actuator)
    }

    /// The least that it would go up to.
    fn worth_a_change(actuator: &Actuator) -> i64 {
        let (response, set_point) = (actuator.response, actuator.set_point().0);
        let share = response.changes_per_day.map_or(0, |_| set_point / 4);
        set_point + share.max(response.dead_band.0.cast_signed()).max(1)
    }

    fn cost(actuator: &Actuator) -> i64 {
        actuator.response.changes_per_day.map_or(0, |changes| DAY_MS / i64::from(changes.max(1)))
    }
}
