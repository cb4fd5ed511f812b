//! What vehicles, stations and the recommender say about one stay.

use dezent_market::{Money, NetPower, Price, Watts};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::{Id, Location};
use crate::{Battery, Bill, NetEnergy, Prices, decimal};

/// CP1's request.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Wish {
    /// Now, if left out.
    pub arrival: Option<Timestamp>,
    pub departure: Timestamp,
    pub battery: Battery,
    pub location: Option<Location>,
    pub max_distance_m: Option<u32>,
    pub connector: Option<Id>,
}

/// CP1's answer, best first.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Recommendations {
    pub recommendations: Vec<Recommendation>,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Recommendation {
    pub vehicle: Id,
    pub station: Id,
    pub plug: usize,
    pub arrival: Timestamp,
    pub departure: Timestamp,
    #[serde(rename = "charge_kw", with = "decimal")]
    pub charge: Watts,
    #[serde(rename = "discharge_kw", with = "decimal")]
    pub discharge: Watts,
    pub distance_m: Option<u32>,
    /// The share of the stay for which a local surplus is expected.
    pub surplus_percent: Option<u8>,
    pub expires: Timestamp,
    /// Over all of the above.
    pub signature: String,
}

/// CP5's request.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Authenticate {
    pub recommendation: Recommendation,
}

/// CP2's request.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Reserve {
    pub recommendation: Recommendation,
    pub battery: Battery,
}

/// CP3's request.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Change {
    pub reservation: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub arrival: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub departure: Option<Timestamp>,
    #[serde(rename = "need_kwh", with = "decimal", default)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub need: Option<NetEnergy>,
}

/// CP3's answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "decision")]
pub enum Decision {
    Accept,
    Reject,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StayRequest {
    pub reservation: u64,
    pub action: Action,
    /// On plugging in, if the battery is not as expected. The level to leave with stays.
    #[serde(rename = "initial_kwh", with = "decimal", default)]
    pub initial: Option<NetEnergy>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    Show,
    PlugIn,
    /// Unplugs, or cancels.
    End,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum StayState {
    Reserved,
    Plugged,
    Ended,
}

/// A stay as its driver sees it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reservation {
    pub station: Id,
    #[serde(rename = "reservation")]
    pub number: u64,
    pub vehicle: Id,
    pub plug: usize,
    pub state: StayState,
    pub arrival: Timestamp,
    pub departure: Timestamp,
    #[serde(rename = "need_kwh", with = "decimal")]
    pub need: NetEnergy,
    /// By the departure.
    #[serde(rename = "planned_kwh", with = "decimal")]
    pub planned: NetEnergy,
    /// So far.
    #[serde(rename = "added_kwh", with = "decimal")]
    pub added: NetEnergy,
    #[serde(flatten)]
    pub prices: Prices,
    /// The plan for the slots of `prices`; 0 for those that have passed.
    #[serde(rename = "kw", with = "decimal")]
    pub powers: Vec<NetPower>,
    /// What the bill comes to if the plan is kept.
    #[serde(rename = "expected_ct", with = "decimal")]
    pub expected: Money,
    #[serde(rename = "guaranteed_ct", with = "decimal")]
    pub guaranteed: Price,
    pub warning: Option<String>,
    pub bill: Option<Bill>,
    /// The charger has not sent its counters since the last power, so the bill may still change.
    #[serde(default)]
    pub awaits_counter: bool,
}
