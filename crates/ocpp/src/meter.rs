//! From whatever a wallbox measures to the power that it draws.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use dezent_base::Watts;
use jiff::Timestamp;
use serde::Deserialize;
use serde_json::Value;

const ENERGY: &str = "Energy.Active.Import.Register";
/// No wallbox draws more, so such a value is a fault.
const MOST_WATTS: f64 = 1e6;
/// With times in whole seconds, a shorter mean is too far off.
const SHORTEST_MEAN_S: f64 = 20.0;
/// How long a car takes to reach a new power.
const RAMP: Duration = Duration::from_secs(10);
/// Longer than between two readings.
const QUIET_AFTER: Duration = Duration::from_secs(90);
/// A mean may be off by this much, or by a twentieth, because a counter moves in steps.
const COARSEST_WATTS: f64 = 200.0;

/// All that was measured at one time.
#[derive(Debug, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct MeterValue {
    pub(crate) timestamp: Option<String>,
    sampled_value: Vec<Sample>,
}

#[derive(Debug, Deserialize)]
struct Sample {
    /// A text by the standard, and a number in some firmware.
    value: Value,
    measurand: Option<String>,
    phase: Option<String>,
    unit: Option<String>,
    location: Option<String>,
    context: Option<String>,
}

impl Sample {
    /// In W, Wh, A or V: the value, and what its last digit is worth.
    fn number(&self) -> Option<(f64, f64)> {
        let text = self.value.as_str().map_or_else(|| self.value.to_string(), str::to_owned);
        let is_kilo = self.unit.as_deref().is_some_and(|unit| unit.starts_with(['k', 'K']));
        let scale = if is_kilo { 1e3 } else { 1.0 };
        let decimals = text.trim().split_once('.').map_or(0, |(_, digits)| digits.len().min(9));
        let value = text.trim().parse::<f64>().ok().filter(|value| value.is_finite())?;
        Some((value * scale, scale / 10_f64.powi(decimals as i32)))
    }

    /// None for the total. `L1` and `L1-N` are the same, and `N` or `L1-L2` is no phase of its own.
    fn line(&self) -> Option<&str> {
        self.phase.as_deref().map(|phase| phase.trim_end_matches("-N"))
    }
}

impl MeterValue {
    /// Whether this was sent because a transaction has ended.
    pub(crate) fn is_final(&self) -> bool {
        self.sampled_value.iter().any(|it| it.context.as_deref() == Some("Transaction.End"))
    }

    /// What leaves the wallbox counts before what enters it, where it measures both.
    fn by_line(&self, measurand: &str) -> BTreeMap<Option<&str>, (f64, f64)> {
        let is_it = |it: &&Sample| it.measurand.as_deref().unwrap_or(ENERGY) == measurand;
        let mut samples: Vec<_> = self.sampled_value.iter().filter(is_it).collect();
        samples.sort_by_key(|it| it.location.as_deref() != Some("Inlet"));
        let numbers = samples.into_iter().filter_map(|it| Some((it.line(), it.number()?)));
        numbers.filter(|(line, _)| matches!(line, None | Some("L1" | "L2" | "L3"))).collect()
    }

    fn total(&self, measurand: &str) -> Option<(f64, f64)> {
        let lines = self.by_line(measurand);
        let sum = || lines.values().copied().reduce(|a, b| (a.0 + b.0, a.1 + b.1));
        lines.get(&None).copied().or_else(sum)
    }

    /// A current without a phase is left out: it is one phase's in some makes and the sum in
    /// others.
    fn watts_by_current(&self, phases: u8, usual_volts: u32) -> Option<f64> {
        let (mut amps, volts) = (self.by_line("Current.Import"), self.by_line("Voltage"));
        if phases > 1 || amps.len() > 1 {
            amps.remove(&None);
        }
        let measured =
            |line| volts.get(line).map(|it| it.0).filter(|it| (90.0..280.0).contains(it));
        let watts =
            amps.iter().map(|(line, it)| it.0 * measured(line).unwrap_or(usual_volts.into()));
        watts.reduce(|a, b| a + b)
    }
}

#[derive(Debug, Default)]
pub(crate) struct Meter {
    /// The count in Wh from which the next mean is taken.
    counted: Option<(Timestamp, f64)>,
    changed: Option<Instant>,
    measured: Option<Instant>,
}

impl Meter {
    /// The power is about to change, so a mean across this moment would say nothing.
    pub(crate) fn restart_mean(&mut self, now: Instant) {
        (self.counted, self.changed) = (None, Some(now));
    }

    pub(crate) fn has_measured(&self) -> bool {
        self.measured.is_some()
    }

    /// Whether there has been neither a change nor a power for so long that none is on its way.
    pub(crate) fn is_quiet(&self, now: Instant) -> bool {
        self.changed.max(self.measured).is_none_or(|latest| now - latest >= QUIET_AFTER)
    }

    /// `time` is on the wallbox's clock.
    pub(crate) fn power(
        &mut self,
        value: &MeterValue,
        time: Timestamp,
        (phases, volts): (u8, u32),
        now: Instant,
    ) -> Option<Watts> {
        let direct = value.total("Power.Active.Import").map(|(watts, _)| watts);
        let watts = direct.or_else(|| value.watts_by_current(phases, volts));
        let is_steady = self.changed.is_none_or(|changed| now - changed >= RAMP);
        let watts = watts.or_else(|| is_steady.then(|| self.mean(value, time))?)?;
        // An idle meter may show a little less than nothing.
        (-COARSEST_WATTS..MOST_WATTS).contains(&watts).then(|| {
            self.measured = Some(now);
            Watts(watts.round() as u64)
        })
    }

    fn mean(&mut self, value: &MeterValue, time: Timestamp) -> Option<f64> {
        let (count, step) = value.total(ENERGY)?;
        let (since, first) = *self.counted.get_or_insert((time, count));
        let (seconds, gain) = (time.duration_since(since).as_secs_f64(), count - first);
        let has_gone_back = seconds < 0.0 || gain < 0.0;
        let is_sharp = gain >= 20.0 * step || step * 3_600.0 <= COARSEST_WATTS * seconds;
        if !has_gone_back && (seconds < SHORTEST_MEAN_S || !is_sharp) {
            return None;
        }
        self.counted = Some((time, count));
        (!has_gone_back).then(|| gain * 3_600.0 / seconds)
    }
}
