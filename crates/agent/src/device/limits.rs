//! The prices at which a battery's cycle pays.

use dezent_market::{Energy, Price, Rules};

use super::BatterySpec;

/// All of the way, for [`between`].
pub(super) const WHOLE: i64 = 6_000;

/// The price that lies `way` of [`WHOLE`] from `from` to `to`.
pub(super) fn between(from: Price, to: Price, way: i64) -> Price {
    bounded(i64::from(from.0) + (i64::from(to.0) - i64::from(from.0)) * way / WHOLE)
}

fn bounded(mct: i64) -> Price {
    Price(mct.clamp((-Price::MAX.0).into(), Price::MAX.0.into()) as i32)
}

/// The limits hang on the frame's edges, not on the cheapest price seen. A large battery sets that
/// price itself, and would bid its own margin away day by day.
#[derive(Debug, Clone, Copy)]
pub(super) struct Limits<'a> {
    pub(super) spec: &'a BatterySpec,
    pub(super) rules: &'a Rules,
    /// What a kWh costs in the dear hours.
    pub(super) dear: Price,
}

impl Limits<'_> {
    /// The price at which storing a kWh for the dear hours neither gains nor loses.
    pub(super) fn break_even(&self) -> Price {
        let margin = i64::from((self.dear - self.spec.wear).0);
        bounded(margin * self.spec.efficiency.basis_points() / 10_000)
    }

    /// What a kWh from the battery costs, if it was charged at `price`.
    pub(super) fn cost(&self, price: Price) -> Price {
        let stored = i64::from(price.0) * 10_000 / self.spec.efficiency.basis_points();
        bounded(stored + i64::from(self.spec.wear.0))
    }

    /// The most that the battery bids, which it does when it is empty.
    pub(super) fn cheap(&self) -> Price {
        self.buy(Energy::ZERO)
    }

    /// Half the way from the floor to the break-even when empty, and a third when full.
    pub(super) fn buy(&self, charge: Energy) -> Price {
        let (even, way) = (self.break_even(), WHOLE / 2 - self.fullness(charge) / 6);
        between(self.rules.floor, even, way).min(even)
    }

    /// Half as far from the floor as [`Self::buy`]. Sellers learn a large buyer's limit and ask
    /// it of everybody, the battery's own home included.
    pub(super) fn buy_nearby(&self, charge: Energy) -> Price {
        let limit = self.buy(charge);
        limit.mean(self.rules.floor).min(limit)
    }

    /// When full, the cost of the dearest charge; when empty, a third of the way from there to the
    /// ceiling.
    pub(super) fn sell(&self, charge: Energy) -> Price {
        let cost = self.cost(self.cheap());
        let top = self.rules.ceiling.max(self.dear).max(cost);
        between(cost, top, (WHOLE - self.fullness(charge)) / 3)
    }

    /// Of [`WHOLE`], between the owner's reserve and the capacity.
    fn fullness(&self, charge: Energy) -> i64 {
        let above_reserve = |energy: Energy| energy.0.saturating_sub(self.spec.reserve.0);
        (above_reserve(charge) * WHOLE as u128 / above_reserve(self.spec.capacity).max(1)) as i64
    }
}
