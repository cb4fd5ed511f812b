//! Forecasts from one's own history: what this time of day brought lately, and what is going on now.

use std::collections::BTreeMap;

use dezent_market::NetPower;
use jiff::civil::Weekday;
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use crate::{Slots, TimeSpan, instant};

const QUARTER_MS: i64 = 900_000;
const QUARTERS_A_DAY: usize = 96;
const KEPT_DAYS: usize = 14;
/// A day counts this much against the day after it.
const DAY_WEIGHT: f64 = 0.8;
/// A weekend day counts this much for a working day, and the reverse.
const OTHER_KIND_WEIGHT: f64 = 0.2;
/// How fast the present's difference from the usual fades.
const FADE_MS: f64 = 3_600_000.0;
const SMOOTHING_MS: f64 = 30_000.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rhythm {
    /// The sun knows no weekends.
    Daily,
    Weekly,
}

/// Mean watts by the number of their quarter hour since 1970.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct History {
    quarters: Vec<(i64, i64)>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Forecast {
    pub powers: Vec<NetPower>,
    /// From 0 to 1: how alike the past days were, how many there are, and how recent.
    pub confidence: f64,
}

#[derive(Debug, Clone)]
pub struct Forecaster {
    zone: TimeZone,
    rhythm: Rhythm,
    quarters: BTreeMap<i64, (Clock, f64)>,
    /// How many readings the mean of the newest quarter hour is of.
    readings: f64,
    /// The time of the last reading, and the smoothed power.
    latest: Option<(i64, f64)>,
}

#[derive(Debug, Clone, Copy)]
struct Clock {
    quarter: usize,
    is_weekend: bool,
}

/// The usual power at each time of day, for working days and for weekends.
struct Usual {
    /// Sums of weighted powers, and of the weights.
    sums: [[(f64, f64); 2]; QUARTERS_A_DAY],
    overall: f64,
}

impl Forecaster {
    pub const KEPT_MS: i64 = (KEPT_DAYS * QUARTERS_A_DAY) as i64 * QUARTER_MS;

    pub fn new(zone: TimeZone, rhythm: Rhythm) -> Self {
        Self { zone, rhythm, quarters: BTreeMap::new(), readings: 0.0, latest: None }
    }

    pub fn history(&self) -> History {
        let quarters = self.quarters.iter().map(|(&number, &(_, watts))| (number, watts as i64));
        History { quarters: quarters.collect() }
    }

    pub fn recall(&mut self, history: &History) {
        history.quarters.iter().for_each(|&(number, watts)| self.set(number, watts as f64));
    }

    /// Learns from mean powers of any lengths, such as a meter export's.
    pub fn learn(&mut self, intervals: impl IntoIterator<Item = (TimeSpan, NetPower)>) {
        let mut sums = BTreeMap::<i64, (f64, f64)>::new();
        for (window, power) in intervals {
            let window = window.from(window.end - Self::KEPT_MS);
            for (number, millis) in quarters_of(window) {
                let (energy, time) = sums.entry(number).or_default();
                (*energy, *time) = (*energy + power.0 as f64 * millis, *time + millis);
            }
        }
        sums.into_iter().for_each(|(number, (energy, time))| self.set(number, energy / time));
    }

    /// Takes a reading. Readings are expected at an even pace.
    pub fn observe(&mut self, now: i64, power: NetPower) {
        let (number, watts) = (now.div_euclid(QUARTER_MS), power.0 as f64);
        let (then, smoothed) = self.latest.unwrap_or((now, watts));
        if then.div_euclid(QUARTER_MS) != number {
            self.readings = 0.0;
        }
        self.readings += 1.0;
        let mean = self.quarters.get(&number).map_or(0.0, |&(_, mean)| mean);
        self.set(number, mean + (watts - mean) / self.readings);
        let kept = libm::exp(-((now - then).max(0) as f64) / SMOOTHING_MS);
        self.latest = Some((now, watts + (smoothed - watts) * kept));
    }

