//! What a station remembers of the market from one period to the next.

use dezent_agent::{LearnerSettings, Trader};
use dezent_market::{Outcome, Period, Price, Rules};

/// The first outcome of a period.
#[derive(Debug, Clone)]
pub struct Traded {
    pub period: Period,
    pub rules: Rules,
    pub outcomes: Vec<Outcome>,
    /// What the group's buyers paid on average, the reserve's share included.
    pub going_price: Option<Price>,
}

#[derive(Debug)]
pub(super) struct Trading {
    pub(super) trader: Trader,
    /// Of the latest outcome.
    pub(super) rules: Rules,
    pub(super) going_price: Option<Price>,
    /// Whether the latest flexible buy got anything.
    pub(super) is_buying: bool,
    pub(super) ordered: Option<(Period, Draft)>,
}

/// A period's power for each car, in watts, before the market has spoken.
#[derive(Debug)]
pub(super) struct Draft {
    pub(super) shares: Vec<Share>,
    pub(super) buy_limit: Price,
    pub(super) sell_limit: Price,
    /// The least that cars ask for serving the others.
    pub(super) own_limit: Price,
}

impl Draft {
    /// What a car gets for serving the others, and what those pay for all of their firm power.
    /// The lender's driver has a reserved price, however cheap the `market` turns out to be.
    pub(super) fn sure_prices(&self, market: Price) -> (Price, Price) {
        let sure = self.shares.iter().filter(|share| share.is_ordered).map(|share| share.sure);
        let lent: i64 = sure.clone().map(|watts| (-watts).max(0)).sum();
        let needed: i64 = sure.map(|watts| watts.max(0)).sum();
        let lending = market.max(self.own_limit);
        let premium = (lent * i64::from((lending - market).0)).checked_div(needed);
        (lending, market + Price::nearest(premium.unwrap_or(0)))
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Share {
    pub(super) stay: u64,
    pub(super) sure: i64,
    /// Whether the firm order includes what is sure.
    pub(super) is_ordered: bool,
    pub(super) extra: i64,
    pub(super) offer: i64,
}

impl Trading {
    pub(super) fn new(seed: u64) -> Self {
        let trader = Trader::new(&LearnerSettings::default(), seed);
        Self { trader, rules: Rules::default(), going_price: None, is_buying: false, ordered: None }
    }
}
