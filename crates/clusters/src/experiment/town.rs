//! What stands in for the paper's data: a Dutch town on a clear 1 July.

use std::f64::consts::TAU;
use std::ops::Range;

use dezent_base::{Generation, Location};
use jiff::{SignedDuration, Timestamp};

use crate::dice::{Dice, Purpose};
use crate::{Forecast, Member, Site};

/// A household's mean watts in each hour of a summer day: 8.0 kWh.
const HOUSEHOLD_WATTS: [f64; 24] = [
    290.0, 230.0, 200.0, 190.0, 185.0, 190.0, 225.0, 290.0, 325.0, 340.0, 345.0, 350.0, //
    360.0, 350.0, 340.0, 340.0, 370.0, 460.0, 470.0, 445.0, 430.0, 440.0, 460.0, 390.0,
];
const LOAD_VARIATION: f64 = 0.2;
/// What a roof gives with the sun overhead.
const ROOF_WATTS: f64 = 1_600.0;
const GENERATOR_WATTS: f64 = 10_000.0;
const SQUARE_METRES_PER_AGENT: f64 = 2_000.0;
const CENTRE: Location = Location::constant(52.0, 4.36);
/// 1 July 2015 at 00:00 in Dutch summer time, where the sun is highest at 13:45.
const MIDNIGHT: Timestamp = Timestamp::constant(1_435_701_600, 0);
const SOLAR_NOON: f64 = 13.75;
const DECLINATION_DEGREES: f64 = 23.1;

/// The shares of agents that have a solar roof, and that are a generator. The rest only consume.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
pub struct Mix {
    pub prosumer_percent: u8,
    pub producer_percent: u8,
}

/// Agents spread evenly over a square that grows with their number.
#[derive(Debug)]
pub struct Town {
    pub sites: Vec<Site>,
    /// Each agent's load in each hour, in watts.
    loads: Vec<[f64; 24]>,
    /// All agents in a random order. Producers are taken from its end, prosumers from its start.
    lots: Vec<usize>,
}

impl Town {
    pub fn new(agents: usize, seed: u64) -> Self {
        let mut dice = Dice::new(seed, Purpose::Addresses, 0);
        let half = (agents as f64 * SQUARE_METRES_PER_AGENT).sqrt() / 2.0;
        let mut site = || {
            let location = CENTRE.moved(dice.between(-half, half), dice.between(-half, half));
            Site { location, realm: 0 }
        };
        let mut sites: Vec<_> = (0..agents).map(|_| site()).collect();
        sites.sort_by(|a, b| a.location.latitude().total_cmp(&b.location.latitude()));

        let mut dice = Dice::new(seed, Purpose::Loads, 0);
        // The mean of three even draws is close to a normal one, and has a hard limit.
        let mut varied = |watts: f64| {
            let draws = [(); 3].map(|()| dice.between(-LOAD_VARIATION, LOAD_VARIATION));
            watts * (1.0 + draws.iter().sum::<f64>() / 3.0)
        };
        let loads = (0..agents).map(|_| HOUSEHOLD_WATTS.map(&mut varied)).collect();
        let mut lots: Vec<_> = (0..agents).collect();
        dice.choose(&mut lots, agents);
        Self { sites, loads, lots }
    }

    /// One sample an hour, as in the paper.
    ///
    /// # Panics
    /// If `hours` is empty or not within a day.
    pub fn forecast(&self, mix: Mix, hours: Range<usize>) -> Forecast {
        let share = |percent: u8| (self.lots.len() * usize::from(percent) + 50) / 100;
        let mut kinds = vec![None; self.lots.len()];
        for &agent in self.lots.iter().take(share(mix.prosumer_percent)) {
            kinds[agent] = Some(Generation::Solar);
        }
        for &agent in self.lots.iter().rev().take(share(mix.producer_percent)) {
            kinds[agent] = Some(Generation::Fossil);
        }
        let roof: [f64; 24] = std::array::from_fn(|hour| ROOF_WATTS * sun(hour as f64 + 0.5));
        let member = |(generates, load): (Option<Generation>, &[f64; 24])| {
            let watts = hours.clone().map(|hour| match generates {
                None => -load[hour],
                Some(Generation::Solar) => roof[hour] - load[hour],
                Some(_) => GENERATOR_WATTS,
            });
            let surplus = watts.map(|watts| (watts * 3_600.0) as i64).collect();
            Member { surplus, generates, prefers: None }
        };
        let members = kinds.into_iter().zip(&self.loads).map(member).collect();
        let at = |hour: usize| MIDNIGHT + SignedDuration::from_hours(hour as i64);
        Forecast::new(at(hours.start)..at(hours.end), members).expect("hours of one town's day")
    }
}

/// The sine of the sun's height, and zero at night.
fn sun(hour: f64) -> f64 {
    let latitude = libm::sincos(CENTRE.latitude().to_radians());
    let declination = libm::sincos(DECLINATION_DEGREES.to_radians());
    let turn = libm::cos(TAU * (hour - SOLAR_NOON) / 24.0);
    (latitude.0 * declination.0 + latitude.1 * declination.1 * turn).max(0.0)
}
