//! What stations, producers and consumers tell the providers, and chargers.

use dezent_market::{NetPower, Watts};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::Id;
use crate::{Invalid, NetEnergy, SlotTariff, Slots, TimeSpan, decimal, require};

const MAX_PLUGS: usize = 200;
const EARTH_RADIUS_M: f64 = 6_371_000.0;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Location {
    pub latitude: f64,
    pub longitude: f64,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Plug {
    #[serde(rename = "charge_kw", with = "decimal")]
    pub charge: Watts,
    #[serde(rename = "discharge_kw", with = "decimal", default)]
    pub discharge: Watts,
    /// Such as `type2` or `ccs`.
    pub connector: Option<Id>,
}

/// CP4. Plugs are numbered from 1.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct StationInfo {
    pub location: Option<Location>,
    #[serde(rename = "connection_kw", with = "decimal")]
    pub connection: Watts,
    pub plugs: Vec<Plug>,
}

/// CP9.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Prosumer {
    /// Such as `solar` or `residential`.
    pub kind: Id,
    /// No forecast counts for more.
    #[serde(rename = "rated_kw", with = "decimal", default)]
    pub rated: Option<NetPower>,
    pub location: Option<Location>,
}

/// CP10.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Profile {
    #[serde(flatten)]
    pub slots: Slots,
    #[serde(rename = "kw", with = "decimal")]
    pub powers: Vec<NetPower>,
}

/// CP8.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Schedule {
    #[serde(flatten)]
    pub profile: Profile,
    /// If left out, the schedule itself.
    #[serde(rename = "unmanaged_kw", with = "decimal", default)]
    pub unmanaged: Option<Vec<NetPower>>,
    /// Of its group, if the station has a seat in one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tariff: Option<SlotTariff>,
}

/// CP11.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Confidence {
    pub confidence: f64,
}

/// CP6 and CP7.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DayRequest {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub day_index: Option<i16>,
}

/// CP12: all of a station's bookings.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Availability {
    pub booked: Vec<Booking>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Booking {
    pub plug: usize,
    pub arrival: Timestamp,
    pub departure: Timestamp,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct SetPoint {
    #[serde(rename = "kw", with = "decimal")]
    pub power: NetPower,
    /// The charger stops then, unless it has heard more.
    pub until: Timestamp,
}

/// A charger's two counters.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct MeterReading {
    #[serde(rename = "charged_kwh", with = "decimal")]
    pub charged: NetEnergy,
    #[serde(rename = "discharged_kwh", with = "decimal", default)]
    pub discharged: NetEnergy,
}

impl Location {
    pub fn check(self) -> Result<(), Invalid> {
        require!(
            self.latitude.abs() <= 90.0 && self.longitude.abs() <= 180.0,
            "a location has a latitude within ±90 and a longitude within ±180"
        );
        Ok(())
    }

    /// As the crow flies.
    pub(crate) fn metres_to(self, other: Self) -> u32 {
        let haversine = |degrees: f64| (1.0 - libm::cos(degrees.to_radians())) / 2.0;
        let widths = [self, other].map(|it| libm::cos(it.latitude.to_radians()));
        let chord = haversine(self.latitude - other.latitude)
            + widths[0] * widths[1] * haversine(self.longitude - other.longitude);
        (2.0 * EARTH_RADIUS_M * libm::asin(chord.clamp(0.0, 1.0).sqrt())).round() as u32
    }
}

impl StationInfo {
    pub fn check(&self) -> Result<(), Invalid> {
        let count = self.plugs.len();
        require!((1..=MAX_PLUGS).contains(&count), "a station has 1 to {MAX_PLUGS} plugs");
        require!(self.connection > Watts::ZERO, "connection_kw must lie above 0");
        require!(
            self.plugs.iter().all(|plug| plug.charge > Watts::ZERO),
            "a plug's charge_kw must lie above 0"
        );
        self.location.map_or(Ok(()), Location::check)
    }

    pub(crate) fn plug(&self, number: usize) -> Option<&Plug> {
        self.plugs.get(number.checked_sub(1)?)
    }

    pub(crate) fn numbered_plugs(&self) -> impl Iterator<Item = (usize, &Plug)> {
        (1..).zip(&self.plugs)
    }
}

impl Prosumer {
    pub fn check(&self) -> Result<(), Invalid> {
        require!(self.rated.is_none_or(|rated| rated.0 > 0), "rated_kw must lie above 0");
        self.location.map_or(Ok(()), Location::check)
    }
}

impl Booking {
    pub(crate) fn window(&self) -> TimeSpan {
        TimeSpan::between(self.arrival, self.departure)
    }
}
