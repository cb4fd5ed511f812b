//! What a device is and what its owner allows, checked and complete.

use std::fmt;
use std::time::Duration;

use dezent_base::ClockTime;
use dezent_market::{Energy, NetPower, Price, Watts};

use super::{Share, Wiring};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Device {
    Battery,
    Wallbox,
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Battery => "battery",
            Self::Wallbox => "wallbox",
        })
    }
}

/// How a device follows its set-points. The default follows any of them at once.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Response {
    /// A set-point is zero, or at least this.
    pub min_power: Watts,
    /// A set-point is a multiple of this, unless it is zero.
    pub step: Watts,
    /// A smaller change is not made.
    pub dead_band: Watts,
    /// How long a set-point stands at least.
    pub hold: Duration,
    /// From a new set-point until the grid meter shows it.
    pub lag: Duration,
    /// About how often in a day the set-point may change.
    pub changes_per_day: Option<u16>,
}

impl Response {
    pub const REAL_BATTERY: Self = Self {
        min_power: Watts(50),
        step: Watts(0),
        dead_band: Watts(25),
        hold: Duration::from_secs(5),
        lag: Duration::from_secs(5),
        changes_per_day: None,
    };
    /// The least is 6 A on one phase, and a step 1 A.
    pub const REAL_WALLBOX: Self = Self {
        min_power: Watts(1_380),
        step: Watts(0),
        dead_band: Watts(230),
        hold: Duration::from_secs(60),
        lag: Duration::from_secs(10),
        changes_per_day: Some(48),
    };

    /// The strongest set-point that does not go beyond `power`.
    pub fn at_most(&self, power: NetPower) -> NetPower {
        let watts = power.0 - power.0 % self.step.0.max(1).cast_signed();
        NetPower(if watts.unsigned_abs() >= self.min_power.0 { watts } else { 0 })
    }
}

/// The set-points that a device itself says it takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Reach {
    pub charge: Watts,
    pub discharge: Watts,
    /// Other than zero.
    pub least: Watts,
    pub step: Watts,
}

impl Reach {
    /// A set-point has to suit both the owner's keys and the device.
    pub(super) fn narrow(&self, response: Response) -> Response {
        let step = match self.step.0 {
            0 => response.step,
            own => Watts(response.step.0.max(1).next_multiple_of(own)),
        };
        let least = response.min_power.max(self.least).0.next_multiple_of(step.0.max(1));
        Response { min_power: Watts(least), step, ..response }
    }
}

/// Charge is counted as what the battery can deliver, so all losses fall on charging.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct BatterySpec {
    pub capacity: Energy,
    pub charge_power: Watts,
    pub discharge_power: Watts,
    /// Of the round trip.
    pub efficiency: Share,
    /// For each kWh discharged.
    pub wear: Price,
    /// The charge that is never used.
    pub reserve: Energy,
    /// The charge that a simulated battery starts with.
    pub initial: Energy,
    pub buy_limit: Option<Price>,
    pub sell_limit: Option<Price>,
    /// While the reserve asks no more, it charges with firm power.
    pub firm_limit: Option<Price>,
    /// If not, it only stores its home's surplus and serves its home.
    pub trades: bool,
    pub response: Response,
}

impl BatterySpec {
    #[must_use]
    pub fn within(self, reach: &Reach) -> Self {
        Self {
            charge_power: self.charge_power.min(reach.charge),
            discharge_power: self.discharge_power.min(reach.discharge),
            response: reach.narrow(self.response),
            ..self
        }
    }

    /// The most in either direction.
    pub fn power(&self) -> Watts {
        self.charge_power.max(self.discharge_power)
    }

    /// The charge after `power` has flowed for `time`. Positive power charges.
    pub fn charge_after(&self, charge: Energy, power: NetPower, time: Duration) -> Energy {
        let energy = Energy(u128::from(power.0.unsigned_abs()) * time.as_millis());
        if power.0 > 0 {
            self.capacity.min(charge + self.efficiency.of(energy))
        } else {
            Energy(charge.0.saturating_sub(energy.0))
        }
    }

    /// The power that comes closest to `target` within `time`, and does not pass it.
    pub fn power_toward(&self, charge: Energy, target: Energy, time: Duration) -> NetPower {
        let (gap, millis) = (charge.0.abs_diff(target.0), time.as_millis().max(1));
        let limited = |watts: u128, most: Watts| watts.min(most.0.into()) as i64;
        NetPower(if target > charge {
            let watts = gap * 10_000 / (millis * self.efficiency.basis_points() as u128);
            limited(watts, self.charge_power)
        } else {
            -limited(gap / millis, self.discharge_power)
        })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct WallboxSpec {
    pub power: Watts,
    /// None if it is set in watts.
    pub wiring: Option<Wiring>,
    /// What a stay needs from the wallbox, unless its driver says otherwise.
    pub need: Energy,
    pub depart: ClockTime,
    pub buy_limit: Option<Price>,
    /// While the reserve asks no more, it charges with firm power.
    pub firm_limit: Option<Price>,
    /// If not, it charges at full power from the start.
    pub trades: bool,
    pub response: Response,
}

impl WallboxSpec {
    /// Its power is zero if nothing suits both.
    #[must_use]
    pub fn within(self, reach: &Reach) -> Self {
        let response = reach.narrow(self.response);
        let power = response.at_most(NetPower(self.power.min(reach.charge).0.cast_signed()));
        Self { power: Watts(power.0.unsigned_abs()), response, ..self }
    }
}
