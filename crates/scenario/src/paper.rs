//! The experiment of Wedde et al. (2010): the grid of its Table 1, and curves that fit what its
//! section 4 says of demand and supply.

use std::f64::consts::TAU;
use std::ops::Range;
use std::time::Duration;

use dezent_base::{Generation, Location};
use dezent_market::{Book, NetPower};
use jiff::Timestamp;

use crate::error::{Result, refuse};
use crate::grid::{Draft, Grid, whole_watts};
use crate::noise::Noise;
use crate::time::tick;
use crate::{Member, Profiles};

const STEP_MS: i64 = 500;
const PERIODS: i64 = 7_200;
/// The period in which supply overtakes demand.
const CROSSING: i64 = 4_300;
/// 2016-06-21T12:00Z. The paper gives no date.
const START_SECOND: i64 = 1_466_510_400;
const STREET_SIZE: usize = 100;
const MEMBERS: usize = 3_000;
/// The leftovers of more might not fit into the region's book.
const MOST_MEMBERS: usize = Book::MAX_ORDERS;

/// The producers in each level-1 group, by level-2 group: 840 in all. The paper does not say how
/// they are spread. They differ on both levels, so that there is something to pass upward.
const PRODUCERS: [&[usize]; 12] = [
    &[38, 32, 26],
    &[18, 24, 30],
    &[36, 28],
    &[20, 28],
    &[35, 30, 25],
    &[21, 26, 31],
    &[40, 30],
    &[16, 26],
    &[34, 29, 24],
    &[22, 27, 32],
    &[33, 27],
    &[23, 29],
];

/// The `paper` table of a scenario. Demand and supply grow with the number of members.
#[derive(Debug, Clone, Copy, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Size {
    /// How many times the twelve districts stand under the region.
    copies: usize,
    street_size: usize,
}

impl Default for Size {
    fn default() -> Self {
        Self { copies: 1, street_size: STREET_SIZE }
    }
}

pub(crate) fn grid(Size { copies, street_size }: Size) -> Result<Grid> {
    let members = copies.saturating_mul(street_size).saturating_mul(MEMBERS / STREET_SIZE);
    if copies == 0 || street_size < 10 || members > MOST_MEMBERS {
        refuse!(
            "`paper.copies` must be at least 1 and `paper.street_size` at least 10, and the 30 \
             streets of all copies have at most {MOST_MEMBERS} members together"
        );
    }
    let mut draft = Draft::new();
    draft.add_group("region", 3, None, None)?;
    let mut number = 0;
    for (index, streets) in PRODUCERS.repeat(copies).into_iter().enumerate() {
        let district = format!("district-{:02}", index + 1);
        draft.add_group(&district, 2, Some("region"), None)?;
        for &producers in streets {
            number += 1;
            let street = format!("street-{number:02}");
            draft.add_group(&street, 1, Some(&district), None)?;
            for seat in 0..street_size {
                let is_producer = seat < producers * street_size / STREET_SIZE;
                let role = if is_producer { "producer" } else { "consumer" };
                let name = format!("{role}-{number:02}-{seat:02}");
                let client = Client::new(is_producer, number - 1, Noise::named(&name));
                draft.add_member(&name, &street, client)?;
            }
        }
    }
    draft.describe = place;
    draft.finish(Paper::new)
}

/// The paper has no map. Each level-1 group gets a square of 250 m, in rows of six.
fn place(member: &mut Member, &Client { street, is_producer, .. }: &Client) {
    let noise = Noise::named(member.name.as_str());
    let metres = |square: u32, draw| 250.0 * (f64::from(square) + noise.at(draw).unit());
    let corner = Location::constant(51.5, 7.4);
    member.location = Some(corner.moved(metres(street % 6, 3), metres(street / 6, 4)));
    member.generates = is_producer.then_some(Generation::Other);
}

/// A fixed share of total demand or supply, with a slow swing of its own.
#[derive(Debug)]
struct Client {
    is_producer: bool,
    street: u32,
    share: f64,
    swing: f64,
    /// The swing's phase and its advance per period, where 2³² is a full turn.
    phase: u32,
    pace: u32,
}

impl Client {
    fn new(is_producer: bool, street: u32, noise: Noise) -> Self {
        let (size, swing) = if is_producer { (50.0..300.0, 0.04) } else { (25.0..75.0, 0.2) };
        let turn = f64::from(u32::MAX);
        Self {
            is_producer,
            street,
            share: noise.at(0).between(size.start, size.end),
            swing,
            phase: noise.at(1).between(0.0, turn) as u32,
            pace: (turn / noise.at(2).between(120.0, 600.0)) as u32,
        }
    }

    #[inline]
    fn share_in(&self, period: u32) -> f64 {
        let phase = self.phase.wrapping_add(self.pace.wrapping_mul(period)).cast_signed();
        let triangle = f64::from(phase).abs() / f64::from(1 << 30) - 1.0;
        self.share * (1.0 + self.swing * triangle)
    }
}

#[derive(Debug)]
struct Paper(Vec<Client>);

impl Paper {
    fn new(mut clients: Vec<Client>) -> Self {
        let mut totals = [0.0; 2];
        for client in &clients {
            totals[usize::from(client.is_producer)] += client.share;
        }
        let scale = clients.len() as f64 / MEMBERS as f64;
        for client in &mut clients {
            client.share /= totals[usize::from(client.is_producer)] / scale;
        }
        Self(clients)
    }
}

/// 120 kW, give or take 10.
fn demand_watts(period: f64) -> f64 {
    let wave = |length: f64| libm::sin(TAU * (period - CROSSING as f64) / length);
    120_000.0 - 7_000.0 * wave(900.0) - 3_000.0 * wave(210.0)
}

/// From 70 to 140 kW, with a wave of 2,000 s.
fn supply_watts(period: f64) -> f64 {
    70_000.0 + 10.78 * period + 8_000.0 * libm::sin(TAU * period / 4_000.0)
}

/// The hour plays forward and backward in turns, so that it goes on without a jump.
fn period_at(time: Timestamp) -> u32 {
    let period = (tick(time, STEP_MS) - START_SECOND * 1_000 / STEP_MS).rem_euclid(2 * PERIODS);
    period.min(2 * PERIODS - period) as u32
}

const fn start_of(period: i64) -> Timestamp {
    Timestamp::constant(START_SECOND + period * STEP_MS / 1_000, 0)
}

impl Profiles for Paper {
    fn fill(&self, time: Timestamp, first: usize, powers: &mut [NetPower]) {
        let period = period_at(time);
        let totals = [demand_watts(period.into()), -supply_watts(period.into())];
        let clients = &self.0[first..][..powers.len()];
        for (power, client) in powers.iter_mut().zip(clients) {
            *power = whole_watts(totals[usize::from(client.is_producer)] * client.share_in(period));
        }
    }

    fn step(&self) -> Duration {
        Duration::from_millis(STEP_MS.unsigned_abs())
    }

    fn default_range(&self) -> Range<Timestamp> {
        start_of(0)..start_of(PERIODS)
    }

    /// Shortly before the crossing, where some districts have a surplus and others a lack.
    fn default_start(&self) -> Option<Timestamp> {
        Some(start_of(CROSSING - 100))
    }
}
