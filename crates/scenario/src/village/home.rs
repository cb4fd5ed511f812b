//! A household: appliances that switch on and off, and maybe a roof, a heat pump and a car.

use super::weather::Conditions;
use crate::noise::Noise;

/// How busy a household is in each hour of the day.
const WORKDAY: [f64; 24] = [
    0.2, 0.1, 0.05, 0.05, 0.05, 0.2, 0.7, 0.9, 0.6, 0.5, 0.5, 0.7, //
    0.9, 0.7, 0.5, 0.5, 0.7, 1.0, 1.4, 1.4, 1.1, 0.9, 0.7, 0.4,
];
const DAY_OFF: [f64; 24] = [
    0.3, 0.15, 0.05, 0.05, 0.05, 0.05, 0.2, 0.5, 0.9, 1.1, 1.1, 1.4, //
    1.4, 1.0, 0.8, 0.8, 0.8, 1.0, 1.3, 1.3, 1.1, 0.9, 0.7, 0.5,
];
/// The chance that a car is charging, in each hour of the day.
const CHARGING: [f64; 24] = [
    0.1, 0.05, 0.02, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.02, 0.02, 0.02, //
    0.02, 0.02, 0.02, 0.02, 0.05, 0.15, 0.25, 0.3, 0.3, 0.25, 0.2, 0.15,
];

/// Something that a busy household uses by chance, for a fixed time.
struct Appliance {
    watts: f64,
    seconds: i64,
    chance: f64,
    /// Its thermostat or drum is on for half of each cycle of this length.
    cycle_seconds: Option<i64>,
}

const APPLIANCES: [Appliance; 4] = [
    // Lamps and screens
    Appliance { watts: 140.0, seconds: 1_500, chance: 0.7, cycle_seconds: None },
    // Kettle, toaster, hair dryer
    Appliance { watts: 1_900.0, seconds: 150, chance: 0.015, cycle_seconds: None },
    // Hob and oven
    Appliance { watts: 2_200.0, seconds: 1_800, chance: 0.09, cycle_seconds: Some(40) },
    // Washing machine, dryer, dishwasher
    Appliance { watts: 1_400.0, seconds: 4_200, chance: 0.12, cycle_seconds: Some(660) },
];

#[derive(Debug)]
pub(super) struct Home {
    noise: Noise,
    /// Keeps the homes' appliances from switching in step.
    phase_seconds: i64,
    /// How much later than others this household rises and goes to bed.
    lateness_seconds: i64,
    size: f64,
    standby_watts: f64,
    roof_watts: f64,
    heat_pump_watts: f64,
    charger_watts: f64,
}

impl Home {
    /// `solar_share` is the chance that it has a solar roof.
    pub fn new(name: &str, solar_share: f64) -> Self {
        let noise = Noise::named(name);
        let draw = |what: &str| Noise::named(&format!("{name} {what}"));
        let maybe = |what: &str, chance: f64, low: f64, high: f64| {
            if draw(what).unit() < chance { draw(what).at(0).between(low, high) } else { 0.0 }
        };
        Self {
            noise,
            phase_seconds: draw("phase").between(0.0, 86_400.0) as i64,
            lateness_seconds: draw("lateness").between(-3_600.0, 3_600.0) as i64,
            size: draw("size").between(0.6, 1.4),
            standby_watts: draw("standby").between(50.0, 130.0),
            roof_watts: maybe("roof", solar_share, 3_000.0, 10_000.0),
            heat_pump_watts: maybe("heat pump", 0.15, 1_500.0, 2_500.0),
            charger_watts: maybe("car", 0.15, 2_300.0, 3_700.0),
        }
    }

    pub fn has_roof(&self) -> bool {
        self.roof_watts > 0.0
    }

    /// Net watts, with `sun` as the share of its peak that a roof gives.
    pub fn watts(&self, now: &Conditions, sun: f64) -> f64 {
        let second = now.second + self.phase_seconds;
        let hour = ((now.clock - self.lateness_seconds).rem_euclid(86_400) / 3_600) as usize;
        let routine = if now.is_workday { WORKDAY[hour] } else { DAY_OFF[hour] };
        let busy = routine * self.size * (0.85 + 0.3 * now.cold);
        let happens = |what: i64, seconds: i64, chance: f64| {
            self.noise.at(what).at(second.div_euclid(seconds)).unit() < chance
        };
        let is_on =
            |cycle: i64, share: f64| (second.rem_euclid(cycle) as f64) < cycle as f64 * share;

        let mut watts = self.standby_watts - self.roof_watts * sun;
        for (what, appliance) in (0..).zip(&APPLIANCES) {
            if happens(what, appliance.seconds, appliance.chance * busy)
                && appliance.cycle_seconds.is_none_or(|cycle| is_on(cycle, 0.5))
            {
                watts += appliance.watts;
            }
        }
        let fridge = if is_on(2_300, 0.35) { 90.0 } else { 0.0 };
        if is_on(3_100, 0.04 + 0.5 * now.cold * now.cold) {
            watts += self.heat_pump_watts;
        }
        if self.charger_watts > 0.0 && happens(-1, 9_000, CHARGING[hour]) {
            watts += self.charger_watts;
        }
        watts + fridge
    }
}
