//! Lays a scenario's profiles over the live market's periods.

use std::ops::Range;
use std::sync::OnceLock;
use std::time::Duration;

use dezent_market::{NetPower, Period};
use dezent_scenario::{Scenario, ScenarioError};
use jiff::{SignedDuration, Timestamp};

#[derive(Debug)]
pub struct Playback {
    scenario: Scenario,
    pub(crate) start: Timestamp,
    pub(crate) periods: u64,
    /// Unset until every agent is connected.
    first_period: OnceLock<Period>,
}

impl Playback {
    /// Without a duration it plays to the end of the data.
    pub fn new(
        scenario: Scenario,
        at: Option<Timestamp>,
        duration: Option<Duration>,
    ) -> Result<Self, ScenarioError> {
        let from = at.unwrap_or_else(|| scenario.default_start());
        let length = scenario.rules.period;
        let least_end = from.checked_add(duration.unwrap_or(length.duration()));
        let least_end = least_end.unwrap_or(Timestamp::MAX);
        scenario.check_range(&(from..least_end))?;

        let data_end = scenario.span().map_or(Timestamp::MAX, |span| span.end);
        let end = if duration.is_some() { least_end } else { data_end };
        let millis = end.duration_since(from).as_millis().max(1) as u64;
        let periods = millis.div_ceil(length.millis().into());
        Ok(Self { scenario, start: from, periods, first_period: OnceLock::new() })
    }

    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    pub(crate) fn begin(&self, first: Period) {
        self.first_period.get_or_init(|| first);
    }

    pub(crate) fn first_period(&self) -> Option<Period> {
        self.first_period.get().copied()
    }

    /// The scenario's time in a live period; none outside the playback.
    pub fn time_of(&self, period: Period) -> Option<Timestamp> {
        let nth = period.0.checked_sub(self.first_period()?.0).filter(|&nth| nth < self.periods)?;
        let millis = nth * u64::from(self.scenario.rules.period.millis());
        self.start.checked_add(SignedDuration::from_millis(millis.cast_signed())).ok()
    }

    /// Empty outside the playback.
    pub(crate) fn powers(&self, period: Period, members: Range<usize>) -> Vec<NetPower> {
        let Some(time) = self.time_of(period) else { return Vec::new() };
        let mut powers = vec![NetPower(0); members.len()];
        self.scenario.fill_power(time, members, &mut powers);
        powers
    }
}
