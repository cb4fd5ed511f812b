//! What crossed a group's connection, and what the supplier charges for it. No I/O.

use dezent_market::{Energy, Money};
use dezent_tariff::Reserve;

/// The net flow of each quarter hour, summed by direction: in, and then out.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Crossing {
    pub energy: [Energy; 2],
    /// At the reserve's price and refund.
    pub worth: [Money; 2],
    /// At the top of a tree: what all of the tree's accounts were billed for the reserve.
    billed: Option<Money>,
    /// Whether all that lies behind the connection was seen. None before any time was added.
    is_whole: Option<bool>,
    /// Whether any meter in the tree was read.
    pub is_read: bool,
}

impl Crossing {
    pub fn add(&mut self, taken: i128, reserve: Reserve) {
        let (side, price) = if taken > 0 { (0, reserve.price) } else { (1, reserve.refund) };
        self.energy[side] += Energy(taken.unsigned_abs());
        self.worth[side] += Energy(taken.unsigned_abs()).worth(price);
    }

    pub fn conclude(&mut self, is_whole: bool, is_read: bool, billed: Option<Money>) {
        (self.is_whole, self.is_read, self.billed) = (Some(is_whole), is_read, billed);
    }

    /// Adds later time.
    pub fn absorb(&mut self, more: Self) {
        for side in 0..2 {
            self.energy[side] += more.energy[side];
            self.worth[side] += more.worth[side];
        }
        let so_far = if self.is_whole.is_none() { Some(Money::ZERO) } else { self.billed };
        self.billed = so_far.zip(more.billed).map(|(so_far, more)| so_far + more);
        self.is_whole = Some(self.is_whole != Some(false) && more.is_whole == Some(true));
        self.is_read |= more.is_read;
    }

    /// Orders alone do not say what really crossed.
    pub fn is_known(&self) -> bool {
        self.is_whole == Some(true) && self.is_read
    }

    /// What the tree was billed for the reserve beyond the supplier's invoice, because flows that
    /// were not shared still cancel before the connection. None unless this is a known top.
    pub fn netting(&self) -> Option<Money> {
        let billed = self.billed.filter(|_| self.is_known())?;
        Some(billed - (self.worth[0] - self.worth[1]))
    }
}
