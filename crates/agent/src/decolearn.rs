//! The paper's DECOLEARN: a preference for every strategy, and three ways to pick the next.

use dezent_market::{Outcome, Rules, Side, Watts};

use crate::dice::Dice;
use crate::grid::Choice;
use crate::learner::BySide;
use crate::memory::Preferences;
use crate::settings::Parameters;
use crate::{Cell, Grid, Learner, LearnerSettings, Strategy};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Decolearn {
    grid: Grid,
    parameters: Parameters,
    dice: Dice,
    tables: BySide<Table>,
}

#[derive(Debug, Clone, PartialEq)]
struct Table {
    /// One per cell. Empty until the first outcome, because most members only ever take one side.
    preferences: Box<[f32]>,
    best: Cell,
    trial: Choice,
    /// Whether the trial is an Explore2, whose reward replaces a preference that may be stale.
    is_leap: bool,
}

impl Decolearn {
    pub(crate) fn new(settings: &LearnerSettings, mut dice: Dice) -> Self {
        let grid = settings.grid();
        let tables = BySide::new(|| {
            let best = settings.first_cell().unwrap_or_else(|| grid.any(&mut dice));
            Table { preferences: Box::default(), best, trial: grid.choose(best), is_leap: true }
        });
        Self { grid, parameters: settings.decolearn(), dice, tables }
    }

    pub(crate) fn preference(&self, side: Side, cell: Cell) -> f32 {
        self.tables[side].preferences.get(self.grid.index(cell)).copied().unwrap_or(0.0)
    }

    pub(crate) fn memory(&self) -> BySide<Preferences> {
        self.tables
            .map(|table| Preferences { by_cell: table.preferences.clone(), best: table.best })
    }

    /// None if the memory does not fit.
    pub(crate) fn recall(&mut self, memory: &BySide<Preferences>) -> Option<()> {
        let grid = self.grid;
        let fits = |Preferences { by_cell, best }: &Preferences| {
            let is_whole = by_cell.is_empty() || by_cell.len() == grid.len();
            is_whole && by_cell.iter().all(|value| value.is_finite()) && grid.contains(*best)
        };
        memory.both(fits).then(|| {
            self.tables = memory.map(|Preferences { by_cell, best }| Table {
                preferences: by_cell.clone(),
                best: *best,
                trial: grid.choose(*best),
                is_leap: by_cell.is_empty(),
            });
        })
    }

    fn credit(&mut self, side: Side, cell: Cell, reward: f32, step_size: f32) {
        let (grid, table) = (&self.grid, &mut self.tables[side]);
        if table.preferences.is_empty() {
            table.preferences = vec![0.0; grid.len()].into();
        }
        let highest = table.preferences[grid.index(table.best)];
        let preference = &mut table.preferences[grid.index(cell)];
        *preference += step_size * (reward - *preference);
        if *preference > highest {
            table.best = cell;
        } else if cell == table.best && *preference < highest {
            table.best = grid.cell(any_highest(&table.preferences, &mut self.dice));
        }
    }

    fn pick_trial(&mut self, side: Side) {
        let Parameters { k, epsilon1, epsilon2, .. } = self.parameters;
        let (table, mode) = (&mut self.tables[side], self.dice.fraction());
        table.is_leap = mode < epsilon2;
        let cell = if table.is_leap {
            self.grid.any(&mut self.dice)
        } else if mode < epsilon2 + epsilon1 {
            self.grid.near(table.best, k, &mut self.dice)
        } else {
            table.best
        };
        if cell != table.trial.cell {
            table.trial = self.grid.choose(cell);
        }
    }
}

impl Learner for Decolearn {
    #[inline]
    fn strategy(&self, side: Side, _: Watts, rules: &Rules) -> Strategy {
        self.grid.strategy_of(self.tables[side].trial, side, rules)
    }

    fn learn(&mut self, outcome: &Outcome, rules: &Rules) {
        let (side, used) = (outcome.order().side(), Strategy::of(outcome.order()));
        let Some(reward) = reward(outcome, rules) else { return };
        let Table { trial, is_leap, .. } = self.tables[side];
        if used == self.grid.strategy_of(trial, side, rules) {
            let step_size = if is_leap { 1.0 } else { self.parameters.alpha };
            self.credit(side, trial.cell, reward, step_size);
            self.pick_trial(side);
        } else if let Some(cell) = self.grid.find(used, side, rules) {
            // An earlier order still stood. The trial keeps waiting for an outcome of its own.
            self.credit(side, cell, reward, self.parameters.alpha);
        }
    }
}

/// The mean price's place in the frame: 1 at the member's best edge and 0 at its worst.
///
/// The paper prints the two sides the other way round, which would teach the worst price.
fn reward(outcome: &Outcome, rules: &Rules) -> Option<f32> {
    let price = outcome.total(rules).mean_price()?;
    let share = (price - rules.floor).0 as f32 / (rules.ceiling - rules.floor).0 as f32;
    Some(match outcome.order().side() {
        Side::Buy => 1.0 - share,
        Side::Sell => share,
    })
}

/// Untried strategies tie at zero, and the first of them would always be the same corner.
///
/// This runs whenever the best strategy disappoints, so its two sweeps are written to vectorise.
fn any_highest(preferences: &[f32], dice: &mut Dice) -> usize {
    let higher = |a: f32, b: f32| if a > b { a } else { b };
    let (blocks, tail) = preferences.as_chunks::<4>();
    let by_lane = blocks.iter().fold([f32::MIN; 4], |highest, block| {
        std::array::from_fn(|lane| higher(highest[lane], block[lane]))
    });
    let highest = by_lane.iter().chain(tail).copied().fold(f32::MIN, higher);

    // A grid has fewer than 2¹⁶ cells, so neither sum wraps.
    let (mut ties, mut sum_of_places) = (0_u32, 0_u32);
    for (place, &preference) in preferences.iter().enumerate() {
        ties = ties.wrapping_add((preference == highest).into());
        sum_of_places =
            sum_of_places.wrapping_add(if preference == highest { place as u32 } else { 0 });
    }
    let nth = dice.below(ties as usize);
    if ties == 1 {
        return sum_of_places as usize;
    }
    (0..preferences.len()).filter(|&place| preferences[place] == highest).nth(nth).unwrap_or(0)
}
