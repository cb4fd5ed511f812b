//! What a node expects, and what it may agree to.

use std::time::Duration;

use dezent_market::{NetPower, Order, PeriodLength, Price, Side, Watts};
use jiff::Timestamp;

use crate::{RiskLimit, Window};

/// A forecast as steps over time: positive while power is lacking, negative while there is a
/// surplus, and zero before the first step.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Outlook(Vec<(Timestamp, NetPower)>);

impl Outlook {
    pub fn constant(power: NetPower, window: Window) -> Self {
        Self(vec![(window.from(), power), (window.until(), NetPower(0))])
    }

    /// Each power holds from its time until the next.
    pub fn from_steps(mut steps: Vec<(Timestamp, NetPower)>) -> Self {
        steps.sort_by_key(|(time, _)| *time);
        Self(steps)
    }

    /// With `power` in place of what it has during `window`.
    #[must_use]
    pub fn with(&self, power: NetPower, window: Window) -> Self {
        let edges = [(window.from(), power), (window.until(), self.at(window.until()))];
        let outside = self.0.iter().filter(|(time, _)| !window.contains(*time));
        Self::from_steps(outside.copied().chain(edges).collect())
    }

    pub fn at(&self, time: Timestamp) -> NetPower {
        self.0[..self.steps_until(time)].last().map_or(NetPower(0), |(_, power)| *power)
    }

    /// What there is to trade on `side` throughout `window`.
    pub(crate) fn throughout(&self, side: Side, window: Window) -> Watts {
        let later = self.0[self.steps_until(window.from())..].iter();
        let later = later.take_while(|(time, _)| *time < window.until()).map(|(_, power)| *power);
        let on_side = |power: NetPower| power.to_trade().filter(|it| it.0 == side).map(|it| it.1);
        later.chain([self.at(window.from())]).map(on_side).min().flatten().unwrap_or_default()
    }

    fn steps_until(&self, time: Timestamp) -> usize {
        self.0.partition_point(|(from, _)| *from <= time)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Constraints {
    /// The most that the node pays for a kWh that reaches it.
    pub max_cost: Option<Price>,
    /// The least that it takes for a kWh that it feeds in.
    pub asking_price: Price,
    /// The most that it buys at any one time, and the most that it sells.
    pub max_power: Watts,
    /// The most that it carries for others at any one time.
    pub max_transit: Option<Watts>,
    /// How many links its requests may cross.
    pub ttl: u16,
    /// If set, it buys and sells only whole periods whose gate has not passed.
    pub period: Option<PeriodLength>,
    /// If set, its lines take nothing that ends further ahead.
    pub horizon: Option<Duration>,
    /// If set, it offers and accepts no more than it can afford to lose.
    pub risk: Option<RiskLimit>,
}

impl Default for Constraints {
    fn default() -> Self {
        Self {
            max_cost: None,
            asking_price: Price(0),
            max_power: Order::MAX_WATTS,
            max_transit: None,
            ttl: 64,
            period: None,
            horizon: None,
            risk: None,
        }
    }
}