    /// None without any history. Slots that have passed get what was recorded.
    pub fn forecast(&self, now: i64, slots: Slots, count: usize) -> Option<Forecast> {
        let newest = *self.quarters.last_key_value()?.0;
        let usual = self.usual(newest);
        let usual_at = |time: i64| usual.at(self.clock(time.div_euclid(QUARTER_MS)));
        let surprise = self.latest.map(|(time, watts)| (time, watts - usual_at(time)));
        let powers = slots.windows(count).map(|window| {
            let energies = quarters_of(window).map(|(number, millis)| {
                let recorded = self.quarters.get(&number).filter(|_| window.end <= now);
                millis * recorded.map_or_else(|| usual.at(self.clock(number)), |it| it.1)
            });
            let unusual = surprise.filter(|_| window.end > now).map_or(0.0, |(time, watts)| {
                watts * libm::exp(-((window.start.max(now) - time).max(0) as f64) / FADE_MS)
            });
            NetPower((energies.sum::<f64>() / window.millis() as f64 + unusual).round() as i64)
        });
        let weeks_old = (now - (newest + 1) * QUARTER_MS).max(0) as f64 / (7.0 * 86_400_000.0);
        let days = self.quarters.len() as f64 / QUARTERS_A_DAY as f64;
        let confidence = self.likeness(&usual) * days / (days + 1.0) / (1.0 + weeks_old);
        Some(Forecast { powers: powers.collect(), confidence: (confidence * 1e3).round() / 1e3 })
    }

    fn set(&mut self, number: i64, watts: f64) {
        self.quarters.insert(number, (self.clock(number), watts));
        if self.quarters.len() > KEPT_DAYS * QUARTERS_A_DAY {
            self.quarters.pop_first();
        }
    }

    fn clock(&self, number: i64) -> Clock {
        let time = self.zone.to_datetime(instant(number.saturating_mul(QUARTER_MS)));
        let is_weekend = matches!(time.weekday(), Weekday::Saturday | Weekday::Sunday);
        Clock {
            quarter: time.hour() as usize * 4 + time.minute() as usize / 15,
            is_weekend: is_weekend && self.rhythm == Rhythm::Weekly,
        }
    }

    fn usual(&self, newest: i64) -> Usual {
        let (mut sums, mut total) = ([[(0.0, 0.0); 2]; QUARTERS_A_DAY], 0.0);
        for (&number, &(clock, watts)) in &self.quarters {
            let days = (newest - number) / QUARTERS_A_DAY as i64;
            let weight = (0..days.min(KEPT_DAYS as i64)).fold(1.0, |it, _| it * DAY_WEIGHT);
            for (kind, (sum, weights)) in sums[clock.quarter].iter_mut().enumerate() {
                let is_alike = kind == usize::from(clock.is_weekend);
                let weight = if is_alike { weight } else { weight * OTHER_KIND_WEIGHT };
                (*sum, *weights) = (*sum + weight * watts, *weights + weight);
            }
            total += watts;
        }
        Usual { sums, overall: total / self.quarters.len() as f64 }
    }

    /// 1 if every day was the usual one.
    fn likeness(&self, usual: &Usual) -> f64 {
        let pairs = self.quarters.values().map(|&(clock, watts)| (watts, usual.at(clock)));
        let (apart, size) = pairs.fold((0.0, 0.0), |(apart, size), (watts, usual)| {
            (apart + (watts - usual).abs(), size + watts.abs().max(usual.abs()))
        });
        if size > 0.0 { (1.0 - apart / size).max(0.0) } else { 1.0 }
    }
}

impl Usual {
    fn at(&self, clock: Clock) -> f64 {
        let (sum, weights) = self.sums[clock.quarter][usize::from(clock.is_weekend)];
        if weights > 0.0 { sum / weights } else { self.overall }
    }
}

/// The quarter hours that `window` touches, each with its milliseconds in it.
fn quarters_of(window: TimeSpan) -> impl Iterator<Item = (i64, f64)> {
    let numbers = window.start.div_euclid(QUARTER_MS)..=(window.end - 1).div_euclid(QUARTER_MS);
    numbers.filter(move |_| !window.is_empty()).map(move |number| {
        let quarter = TimeSpan { start: number * QUARTER_MS, end: (number + 1) * QUARTER_MS };
        (number, quarter.within(window).millis() as f64)
    })
}
