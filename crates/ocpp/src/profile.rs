//! A limit as a charging profile.

use std::time::Duration;

use dezent_base::Watts;
use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use crate::clock::{TOLERANCE, format, shifted};
use crate::{ProfileKind, Purpose, RateUnit, Settings};

/// Each profile has this id, and so replaces the one before.
pub(crate) const PROFILE_ID: u32 = 1;

/// The most that a car may draw, in both of the units that wallboxes take. Zero pauses it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Limit {
    pub power: Watts,
    /// On each phase.
    pub deciamps: u32,
}

impl Limit {
    pub(crate) fn is_pause(self) -> bool {
        self.power.0 == 0
    }

    pub(crate) fn is_same(self, other: Self, unit: RateUnit) -> bool {
        self.number(unit) == other.number(unit)
    }

    pub(crate) fn describe(self, unit: RateUnit) -> String {
        format!("{} {}", self.number(unit), symbol(unit))
    }

    fn number(self, unit: RateUnit) -> f64 {
        match unit {
            RateUnit::Amps => f64::from(self.deciamps) / 10.0,
            RateUnit::Watts => self.power.0 as f64,
        }
    }
}

fn symbol(unit: RateUnit) -> &'static str {
    match unit {
        RateUnit::Amps => "A",
        RateUnit::Watts => "W",
    }
}

/// One write to the wallbox.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Profile {
    pub(crate) limit: Limit,
    pub(crate) unit: RateUnit,
    /// On the wallbox's clock.
    pub(crate) written: Timestamp,
    /// The one transaction that it is for.
    pub(crate) transaction: Option<i64>,
    /// If not, it only tries the wallbox out.
    pub(crate) has_car: bool,
}

impl Profile {
    /// The expiry stands in it twice, because many wallboxes heed only one of `validTo` and
    /// `duration`. With the duration, no clock can make a limit last longer.
    ///
    /// `running_for` is the transaction's age, if that is known.
    pub(crate) fn payload(&self, settings: &Settings, running_for: Option<Duration>) -> Value {
        let expiry = SignedDuration::try_from(settings.expiry).unwrap_or_default();
        let end = shifted(self.written, expiry);
        let limit = self.limit.number(self.unit);
        let mut schedule = json!({
            "chargingRateUnit": symbol(self.unit),
            "chargingSchedulePeriod":
                [{"startPeriod": 0, "limit": limit, "numberPhases": settings.phases}],
        });
        let kind = match settings.kind {
            ProfileKind::Absolute => {
                // A wallbox whose clock is a little behind must not wait for the start.
                let start = shifted(self.written, -2 * TOLERANCE);
                schedule["startSchedule"] = format(start).into();
                schedule["duration"] = (end.as_second() - start.as_second()).into();
                "Absolute"
            }
            ProfileKind::Relative => {
                if let Some(age) = running_for {
                    schedule["duration"] = (age + settings.expiry).as_secs().into();
                }
                "Relative"
            }
        };
        let purpose = match settings.purpose {
            Purpose::AnyTransaction => "TxDefaultProfile",
            Purpose::OneTransaction => "TxProfile",
        };
        let mut profile = json!({
            "chargingProfileId": PROFILE_ID,
            "stackLevel": settings.stack_level,
            "chargingProfilePurpose": purpose,
            "chargingProfileKind": kind,
            "validTo": format(end),
            "chargingSchedule": schedule,
        });
        if let Some(id) = self.transaction {
            profile["transactionId"] = id.into();
        }
        json!({"connectorId": settings.connector, "csChargingProfiles": profile})
    }
}
