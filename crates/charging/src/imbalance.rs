//! Expected supply and demand, and the room that they leave for cars.

use dezent_market::{NetPower, Watts};
use serde::{Deserialize, Serialize};

use crate::{Invalid, Slots, TimeSpan, decimal};

/// Mean powers, slot by slot.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Imbalance {
    #[serde(flatten)]
    pub slots: Slots,
    #[serde(rename = "supply_kw", with = "decimal")]
    pub supply: Vec<NetPower>,
    /// Without the stations.
    #[serde(rename = "demand_kw", with = "decimal")]
    pub demand: Vec<NetPower>,
    /// The stations' schedules.
    #[serde(rename = "charging_kw", with = "decimal")]
    pub charging: Vec<NetPower>,
    /// What the stations would draw if every car charged on arrival.
    #[serde(rename = "unmanaged_kw", with = "decimal")]
    pub unmanaged: Vec<NetPower>,
    /// The highest recent shortage, had every car charged on arrival.
    #[serde(rename = "recent_peak_kw", with = "decimal")]
    pub recent_peak: NetPower,
    /// The highest recent `unmanaged`.
    #[serde(rename = "recent_charging_peak_kw", with = "decimal")]
    pub recent_charging_peak: NetPower,
    /// From 0 to 1.
    pub confidence: f64,
}

/// What one station may draw and feed in without making a new peak.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Room {
    slots: Slots,
    /// To charge and to discharge.
    powers: Vec<(NetPower, NetPower)>,
}

impl Imbalance {
    pub fn empty(slots: Slots, count: usize) -> Self {
        let zeros = vec![NetPower(0); count];
        Self {
            slots,
            supply: zeros.clone(),
            demand: zeros.clone(),
            charging: zeros.clone(),
            unmanaged: zeros,
            recent_peak: NetPower(0),
            recent_charging_peak: NetPower(0),
            confidence: 0.0,
        }
    }

    pub fn check(&self) -> Result<(), Invalid> {
        crate::require!(
            self.supply.iter().chain(&self.demand).all(|power| power.0 >= 0),
            "supply_kw and demand_kw cannot be negative"
        );
        Slots::check_lists(&[
            ("supply_kw", self.supply.len()),
            ("demand_kw", self.demand.len()),
            ("charging_kw", self.charging.len()),
            ("unmanaged_kw", self.unmanaged.len()),
        ])
    }

    pub fn windows(&self) -> impl Iterator<Item = TimeSpan> + use<> {
        self.slots.windows(self.supply.len())
    }

    /// Each slot's supply and demand, with the stations on the side where they are.
    pub(crate) fn sides(&self) -> impl Iterator<Item = (NetPower, NetPower)> {
        let slots = self.supply.iter().zip(&self.demand).zip(&self.charging);
        slots.map(|((&supply, &demand), &cars)| {
            (supply - cars.min(NetPower(0)), demand + cars.max(NetPower(0)))
        })
    }

    /// Each slot's shortage; a surplus is negative.
    pub fn net(&self) -> impl Iterator<Item = NetPower> {
        self.sides().map(|(supply, demand)| demand - supply)
    }

    pub(crate) fn net_at(&self, time: i64) -> Option<NetPower> {
        let index = self.slots.index(time);
        Some(*self.demand.get(index)? - self.supply[index] + self.charging[index])
    }

    /// The highest shortage and the highest charging, if every car charged on arrival. `more` is
    /// the unmanaged power of a station that is not counted in here.
    pub fn unmanaged_peaks(&self, more: &[NetPower]) -> (NetPower, NetPower) {
        let recent = (self.recent_peak, self.recent_charging_peak);
        (0..self.supply.len()).fold(recent, |(peak, charging_peak), index| {
            let cars = self.unmanaged[index] + more.get(index).copied().unwrap_or_default();
            (peak.max(self.demand[index] - self.supply[index] + cars), charging_peak.max(cars))
        })
    }

    /// The room of a station that is not counted in here, and whose cars would draw `unmanaged`.
    /// Planned charging stays below both of those peaks, and discharging within the shortage.
    pub fn room(&self, unmanaged: &[NetPower], strongest_car: Watts) -> Room {
        let (peak, charging_peak) = self.unmanaged_peaks(unmanaged);
        // One car is no herd.
        let charging_peak = charging_peak.max(NetPower(strongest_car.0.cast_signed()));
        let powers = self.net().zip(&self.charging).map(|(net, &others)| {
            ((peak - net).min(charging_peak - others).max(NetPower(0)), net.max(NetPower(0)))
        });
        Room { slots: self.slots, powers: powers.collect() }
    }
}

impl Room {
    /// To charge and to discharge; none beyond the forecast.
    pub(crate) fn at(&self, time: i64) -> Option<(NetPower, NetPower)> {
        self.powers.get(self.slots.index(time)).copied()
    }
}
