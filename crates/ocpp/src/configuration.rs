//! The few keys of a wallbox's own configuration that we read or change.

use std::ops::RangeInclusive;

use serde_json::Value;

use crate::{RateUnit, Settings};

const UNITS: &str = "ChargingScheduleAllowedChargingRateUnit";
const INTERVAL: &str = "MeterValueSampleInterval";
const MEASURANDS: &str = "MeterValuesSampledData";
const USABLE_INTERVAL_S: RangeInclusive<u32> = 1..=60;
const WANTED_INTERVAL_S: &str = "30";

/// Measurands are not among them by default: asking for those sends one make into a boot loop.
pub(crate) fn keys_to_ask(settings: &Settings) -> Vec<&'static str> {
    let keys = [
        settings.unit.is_none().then_some(UNITS),
        settings.sets_meter_interval.then_some(INTERVAL),
        settings.measurands.is_some().then_some(MEASURANDS),
    ];
    keys.into_iter().flatten().collect()
}

#[derive(Debug, Default)]
pub(crate) struct Configuration {
    /// What the wallbox has named, or has accepted. Amps come first.
    pub(crate) unit: Option<RateUnit>,
    /// The keys that are still to be written, with their values.
    pub(crate) changes: Vec<(&'static str, String)>,
}

impl Configuration {
    /// A key is written only if it is known to be wrong, or if the owner has named its value.
    pub(crate) fn read(answer: &Value, settings: &Settings) -> Self {
        let value = |key: &str| {
            let mut entries = answer["configurationKey"].as_array()?.iter();
            let is_it =
                |it: &&Value| it["key"].as_str().is_some_and(|it| it.eq_ignore_ascii_case(key));
            entries.find(is_it)?["value"].as_str().map(|value| value.replace(' ', ""))
        };
        let unit = value(UNITS).and_then(|units| match units.to_lowercase().as_str() {
            "power" | "w" => Some(RateUnit::Watts),
            units => units.contains("current").then_some(RateUnit::Amps),
        });
        let mut changes = Vec::new();
        let interval = value(INTERVAL).and_then(|seconds| seconds.parse().ok());
        if settings.sets_meter_interval
            && interval.is_some_and(|seconds| !USABLE_INTERVAL_S.contains(&seconds))
        {
            changes.push((INTERVAL, WANTED_INTERVAL_S.to_owned()));
        }
        if let Some(wanted) = &settings.measurands
            && value(MEASURANDS).as_ref() != Some(wanted)
        {
            changes.push((MEASURANDS, wanted.clone()));
        }
        Self { unit, changes }
    }
}
