//! Times as people type them, and their place in a scenario's data.

use std::ops::Range;

use dezent_base::{format_time, parse_time};
use dezent_market::NetPower;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp, civil};

use crate::error::{Result, refuse};
use crate::{Scenario, ScenarioError};

/// How many instants the search for a lively start looks at.
const MAX_STARTS_TRIED: i32 = 500;

impl Scenario {
    /// Reads `2016-06-21` or `2016-06-21T13:00`, in the scenario's zone unless it has an offset.
    /// A time in the repeated autumn hour is the first of the two.
    pub fn parse_time(&self, text: &str) -> Result<Timestamp> {
        parse_time(text, &self.timezone).map_err(ScenarioError::new)
    }

    /// `time` in the scenario's zone, as [`Self::parse_time`] reads it back.
    pub fn format_time(&self, time: Timestamp) -> String {
        format_time(time, &self.timezone)
    }

    /// Refuses a range that is empty or reaches beyond the data.
    pub fn check_range(&self, range: &Range<Timestamp>) -> Result<()> {
        let (from, to) = (self.format_time(range.start), self.format_time(range.end));
        if let Some(span) = self.span()
            && (!span.contains(&range.start) || range.end > span.end)
        {
            let (name, covered) = (&self.name, format_range(&span, &self.timezone));
            refuse!("{from} to {to} is not inside the data: {name} covers {covered}");
        }
        if range.is_empty() {
            refuse!("{from} to {to} is empty; the end is exclusive, and must lie after the start");
        }
        Ok(())
    }

    /// Refuses an instant that the data does not cover.
    pub fn check_instant(&self, time: Timestamp) -> Result<()> {
        if let Some(span) = self.span().filter(|span| !span.contains(&time)) {
            let (name, covered) = (&self.name, format_range(&span, &self.timezone));
            refuse!("{} is not inside the data: {name} covers {covered}", self.format_time(time));
        }
        Ok(())
    }

    /// Where a live market has trade to show. In recorded data, it is the hour with the most of it
    /// among up to 500 that are spread over the data.
    pub fn default_start(&self) -> Timestamp {
        self.profiles.default_start().unwrap_or_else(|| self.liveliest_hour())
    }

    fn liveliest_hour(&self) -> Timestamp {
        let range = self.default_range();
        let hours = range.end.duration_since(range.start).as_hours();
        // Sharing no factor with 24, the stride comes by every hour of the day.
        let mut stride = hours / i64::from(MAX_STARTS_TRIED) + 1;
        while stride % 2 == 0 || stride % 3 == 0 {
            stride += 1;
        }
        let mut powers = vec![NetPower(0); self.members.len()];
        let starts =
            (0..MAX_STARTS_TRIED).map(|n| range.start + SignedDuration::from_hours(stride) * n);
        starts
            .take_while(|time| range.contains(time))
            .min_by_key(|time| {
                self.profiles.fill(*time, 0, &mut powers);
                let demand: i64 = powers.iter().map(|power| power.0.max(0)).sum();
                let supply: i64 = powers.iter().map(|power| -power.0.min(0)).sum();
                std::cmp::Reverse((demand.min(supply), demand + supply))
            })
            .unwrap_or(range.start)
    }
}

pub(crate) fn format_range(range: &Range<Timestamp>, zone: &TimeZone) -> String {
    format!("{} to {}", format_time(range.start, zone), format_time(range.end, zone))
}

/// The day that scenarios without dates of their own play: 21 June 2016.
pub(crate) fn midsummer(hour: i8, zone: &TimeZone) -> Timestamp {
    let midnight = civil::date(2016, 6, 21).at(0, 0, 0, 0);
    let clock = midnight + SignedDuration::from_hours(hour.into());
    zone.to_timestamp(clock).expect("2016 is in range in every zone")
}

/// The number of the step of `step_ms` that holds `time`, counted from 1970.
pub(crate) fn tick(time: Timestamp, step_ms: i64) -> i64 {
    time.as_millisecond().div_euclid(step_ms)
}

pub(crate) fn german_time() -> Result<TimeZone> {
    TimeZone::get("Europe/Berlin").map_err(|_| {
        ScenarioError::new("this machine knows no time zone Europe/Berlin; install tzdata")
    })
}
