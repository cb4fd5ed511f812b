//! Whether a power is to be believed, by its size and by the counters beside it.

use std::time::Instant;

use jiff::{SignedDuration, Timestamp};

use super::sample::{Counters, Fault, Sample};

/// Many meters give local time without saying where they are.
const CLOCK_TOLERANCE: SignedDuration = SignedDuration::from_hours(24);
/// No home draws this many kW, so a value of this size is in watts.
const SURELY_WATTS: f64 = 100.0;
/// Decimals below this are what a home looks like in kW. In watts, they are hardly worth a trade.
const LIKELY_KILOWATTS: f64 = 30.0;
/// Between two samples, the power may have been anything.
const MOST_EXCESS: f64 = 5.0;
/// Counters that rise this many times faster than the power says point to kW.
const LEAST_SHORTFALL: f64 = 200.0;
const JOULES_PER_KWH: f64 = 3.6e6;

const MAY_BE_KILOWATTS: &str =
    "the power is so small that it may be in kW; say which with --unit W or --unit kW";
const WRONG_SIGN: &str = "the power's sign is against the counter that rises, so it seems wrong; --invert turns it round";
const TOO_LARGE: &str = "the power is far more than the meter's counters show, so it may be a \
    counter itself, or in another unit; check --path and --unit";

#[derive(Debug, Default)]
pub(crate) struct Checks {
    /// A clamp that is on backwards turns the counters round too, so they say nothing of the sign.
    is_inverted: bool,
    has_doubted_clock: bool,
    is_in_watts: Option<bool>,
    /// What the counters last held against the power.
    objection: Option<&'static str>,
    /// How far the counter of the other direction has risen since the power's own last did.
    rise_against: f64,
    stretch: Option<Stretch>,
}

/// The time since the counters last moved.
#[derive(Debug, Clone, Copy)]
struct Stretch {
    counters: Counters,
    arrived: Instant,
    time: Option<Timestamp>,
    least_watts: f64,
    most_watts: f64,
}

impl Checks {
    pub(crate) fn new(is_inverted: bool) -> Self {
        Self { is_inverted, ..Self::default() }
    }

    /// A wrong clock is worth one warning, and does not stop trading.
    pub(crate) fn warning(&mut self, sample: &Sample, clock: Timestamp) -> Option<String> {
        let time = sample.time.filter(|time| time.duration_since(clock).abs() > CLOCK_TOLERANCE)?;
        let day = time.strftime("%Y-%m-%d");
        (!std::mem::replace(&mut self.has_doubted_clock, true))
            .then(|| format!("the meter's clock says {day}; its power is used as it arrives"))
    }

    /// A doubt stands until later samples clear it.
    pub(crate) fn judge(&mut self, sample: &Sample, now: Instant) -> Result<(), Fault> {
        let size = sample.watts.abs();
        if size >= SURELY_WATTS {
            self.is_in_watts = Some(true);
        } else if size < LIKELY_KILOWATTS && size.fract() != 0.0 {
            self.is_in_watts.get_or_insert(false);
        }
        self.follow_counters(sample, now);
        let is_unit_open = sample.may_be_kilowatts && self.is_in_watts == Some(false);
        let doubt = is_unit_open.then_some(MAY_BE_KILOWATTS).or(self.objection);
        doubt.map_or(Ok(()), |cause| Err(Fault::Void(cause.to_owned())))
    }

    fn follow_counters(&mut self, sample: &Sample, arrived: Instant) {
        let Some(counters) = sample.counters else { return };
        let Sample { watts, time, .. } = *sample;
        let fresh = Stretch { counters, arrived, time, least_watts: watts, most_watts: watts };
        let stretch = self.stretch.get_or_insert(fresh);
        stretch.least_watts = stretch.least_watts.min(watts);
        stretch.most_watts = stretch.most_watts.max(watts);
        if stretch.counters != counters {
            let ended = std::mem::replace(stretch, fresh);
            self.compare(&ended, &fresh);
        }
    }

    /// Counters are taken for kWh. Those in Wh only make the power seem small, which is let pass
    /// once it is surely in watts.
    fn compare(&mut self, ended: &Stretch, next: &Stretch) {
        let (before, after) = (ended.counters, next.counters);
        let imported = after.import - before.import;
        let exported = after.export.zip(before.export).map(|(after, before)| after - before);
        // A counter that falls has been reset, or nets the two directions.
        if imported < 0.0 || exported.is_some_and(|rise| rise < 0.0) {
            return;
        }
        let (kwh, step) = (imported + exported.unwrap_or(0.0), before.step().min(after.step()));
        let kwh_at = |watts: f64| watts * ended.seconds_until(next) / JOULES_PER_KWH;
        let (least, most) = (ended.least_watts, ended.most_watts);
        if kwh - step > LEAST_SHORTFALL * kwh_at(most.max(-least)) && (least, most) != (0.0, 0.0) {
            self.is_in_watts.get_or_insert(false);
        }
        let draws = least > 0.0;
        // A power that has changed its sign, or that no counter is there for, proves nothing.
        if !draws && (most >= 0.0 || exported.is_none()) {
            self.rise_against = 0.0;
            return;
        }
        let own_rise = exported.map(|exported| if draws { imported } else { exported });
        self.rise_against = if own_rise == Some(0.0) { self.rise_against + kwh } else { 0.0 };
        // Where each phase is counted by itself, both rise, and the other may be one step ahead.
        self.objection = if self.rise_against > 1.5 * step && !self.is_inverted {
            Some(WRONG_SIGN)
        } else {
            (kwh_at(least.max(-most)) > MOST_EXCESS * (kwh + step)).then_some(TOO_LARGE)
        };
    }
}

impl Stretch {
    /// By the meter's clock if that runs, because messages may arrive in a burst.
    fn seconds_until(&self, next: &Self) -> f64 {
        let by_meter = next.time.zip(self.time).map(|(end, start)| end.duration_since(start));
        let by_arrival = || next.arrived.duration_since(self.arrived).as_secs_f64().max(1.0);
        let runs = |span: &SignedDuration| span.is_positive() && *span < CLOCK_TOLERANCE;
        by_meter.filter(runs).map_or_else(by_arrival, |span| span.as_secs_f64())
    }
}

impl Counters {
    /// The least that they can move by, as far as their decimals show.
    fn step(self) -> f64 {
        let is_whole = |value: f64| (value - value.round()).abs() < 1e-3;
        let values = [self.import, self.export.unwrap_or(0.0)];
        let fits = |step: &f64| values.iter().all(|value| is_whole(value / step));
        [1.0, 0.1, 0.01, 0.001].into_iter().find(fits).unwrap_or(0.000_1)
    }
}
