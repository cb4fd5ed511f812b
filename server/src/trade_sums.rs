//! One period's orders summed by side and level, for the metrics and the console.

use dezent_market::{Fill, Level, Outcome, Price, Rules, Side, Watts};

/// Like a [`Fill`], but wide enough for many orders.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Volume {
    pub(crate) watts: Watts,
    value: i128,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct SideSums {
    pub(crate) by_level: [Volume; Level::COUNT],
    pub(crate) reserve: Volume,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct TradeSums {
    pub(crate) bought: SideSums,
    pub(crate) sold: SideSums,
    /// Against the reserve alone, as a money rate.
    pub(crate) savings: i128,
}

impl Volume {
    pub(crate) fn add(&mut self, fill: Fill) {
        self.watts += fill.watts;
        self.value += i128::from(fill.value.0);
    }

    /// Returns false, and does nothing, if `fill` cannot be part of this.
    pub(crate) fn take(&mut self, fill: Fill) -> bool {
        let fits = fill.watts <= self.watts;
        if fits {
            self.watts -= fill.watts;
            self.value -= i128::from(fill.value.0);
        }
        fits
    }

    /// Takes as much of `wanted` as there is, at the mean price.
    fn take_up_to(&mut self, wanted: Watts) -> Watts {
        let taken = wanted.min(self.watts);
        self.value -=
            (self.value * i128::from(taken.0)).checked_div(self.watts.0.into()).unwrap_or(0);
        self.watts -= taken;
        taken
    }

    pub(crate) fn mean_price(self) -> Option<Price> {
        let mean = self.value.checked_div_euclid(self.watts.0.into())?;
        Some(Price(mean.try_into().ok()?))
    }
}

impl SideSums {
    /// Counts `watts` as the reserve's: first from what came over ties, then from the top level down.
    pub(crate) fn move_to_reserve(&mut self, tied: &mut Volume, mut watts: Watts, price: Price) {
        for volume in std::iter::once(tied).chain(self.by_level.iter_mut().rev()) {
            let taken = volume.take_up_to(watts);
            self.reserve.add(Fill::at(taken, price));
            watts -= taken;
        }
    }

    /// The fills and the reserve's share together.
    pub(crate) fn total(&self) -> Volume {
        self.by_level.iter().fold(self.reserve, |sum, it| Volume {
            watts: sum.watts + it.watts,
            value: sum.value + it.value,
        })
    }
}

impl TradeSums {
    pub(crate) fn of<'a>(outcomes: impl Iterator<Item = &'a Outcome>, rules: &Rules) -> Self {
        let mut trade_sums = Self::default();
        outcomes.for_each(|outcome| trade_sums.add(outcome, rules));
        trade_sums
    }

    pub(crate) fn add(&mut self, outcome: &Outcome, rules: &Rules) {
        self.savings += i128::from(outcome.savings(rules).0);
        let sums = self.side_mut(outcome.order().side());
        sums.reserve.add(outcome.reserve(rules));
        for (level, fill) in outcome.fills() {
            sums.by_level[level.index()].add(fill);
        }
    }

    pub(crate) fn side_mut(&mut self, side: Side) -> &mut SideSums {
        if side == Side::Buy { &mut self.bought } else { &mut self.sold }
    }

    /// For display only.
    pub(crate) fn savings_ct_per_hour(&self) -> f64 {
        self.savings as f64 / 1e6
    }
}

#[cfg(test)]
mod tests {
    use dezent_market::{Concession, Order};

    use super::*;

    #[test]
    fn a_kilowatt_bought_at_half_the_reserves_price_saves_that_much_an_hour() {
        let rules = Rules::default();
        let order = Order::firm(Side::Buy, Watts(4_000), Price(8_000), Concession::FULL).unwrap();
        let mut outcome = Outcome::new(order);
        outcome.add(Level::FIRST, Fill::at(Watts(1_000), Price(10_500)));

        let trade_sums = TradeSums::of([outcome; 2].iter(), &rules);
        assert_eq!(trade_sums.savings_ct_per_hour(), 21.0);
        assert_eq!(trade_sums.bought.reserve.watts, Watts(6_000));
        assert_eq!(trade_sums.bought.total().mean_price(), Some(Price(18_375)));
        assert_eq!(trade_sums.sold.total().mean_price(), None);
    }
}
