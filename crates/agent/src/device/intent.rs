//! What devices would like to do in the next period.

use std::ops::RangeInclusive;
use std::time::Duration;

use dezent_market::{Concession, NetPower, Order, Price, Round, Rules, Side, Watts};

use super::Device;

/// Its powers are the device's own: positive charges.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Intent {
    /// What it does without any fill. This is part of the member's firm power.
    pub(super) base: NetPower,
    /// What it can do at all.
    pub(super) range: RangeInclusive<NetPower>,
    pub(super) buy: Option<Wish>,
    pub(super) sell: Option<Wish>,
}

impl Intent {
    pub(super) const IDLE: Self =
        Self { base: NetPower(0), range: NetPower(0)..=NetPower(0), buy: None, sell: None };
}

/// What all devices mean to do in one period.
#[derive(Debug, Clone)]
pub(super) struct Intents {
    pub(super) battery: Intent,
    pub(super) wallbox: Intent,
    /// Whose the flexible buy is. Only a battery sells.
    pub(super) buyer: Device,
    /// The net of the latest period's flexible fills.
    pub(super) filled: NetPower,
    pub(super) length: Duration,
}

impl Intents {
    pub(super) const IDLE: Self = Self {
        battery: Intent::IDLE,
        wallbox: Intent::IDLE,
        buyer: Device::Battery,
        filled: NetPower(0),
        length: Duration::ZERO,
    };
}

/// To go from the base as far as `power`, at an all-in price no worse than `limit`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Wish {
    pub(super) power: NetPower,
    pub(super) limit: Price,
}

/// It opens at its own edge of the frame and reaches the limit in the last round, so firm orders
/// mostly match first. None if the limit lies outside the frame.
pub(super) fn flexible_order(side: Side, watts: i64, limit: Price, rules: &Rules) -> Option<Order> {
    let width = rules.ceiling - rules.floor;
    let (opening, way) = match side {
        Side::Buy => (rules.floor, limit - rules.floor),
        Side::Sell => (rules.ceiling, rules.ceiling - limit),
    };
    if watts <= 0 || way < Price(0) {
        return None;
    }
    // A curve only ever comes close to the far edge.
    let left = (1.0 - f64::from(way.0) / f64::from(width.0)).max(0.02);
    let conceded = 1.0 - libm::pow(left, 1.0 / (Round::COUNT - 1) as f64);
    let concession = Concession::new((conceded * 1e4) as u32 + 1).ok()?;
    let watts = Watts(watts.unsigned_abs()).min(Order::MAX_WATTS);
    Order::firm(side, watts, opening, concession).and_then(|it| it.with_limit(Some(limit))).ok()
}
