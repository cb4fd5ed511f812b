//! Moves and swaps between two clusters that are too large or too wide to merge.

use std::cmp::Reverse;

use crate::Settings;
use crate::balance::Balance;
use crate::roll::{Card, Roll};

/// Swaps are tried among this many of each side: those whose move alone would help most.
const SHORTLIST: usize = 6;
/// Of the energy that a step shifts. Without it, clusters would trade crumbs for a long time.
const LEAST_SAVING_PERCENT: i64 = 5;

/// Who leaves the first cluster for the second, and who goes the other way.
type Step<'a> = [Option<&'a Card<'a>>; 2];

#[derive(Debug)]
pub(super) struct Exchange<'a, 's> {
    rolls: [Roll<'a>; 2],
    nobody: Balance,
    settings: &'s Settings,
}

impl<'a, 's> Exchange<'a, 's> {
    pub fn new(first: &Roll<'a>, second: &Roll<'a>, settings: &'s Settings) -> Self {
        let nobody = Balance::zero(first.balance().samples());
        Self { rolls: [first.clone(), second.clone()], nobody, settings }
    }

    /// Takes the best step while one helps, at most `steps` times. Returns the cost saved.
    pub fn improve(&mut self, steps: usize) -> i64 {
        let before = self.cost_after([None, None]);
        let mut cost = before;
        for _ in 0..steps {
            let Some((lower, step)) = self.best_step(cost) else { break };
            for (side, card) in [0, 1].into_iter().filter_map(|side| Some((side, step[side]?))) {
                self.rolls[side].remove(card);
                self.rolls[1 - side].add(card);
            }
            cost = lower;
        }
        before - cost
    }

    pub fn into_rolls(self) -> Vec<Roll<'a>> {
        self.rolls.into_iter().filter(|roll| !roll.members().is_empty()).collect()
    }

    fn best_step(&self, cost: i64) -> Option<(i64, Step<'a>)> {
        let [first, second] = [0, 1].map(|side| self.shortlist(side));
        let steps = first.iter().flat_map(|&a| second.iter().map(move |&b| [a, b]));
        let steps = steps.filter(|&step| self.has_seats_for(step));
        let steps = steps.map(|step| (self.cost_after(step), step));
        steps
            .filter(|&(after, step)| cost - after > least_saving(step))
            .min_by_key(|&(after, _)| after)
    }

    /// Nobody, and then the members of one side who are near enough to all of the other.
    fn shortlist(&self, side: usize) -> Vec<Option<&'a Card<'a>>> {
        let cost_of_move = |card| {
            let mut step = [None, None];
            step[side] = Some(card);
            self.cost_after(step)
        };
        let mut ranked: Vec<_> =
            self.rolls[side].members().iter().map(|&card| (cost_of_move(card), card)).collect();
        ranked.sort_unstable_by_key(|&(cost, card)| (cost, Reverse(card.id)));
        let (other, limit) = (&self.rolls[1 - side], self.settings.max_distance);
        let near = ranked.into_iter().filter(|it| other.out_of_reach(it.1, limit).next().is_none());
        [None].into_iter().chain(near.take(SHORTLIST).map(|it| Some(it.1))).collect()
    }

    fn has_seats_for(&self, step: Step<'a>) -> bool {
        [0, 1].into_iter().all(|side| {
            let grows = step[side].is_none() && step[1 - side].is_some();
            !grows || self.rolls[side].free_seats(self.settings) > 0
        })
    }

    fn cost_after(&self, step: Step<'_>) -> i64 {
        let [out, back] = step.map(|card| card.map_or(&self.nobody, |card| &card.balance));
        let [first, second] = &self.rolls;
        first.balance().cost_after(back, out) + second.balance().cost_after(out, back)
    }
}

fn least_saving(step: Step<'_>) -> i64 {
    step.into_iter().flatten().map(|card| card.turnover / 100 * LEAST_SAVING_PERCENT).sum()
}
