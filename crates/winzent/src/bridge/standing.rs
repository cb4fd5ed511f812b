//! What a bridge has earned, and how much it may therefore risk.
//!
//! A block is owed even if the members stop needing it. So a bridge risks only what it and its
//! members have gained together, and a tiny stake with which it makes its first deal.

use dezent_market::Money;

/// A bridge risks this many eighths of its cover, because the members' gain is an estimate.
const EIGHTHS_AT_RISK: i128 = 7;
/// Less than this part of the stake would buy nothing.
const LEAST_PART_OF_STAKE: i128 = 64;

/// It is journaled, so that no restart forgets a loss.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct BridgeStanding {
    /// What the bridge's own account has gained, or lost.
    pub balance: Money,
    /// What the bridge and the members have gained together, as far as that may be risked.
    pub cover: Money,
}

impl BridgeStanding {
    /// For a journal that may lack the periods in which the cover was spent.
    #[must_use]
    pub fn without_cover(self) -> Self {
        Self { cover: self.cover.min(Money::ZERO), ..self }
    }

    /// What would raise the cover beyond `enough` is never risked.
    pub(super) fn book(&mut self, gain: Money, members_gain: Money, enough: Money, stake: Money) {
        self.balance += gain;
        self.cover = (self.cover + gain + members_gain).min(enough.max(self.cover));
        // A trial loses half of what is left at most. This is a loss that no limit could foresee,
        // as when the reserve's prices jump, and it must not end the bridge's trade for good.
        if self.left_of(stake) < stake.0 / LEAST_PART_OF_STAKE {
            self.cover = Money(-stake.0 / 2);
        }
    }

    pub(super) fn may_risk(self, stake: Money) -> Money {
        Money((self.cover.0 * EIGHTHS_AT_RISK / 8).max(self.left_of(stake) / 2))
    }

    /// For how many windows leftovers must have lasted. It is twice as many whenever half of
    /// the stake is lost, so that a load which keeps stopping soon gets no deal.
    pub(super) fn windows_to_watch(self, stake: Money) -> u32 {
        (stake.0 / self.left_of(stake).max(1)).clamp(1, LEAST_PART_OF_STAKE) as u32
    }

    fn left_of(self, stake: Money) -> i128 {
        stake.0 + self.cover.0.min(0)
    }
}
