//! The paper's strategy space: equally spaced opening prices by equally spaced slopes.

use dezent_market::{Concession, Price, Rules, Side};

use crate::Strategy;
use crate::dice::Dice;

/// A place in the grid. It names no price, so what was learnt outlives a change of the rules.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Deserialize, serde::Serialize)]
pub struct Cell {
    /// From 0, at the member's own edge of the frame, to the frame's middle.
    pub opening: u8,
    /// From 0, the smallest slope and so the fastest concession, to the largest.
    pub slope: u8,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Grid {
    pub(crate) openings: u8,
    pub(crate) slopes: u8,
    pub(crate) slope_min: f64,
    pub(crate) slope_max: f64,
    urgency: f64,
    /// Those of the first slopes, worked out once.
    concessions: [Concession; KNOWN_SLOPES],
}

/// Enough for the paper's grid. Every learner has a copy.
const KNOWN_SLOPES: usize = 11;

/// A cell with its concession, which is too slow to work out for every order.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Choice {
    pub(crate) cell: Cell,
    concession: Concession,
}

impl Grid {
    pub(crate) fn new(openings: u8, slopes: u8, slope_range: [f64; 2], urgency: f64) -> Self {
        let ([slope_min, slope_max], concessions) = (slope_range, [Concession::FULL; KNOWN_SLOPES]);
        let grid = Self { openings, slopes, slope_min, slope_max, urgency, concessions };
        let concessions = std::array::from_fn(|slope| grid.work_out_concession(slope as u8));
        Self { concessions, ..grid }
    }

    /// All cells, opening by opening.
    pub fn cells(&self) -> impl Iterator<Item = Cell> {
        (0..self.len()).map(|index| self.cell(index))
    }

    /// The paper's s₁ or t₁ in `cell`.
    pub fn slope(&self, cell: Cell) -> f64 {
        let share = f64::from(cell.slope) / (f64::from(self.slopes) - 1.0);
        self.slope_min + (self.slope_max - self.slope_min) * share
    }

    pub fn strategy(&self, cell: Cell, side: Side, rules: &Rules) -> Strategy {
        self.strategy_of(self.choose(cell), side, rules)
    }

    #[inline]
    pub(crate) fn choose(&self, cell: Cell) -> Choice {
        let known = self.concessions.get(usize::from(cell.slope)).copied();
        Choice { cell, concession: known.unwrap_or_else(|| self.work_out_concession(cell.slope)) }
    }

    fn work_out_concession(&self, slope: u8) -> Concession {
        let share = 1.0 - libm::exp(-self.urgency / self.slope(Cell { opening: 0, slope }));
        Concession::new(libm::round(10_000.0 * share) as u32).unwrap_or(Concession::FULL)
    }

    #[inline]
    pub(crate) fn strategy_of(&self, choice: Choice, side: Side, rules: &Rules) -> Strategy {
        let opening = self.opening(choice.cell.opening, side, rules);
        Strategy { opening, concession: choice.concession }
    }

    /// The cell that gives `strategy`; none if it was made under other rules or by somebody else.
    pub(crate) fn find(&self, strategy: Strategy, side: Side, rules: &Rules) -> Option<Cell> {
        let opening =
            (0..self.openings).find(|&step| self.opening(step, side, rules) == strategy.opening)?;
        (0..self.slopes)
            .map(|slope| Cell { opening, slope })
            .find(|&cell| self.choose(cell).concession == strategy.concession)
    }

    pub(crate) fn nearest(&self, opening_percent: f64, slope: f64) -> Cell {
        let step =
            |share: f64, steps: u8| libm::round(share.clamp(0.0, 1.0) * f64::from(steps - 1)) as u8;
        let slope_share = (slope - self.slope_min) / (self.slope_max - self.slope_min);
        Cell {
            opening: step(opening_percent / 100.0, self.openings),
            slope: step(slope_share, self.slopes),
        }
    }

    pub(crate) fn any(&self, dice: &mut Dice) -> Cell {
        self.cell(dice.below(self.len()))
    }

    /// A cell at most `k` steps from `centre` in both directions.
    pub(crate) fn near(&self, centre: Cell, k: u8, dice: &mut Dice) -> Cell {
        let mut around = |step: u8, steps: u8| {
            dice.within(step.saturating_sub(k)..=step.saturating_add(k).min(steps - 1))
        };
        Cell {
            opening: around(centre.opening, self.openings),
            slope: around(centre.slope, self.slopes),
        }
    }

    pub(crate) fn contains(&self, cell: Cell) -> bool {
        cell.opening < self.openings && cell.slope < self.slopes
    }

    pub(crate) fn len(&self) -> usize {
        usize::from(self.openings) * usize::from(self.slopes)
    }

    pub(crate) fn index(&self, cell: Cell) -> usize {
        usize::from(cell.opening) * usize::from(self.slopes) + usize::from(cell.slope)
    }

    pub(crate) fn cell(&self, index: usize) -> Cell {
        let slopes = usize::from(self.slopes);
        Cell { opening: (index / slopes) as u8, slope: (index % slopes) as u8 }
    }

    #[inline]
    fn opening(&self, step: u8, side: Side, rules: &Rules) -> Price {
        let edge = match side {
            Side::Buy => rules.floor,
            Side::Sell => rules.ceiling,
        };
        let to_middle = i64::from((rules.floor.mean(rules.ceiling) - edge).0);
        let last = i64::from(self.openings - 1);
        let rounded = (2 * to_middle * i64::from(step) + last).div_euclid(2 * last);
        edge + Price(rounded as i32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::LearnerSettings;

    #[test]
    fn the_default_grid_is_the_papers() {
        let (grid, rules) = (LearnerSettings::default().grid(), Rules::default());
        let at = |opening, slope, side| {
            let strategy = grid.strategy(Cell { opening, slope }, side, &rules);
            (strategy.opening.0, strategy.concession.basis_points())
        };
        assert_eq!(at(0, 0, Side::Buy), (5_000, 8_647));
        assert_eq!(at(2, 1, Side::Buy), (6_667, 1_535));
        assert_eq!(at(2, 1, Side::Sell), (18_333, 1_535));
        assert_eq!(at(9, 9, Side::Sell), (12_500, 198));
    }

    #[test]
    fn a_strategy_leads_back_to_its_cell() {
        let (grid, rules) = (LearnerSettings::default().grid(), Rules::default());
        for cell in grid.cells() {
            let strategy = grid.strategy(cell, Side::Sell, &rules);
            assert_eq!(grid.find(strategy, Side::Sell, &rules), Some(cell));
        }
    }
}
