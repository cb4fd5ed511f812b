//! Why an order was not filled, from what every member may know about its group.

use std::fmt;

use dezent_group::GroupTotals;
use dezent_market::{Outcome, Side, Watts};

/// But for the grid's limit, it speaks of the home group. The levels above did not fill the order
/// either.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shortfall {
    /// The level above has not answered, and a correction may yet fill the order.
    ParentSilent,
    /// A transformer, a cable or a voltage limit has no room for all of a flexible order.
    GridLimit,
    NoSupply,
    NoDemand,
    /// All that was offered was sold.
    SupplyUsedUp,
    /// All that was asked for was bought.
    DemandUsedUp,
    /// The other side had power left too.
    PricesApart,
}

impl Shortfall {
    pub(crate) fn of(outcome: &Outcome, totals: &GroupTotals, is_final: bool) -> Option<Self> {
        let (ordered, traded, none, used_up) = match outcome.order().side() {
            Side::Buy => (totals.ordered_to_sell, totals.sold, Self::NoSupply, Self::SupplyUsedUp),
            Side::Sell => {
                (totals.ordered_to_buy, totals.bought, Self::NoDemand, Self::DemandUsedUp)
            }
        };
        match outcome.unfilled() {
            Watts::ZERO => None,
            _ if outcome.is_curtailed() => Some(Self::GridLimit),
            _ if !is_final => Some(Self::ParentSilent),
            _ if traded < ordered => Some(Self::PricesApart),
            _ if ordered == Watts::ZERO => Some(none),
            _ => Some(used_up),
        }
    }

    /// The name for programs.
    pub fn code(self) -> &'static str {
        match self {
            Self::ParentSilent => "parent_silent",
            Self::GridLimit => "grid_limit",
            Self::NoSupply => "no_supply",
            Self::NoDemand => "no_demand",
            Self::SupplyUsedUp => "supply_used_up",
            Self::DemandUsedUp => "demand_used_up",
            Self::PricesApart => "prices_apart",
        }
    }
}

impl fmt::Display for Shortfall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::ParentSilent => "the level above has not answered yet",
            Self::GridLimit => "the grid cannot carry more",
            Self::NoSupply => "nobody in the group was selling",
            Self::NoDemand => "nobody in the group was buying",
            Self::SupplyUsedUp => "all that the group offered was sold",
            Self::DemandUsedUp => "all of the group's demand was met",
            Self::PricesApart => "bids and offers did not meet",
        })
    }
}

#[cfg(test)]
mod tests {
    use dezent_market::{Concession, Fill, Level, Order, Price};

    use super::*;

    #[test]
    fn the_reason_follows_the_other_side_of_the_group() {
        for (side, filled, (ordered, traded), is_final, code) in [
            (Side::Buy, 100, (100, 100), false, None),
            (Side::Buy, 0, (0, 0), false, Some("parent_silent")),
            (Side::Buy, 0, (0, 0), true, Some("no_supply")),
            (Side::Buy, 40, (70, 70), true, Some("supply_used_up")),
            (Side::Buy, 40, (70, 40), true, Some("prices_apart")),
            (Side::Sell, 0, (0, 0), true, Some("no_demand")),
            (Side::Sell, 40, (70, 70), true, Some("demand_used_up")),
        ] {
            let order = Order::firm(side, Watts(100), Price(12_000), Concession::FULL).unwrap();
            let mut outcome = Outcome::new(order);
            outcome.add(Level::FIRST, Fill::at(Watts(filled), Price(12_000)));
            let (ordered, traded, none) = (Watts(ordered), Watts(traded), GroupTotals::default());
            let totals = match side {
                Side::Buy => GroupTotals { ordered_to_sell: ordered, sold: traded, ..none },
                Side::Sell => GroupTotals { ordered_to_buy: ordered, bought: traded, ..none },
            };
            assert_eq!(Shortfall::of(&outcome, &totals, is_final).map(Shortfall::code), code);
        }
    }
}
