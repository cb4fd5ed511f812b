use dezent_market::{NetPower, Order};

use crate::{Next, PeriodOutcome};

/// Where an agent gets its members' power from.
pub trait Meter {
    /// The power to trade in the `next` period, for the member at this position in the
    /// [`Seat`](crate::Seat). With none, the member's order is withdrawn.
    ///
    /// It is asked once a period, and must not block: keep the latest reading at hand.
    fn power(&mut self, member: usize, next: &Next) -> Option<NetPower>;

    /// The member's flexible buy and sell, if it has devices. It is asked after each
    /// [`power`](Self::power) that gave one.
    fn flexible(&mut self, _member: usize) -> [Option<Order>; 2] {
        [None; 2]
    }

    /// Takes a period's first outcome, for devices to act on. The next period's powers are asked
    /// for after it.
    fn deliver(&mut self, _announced: &PeriodOutcome) {}
}

/// The same power for every member and period.
impl Meter for NetPower {
    fn power(&mut self, _: usize, _: &Next) -> Option<NetPower> {
        Some(*self)
    }
}
