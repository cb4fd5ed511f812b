//! The way that power takes from a seller to a buyer, and what it loses on that way.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::Arc;

use dezent_base::Number;
use dezent_market::{GroupName, Order, Price, Watts};

use crate::validity::{MAX_TTL, MessageError};

const WHOLE: u64 = 10_000;

/// The share of the power that enters a line and does not leave it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Deserialize)]
#[serde(try_from = "Number")]
pub struct Loss(u16);

impl Loss {
    pub fn new(basis_points: u32) -> Result<Self, MessageError> {
        let percent = f64::from(basis_points) / 100.0;
        let loss = u16::try_from(basis_points).ok().filter(|&loss| loss <= 9_900);
        loss.map(Self).ok_or(MessageError::Loss(percent))
    }

    pub fn basis_points(self) -> u16 {
        self.0
    }

    /// For display only.
    pub fn as_percent(self) -> f64 {
        f64::from(self.0) / 100.0
    }

    /// What leaves the line, rounded down.
    fn remainder(self, entering: Watts) -> Watts {
        Watts(entering.0.min(u64::MAX / WHOLE) * (WHOLE - u64::from(self.0)) / WHOLE)
    }

    /// The least that has to enter the line for `leaving` to leave it.
    fn feed_for(self, leaving: Watts) -> Watts {
        Watts(leaving.0.saturating_mul(WHOLE).div_ceil(WHOLE - u64::from(self.0)))
    }
}

/// People write a loss in percent.
impl TryFrom<Number> for Loss {
    type Error = MessageError;

    fn try_from(Number::Value(percent): Number) -> Result<Self, MessageError> {
        if !(0.0..=99.0).contains(&percent) {
            return Err(MessageError::Loss(percent));
        }
        Self::new((percent * 100.0).round() as u32)
    }
}

/// Distinct groups, the seller first. While a request spreads, its path is one group at first,
/// and grows at the far end.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Path {
    groups: Arc<[GroupName]>,
    /// One for each line between them.
    losses: Arc<[Loss]>,
}

impl Path {
    pub fn at(group: GroupName) -> Self {
        Self { groups: [group].into(), losses: [].into() }
    }

    pub fn new(groups: Vec<GroupName>, losses: Vec<Loss>) -> Result<Self, MessageError> {
        let is_sound = groups.len() == losses.len() + 1
            && losses.len() <= MAX_TTL.into()
            && groups.iter().collect::<BTreeSet<_>>().len() == groups.len();
        let path = Self { groups: groups.into(), losses: losses.into() };
        if is_sound { Ok(path) } else { Err(MessageError::Path) }
    }

    pub fn groups(&self) -> &[GroupName] {
        &self.groups
    }

    pub fn losses(&self) -> &[Loss] {
        &self.losses
    }

    pub fn seller(&self) -> &GroupName {
        &self.groups[0]
    }

    pub fn buyer(&self) -> &GroupName {
        &self.groups[self.hops()]
    }

    pub fn hops(&self) -> usize {
        self.losses.len()
    }

    /// The place of `group`, counted from the seller.
    pub fn place_of(&self, group: &GroupName) -> Option<usize> {
        self.groups.iter().position(|other| other == group)
    }

    /// What reaches the buyer if the seller feeds in `fed`.
    pub fn delivered(&self, fed: Watts) -> Watts {
        self.reaching(self.hops(), fed)
    }

    /// What reaches the group at `place`, which is what enters the line after it.
    pub fn reaching(&self, place: usize, fed: Watts) -> Watts {
        self.losses[..place].iter().fold(fed, |watts, loss| loss.remainder(watts))
    }

    /// The least that the seller has to feed in for `watts` to reach the group at `place`.
    pub(crate) fn feed_for(&self, place: usize, watts: Watts) -> Watts {
        self.losses[..place].iter().rfold(watts, |watts, loss| loss.feed_for(watts))
    }

    /// What a kWh costs at the buyer, if one that is fed in costs `price`.
    pub fn delivered_cost(&self, price: Price) -> Price {
        let (fed, delivered) = self.yield_ratio();
        Price::nearest(-(-i64::from(price.0) * fed).div_euclid(delivered))
    }

    /// The highest price whose delivered cost is within `cost`.
    pub(crate) fn price_within(&self, cost: Price) -> Price {
        let (fed, delivered) = self.yield_ratio();
        Price::nearest((i64::from(cost.0) * delivered).div_euclid(fed))
    }

    /// With one more group before the seller; none if it is on the path already.
    pub(crate) fn starting_at(&self, group: &GroupName, loss: Loss) -> Option<Self> {
        self.has_room_for(group).then(|| Self {
            groups: [group].into_iter().chain(&*self.groups).cloned().collect(),
            losses: [loss].into_iter().chain(self.losses.iter().copied()).collect(),
        })
    }

    /// With one more group after the buyer; none if it is on the path already.
    pub(crate) fn ending_at(&self, group: &GroupName, loss: Loss) -> Option<Self> {
        self.has_room_for(group).then(|| Self {
            groups: self.groups.iter().chain([group]).cloned().collect(),
            losses: self.losses.iter().copied().chain([loss]).collect(),
        })
    }

    /// What reaches the buyer of `entering`, which has one more line to cross before this path.
    pub(crate) fn delivered_from_beyond(&self, loss: Loss, entering: Watts) -> Watts {
        self.delivered(loss.remainder(entering))
    }

    fn has_room_for(&self, group: &GroupName) -> bool {
        self.hops() < MAX_TTL.into() && self.place_of(group).is_none()
    }

    fn yield_ratio(&self) -> (i64, i64) {
        let fed = Order::MAX_WATTS;
        (fed.0.cast_signed(), self.delivered(fed).0.max(1).cast_signed())
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.groups.iter().map(GroupName::as_str).collect::<Vec<_>>().join(" → "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn path(losses_bp: &[u32]) -> Path {
        let groups = (0..=losses_bp.len()).map(|n| n.to_string().parse().unwrap()).collect();
        Path::new(groups, losses_bp.iter().map(|&loss| Loss::new(loss).unwrap()).collect()).unwrap()
    }

    #[test]
    fn losses_compound_and_the_least_feed_delivers_exactly() {
        let path = path(&[200, 1_000]);
        assert_eq!(path.delivered(Watts(10_000)), Watts(8_820));
        for wanted in (1..3_000).map(Watts) {
            let fed = path.feed_for(2, wanted);
            assert_eq!(path.delivered(fed), wanted);
            assert!(path.delivered(fed - Watts(1)) < wanted);
        }
    }

    #[test]
    fn a_price_within_a_cap_stays_within_it_when_delivered() {
        let path = path(&[333, 2_500]);
        assert_eq!(path.delivered_cost(Price(10_000)), Price(13_793));
        for cap in [-5_001, 0, 7, 20_999].map(Price) {
            assert!(path.delivered_cost(path.price_within(cap)) <= cap);
        }
    }

    #[test]
    fn a_path_that_loses_everything_overflows_nothing() {
        let path = path(&[9_900; 40]);
        assert_eq!(path.delivered(path.feed_for(40, Order::MAX_WATTS)), Watts::ZERO);
        assert_eq!(path.delivered_cost(Price::MAX), Price::MAX);
    }
}
