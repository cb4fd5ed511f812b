use crate::{Energy, Money, Price, Side};

/// One direction of a member's meter interval, beside the orders for it. Import is [`Side::Buy`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Settlement {
    pub side: Side,
    pub metered: Energy,
    pub ordered: Energy,
}

impl Settlement {
    /// What the member pays on top of the market's bill. Energy that flowed without an order goes
    /// at the reserve's prices, and an order that did not flow is undone at them.
    pub fn due(self, reserve_price: Price, reserve_refund: Price) -> Money {
        let gap = Energy(self.metered.0.abs_diff(self.ordered.0));
        if (self.side == Side::Buy) == (self.metered > self.ordered) {
            gap.worth(reserve_price)
        } else {
            Money::ZERO - gap.worth(reserve_refund)
        }
    }
}
