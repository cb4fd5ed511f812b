//! A charger's readings, and the energy that they have not confirmed.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::protocol::MeterReading;
use crate::{NetEnergy, decimal};

/// How old a reading may be when it arrives.
pub(super) const DELAY_MS: i64 = 60_000;
/// Some chargers are read only once a quarter hour.
const LONGEST_SILENCE_MS: i64 = 20 * 60_000;

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Counter {
    pub(super) reading: MeterReading,
    pub(super) read_at: Timestamp,
}

/// What set-points have let flow in one direction, from a time to the end of its slot at most.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Given {
    pub(super) from: Timestamp,
    #[serde(rename = "kwh", with = "decimal")]
    pub(super) energy: NetEnergy,
}

/// The energy of a stay that is not in its account.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Uncounted {
    /// Since the last reading.
    pub(super) given: Vec<Given>,
    /// Before the first reading that the station ever had of the plug.
    pub(super) lead_in: Vec<Given>,
    /// Whether the counters have failed to move under a set-point, and not moved since.
    pub(super) stands_still: bool,
    /// The time between the last two readings.
    pub(super) interval_ms: Option<i64>,
    /// Whether a reading is long overdue. The charger may be cut off, and has then stopped.
    pub(super) is_silent: bool,
    /// The part of `given` for which nothing was ordered.
    #[serde(rename = "unordered_kwh", with = "decimal")]
    pub(super) unordered: NetEnergy,
    /// What was ordered up to the last reading, less what flowed.
    #[serde(rename = "untaken_kwh", with = "decimal")]
    pub(super) untaken: NetEnergy,
}

impl Uncounted {
    /// Whether power has been given for three of the counter's intervals without a reading.
    pub(super) fn is_overdue(&self, now: i64) -> bool {
        let patience = self.interval_ms.map_or(LONGEST_SILENCE_MS, |it| 3 * it);
        let patience = patience.clamp(2 * DELAY_MS, LONGEST_SILENCE_MS);
        self.given.first().is_some_and(|it| now - it.from.as_millisecond() > patience)
    }

    /// A car that is not seen to take power is not believed to have taken any before.
    pub(super) fn believed_lead_in(&self) -> &[Given] {
        if self.stands_still { &[] } else { &self.lead_in }
    }

    pub(super) fn all(&self) -> impl Iterator<Item = &Given> {
        self.believed_lead_in().iter().chain(&self.given)
    }
}
