//! The built-in village: 300 homes in ten streets, three districts with their businesses, and a
//! wind turbine and a sawmill above them. Every value is computed from the time alone.

mod cables;
mod home;
mod map;
mod weather;

use std::ops::Range;
use std::time::Duration;

use dezent_market::{NetPower, Watts};
use dezent_winzent::{Line, Loss};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use self::home::Home;
use self::weather::Conditions;
use crate::error::Result;
use crate::grid::{Draft, Grid, find_group, whole_watts};
use crate::noise::Noise;
use crate::time::{midsummer, tick};
use crate::{Profiles, ScenarioError, Tie};

const STEP_MS: i64 = 2_000;
/// Roofs still have a surplus, and people are coming home.
const START_HOUR: i8 = 17;
const TOP: &str = "valley";
const DISTRICTS: [&str; 3] = ["centre", "farmland", "hillside"];

/// Name, district, homes, and the share of them with a solar roof.
const STREETS: [(&str, &str, u8, f64); 10] = [
    ("church-street", "centre", 36, 0.1),
    ("market-square", "centre", 30, 0.1),
    ("school-lane", "centre", 32, 0.3),
    ("station-road", "centre", 38, 0.15),
    ("brook-way", "farmland", 24, 0.15),
    ("mill-lane", "farmland", 22, 0.4),
    ("orchard-road", "farmland", 26, 0.5),
    ("forest-edge", "hillside", 28, 0.1),
    ("ridge-way", "hillside", 30, 0.5),
    ("sunny-slope", "hillside", 34, 0.6),
];

/// Both ends, the capacity in kW, and the loss in basis points. Most join a sunny street to one with
/// few solar roofs.
const TIES: [([&str; 2], u64, u32); 6] = [
    (["sunny-slope", "church-street"], 40, 200),
    (["church-street", "market-square"], 30, 100),
    (["ridge-way", "forest-edge"], 30, 100),
    (["orchard-road", "brook-way"], 30, 100),
    (["mill-lane", "station-road"], 30, 200),
    (["hillside", "centre"], 100, 100),
];

/// A home's `street` is a position in [`STREETS`].
#[derive(Debug)]
enum Site {
    Home { home: Home, street: u8 },
    Business { idle_kw: f64, busy_kw: f64, hours: Range<i64>, every_day: bool },
    SolarPark { peak_kw: f64 },
    WindTurbine { rated_kw: f64 },
    Biogas { kw: f64 },
}

pub(crate) fn grid(zone: &TimeZone) -> Result<Grid> {
    let mut draft = Draft::new();
    draft.add_group(TOP, 3, None, Some(Watts(10_000_000)))?;
    for district in DISTRICTS {
        draft.add_group(district, 2, Some(TOP), Some(Watts(2_500_000)))?;
    }
    for (street, (name, district, homes, solar_share)) in (0..).zip(STREETS) {
        draft.add_group(name, 1, Some(district), Some(Watts(160_000)))?;
        for number in 1..=homes {
            let address = format!("{name}-{number:02}");
            let site = Site::Home { home: Home::new(&address, solar_share), street };
            draft.add_member(&address, name, (Noise::named(&address), site))?;
        }
    }
    let business =
        |idle_kw, busy_kw, hours, every_day| Site::Business { idle_kw, busy_kw, hours, every_day };
    for (name, group, site) in [
        ("bakery", "market-square", business(2.0, 18.0, 3..12, true)),
        ("school", "centre", business(4.0, 30.0, 7..16, false)),
        ("supermarket", "centre", business(22.0, 55.0, 7..21, true)),
        ("dairy", "farmland", business(12.0, 40.0, 5..19, true)),
        ("biogas-plant", "farmland", Site::Biogas { kw: 45.0 }),
        ("solar-park", "hillside", Site::SolarPark { peak_kw: 100.0 }),
        ("sawmill", TOP, business(10.0, 140.0, 6..18, false)),
        ("wind-turbine", TOP, Site::WindTurbine { rated_kw: 330.0 }),
    ] {
        draft.add_member(name, group, (Noise::named(name), site))?;
    }
    draft.describe = |member, (_, site)| {
        member.location = site.location(member.name.as_str());
        member.generates = site.generation();
    };
    let mut grid = draft.finish(|sites| Village { sites, zone: zone.clone() })?;
    for (ends, kw, loss_bp) in TIES {
        let [a, b] =
            ends.map(|name| find_group(&grid.groups, &name.parse().map_err(ScenarioError::new)?));
        let loss = Loss::new(loss_bp).map_err(ScenarioError::new)?;
        grid.ties
            .push(Tie { between: [a?, b?], line: Line { loss, ..Line::new(Watts(kw * 1_000)) } });
    }
    cables::lay(&mut grid)?;
    Ok(grid)
}

#[derive(Debug)]
struct Village {
    sites: Vec<(Noise, Site)>,
    zone: TimeZone,
}

impl Profiles for Village {
    fn fill(&self, time: Timestamp, first: usize, powers: &mut [NetPower]) {
        let step_start = Timestamp::from_millisecond(tick(time, STEP_MS) * STEP_MS);
        let now = Conditions::at(step_start.unwrap_or(time), &self.zone);
        let mut suns = [None; STREETS.len()];
        let sites = &self.sites[first..][..powers.len()];
        for (power, (noise, site)) in powers.iter_mut().zip(sites) {
            let wander = |seconds: f64| noise.smooth(now.second as f64 / seconds);
            *power = whole_watts(match site {
                Site::Home { home, street } => {
                    let sun = suns[usize::from(*street)].get_or_insert_with(|| now.sun(*street));
                    home.watts(&now, *sun)
                }
                Site::Business { idle_kw, busy_kw, hours, every_day } => {
                    let is_open =
                        (now.is_workday || *every_day) && hours.contains(&(now.clock / 3_600));
                    1e3 * if is_open { busy_kw } else { idle_kw } * (0.8 + 0.4 * wander(40.0))
                }
                Site::SolarPark { peak_kw } => -1e3 * peak_kw * now.sun(STREETS.len() as u8),
                Site::WindTurbine { rated_kw } => -1e3 * rated_kw * now.wind(),
                Site::Biogas { kw } => -1e3 * kw * (0.95 + 0.05 * wander(600.0)),
            });
        }
    }

    fn step(&self) -> Duration {
        Duration::from_millis(STEP_MS.unsigned_abs())
    }

    fn default_range(&self) -> Range<Timestamp> {
        midsummer(0, &self.zone)..midsummer(24, &self.zone)
    }

    fn default_start(&self) -> Option<Timestamp> {
        Some(midsummer(START_HOUR, &self.zone))
    }
}
