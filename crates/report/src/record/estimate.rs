//! An amount that depends on chance.

use std::iter::Sum;

use dezent_market::Money;

/// A figure may vary between seeds by this much before the report shows its range.
const NEGLIGIBLE_PERCENT: i128 = 5;

/// The amount with each seed. The first is that of the run that the report is about.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Estimate(Vec<Money>);

impl Estimate {
    pub(crate) fn value(&self) -> Money {
        self.0.first().copied().unwrap_or_default()
    }

    /// The least and the most.
    pub(crate) fn bounds(&self) -> [Money; 2] {
        [self.0.iter().min(), self.0.iter().max()].map(|it| it.copied().unwrap_or_default())
    }

    /// The bounds, unless they are too close to matter.
    pub(crate) fn range(&self) -> Option<[Money; 2]> {
        let [low, high] = self.bounds();
        (100 * (high - low).0 > NEGLIGIBLE_PERCENT * self.value().0.abs()).then_some([low, high])
    }
}

impl FromIterator<Money> for Estimate {
    fn from_iter<I: IntoIterator<Item = Money>>(amounts: I) -> Self {
        Self(amounts.into_iter().collect())
    }
}

/// Seed by seed, since one member's luck is often another's loss.
impl Sum for Estimate {
    fn sum<I: Iterator<Item = Self>>(all: I) -> Self {
        let add = |sum: Self, it: Self| sum.0.into_iter().zip(it.0).map(|(a, b)| a + b).collect();
        all.reduce(add).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_range_shows_beyond_five_percent_and_luck_cancels_in_a_sum() {
        let of = |amounts: [i128; 3]| amounts.into_iter().map(Money).collect::<Estimate>();
        assert_eq!(of([100, 98, 103]).range(), None);
        assert_eq!(of([-100, -97, -103]).range(), Some([Money(-103), Money(-97)]));
        let sum: Estimate = [of([10, 20, 30]), of([30, 20, 10])].into_iter().sum();
        assert_eq!((sum.value(), sum.range()), (Money(40), None));
    }
}
