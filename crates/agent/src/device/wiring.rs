//! A wallbox that is set in amps.

use std::fmt;

use dezent_base::Number;
use dezent_market::Watts;
use serde::Deserialize;

/// On each phase, in tenths of an amp, which is as fine as OCPP sets it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "Number")]
pub struct Current(pub u32);

impl Current {
    pub fn amps(self) -> f64 {
        f64::from(self.0) / 10.0
    }
}

impl TryFrom<Number> for Current {
    type Error = String;

    fn try_from(Number::Value(amps): Number) -> Result<Self, String> {
        if !(0.1..=1_000.0).contains(&amps) {
            return Err(format!("{amps:?} A is out of range; use 0.1 to 1000 A"));
        }
        Ok(Self((amps * 10.0).round() as u32))
    }
}

/// In amps, without the unit.
impl fmt::Display for Current {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.amps().fmt(f)
    }
}

/// How a current becomes a power.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Wiring {
    /// Those that the car charges on.
    pub phases: u8,
    /// Between a phase and neutral.
    pub volts: u16,
}

impl Wiring {
    pub fn watts_per_amp(self) -> u64 {
        u64::from(self.phases) * u64::from(self.volts)
    }

    pub fn power(self, current: Current) -> Watts {
        Watts((u64::from(current.0) * self.watts_per_amp() + 5) / 10)
    }

    /// The nearest.
    pub fn current(self, power: Watts) -> Current {
        let tenths = (10 * power.0 + self.watts_per_amp() / 2) / self.watts_per_amp();
        Current(tenths.try_into().unwrap_or(u32::MAX))
    }
}
