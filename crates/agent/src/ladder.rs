//! The default learner: a ladder of strategies from tough to yielding.
//!
//! Power that goes to the reserve is a large loss, and a tougher strategy a small gain. So the
//! learner gives way at once and by much, and gets tougher rarely and by little. Trade above
//! level 1 bears a surcharge, which neighbours escape only if both give way. So after such a trade,
//! each offers at home at least what it has just paid above.

use dezent_market::{Level, Order, Outcome, Price, Rules, Side, Watts, quote_curve};

use crate::dice::Dice;
use crate::grid::Choice;
use crate::learner::BySide;
use crate::memory::Rung;
use crate::{Cell, Grid, Learner, LearnerSettings, Strategy};

/// Opening and slope, in ninths of the grid's sides. Each rung's last quote gives more away.
#[rustfmt::skip]
const RUNGS: [(u8, u8); 16] = [
    (0, 9), (1, 9), (2, 9), (3, 9), (4, 9), (5, 9), (6, 9), (7, 9),
    (7, 4), (7, 3), (7, 2), (6, 1), (8, 1), (9, 1), (0, 0), (9, 0),
];
const FIRST_RUNG: u8 = 7;
/// It opens lower than both of its neighbours, and can pay more or less than either. Without a way
/// past it, a member would stay on it or above it for hours.
const HASTY_RUNG: u8 = 14;
const LEAP: i8 = 4;
const STRIDE: i8 = 2;
const CHANCE_TO_TOUGHEN: f32 = 0.2;
/// A member whose group has no partner for it still tries now and then.
const LEAST_HOPE: f32 = 0.03;
/// Prices wobble by this much without a cause.
const NOISE: Price = Price(50);

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Ladder {
    grid: Grid,
    dice: Dice,
    climbers: BySide<Climber>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Climber {
    rung: u8,
    choice: Choice,
    /// Set while the last move awaits its verdict.
    before: Option<Foothold>,
    /// The chance of giving way after a trade above level 1. It falls when that does not pay.
    hope: f32,
}

#[derive(Debug, Clone, Copy, PartialEq)]
struct Foothold {
    rung: u8,
    /// The mean price, negated for a buyer, so that more is better.
    gain: Price,
}

impl Ladder {
    pub(crate) fn new(settings: &LearnerSettings, dice: Dice) -> Self {
        let grid = settings.grid();
        let rung = settings.first_cell().map_or(FIRST_RUNG, |cell| nearest_rung(&grid, cell));
        let climber =
            Climber { rung, choice: grid.choose(cell(&grid, rung)), before: None, hope: 1.0 };
        Self { grid, dice, climbers: BySide::new(|| climber) }
    }

    pub(crate) fn memory(&self) -> BySide<Rung> {
        self.climbers.map(|&Climber { rung, hope, .. }| Rung { rung, hope })
    }

    /// None if the memory does not fit.
    pub(crate) fn recall(&mut self, memory: &BySide<Rung>) -> Option<()> {
        let grid = self.grid;
        let fits = |at: &Rung| usize::from(at.rung) < RUNGS.len() && (0.0..=1.0).contains(&at.hope);
        memory.both(fits).then(|| {
            self.climbers = memory.map(|&Rung { rung, hope }| Climber {
                rung,
                choice: grid.choose(cell(&grid, rung)),
                before: None,
                hope,
            });
        })
    }
}

impl Learner for Ladder {
    #[inline]
    fn strategy(&self, side: Side, _: Watts, rules: &Rules) -> Strategy {
        self.grid.strategy_of(self.climbers[side].choice, side, rules)
    }

    fn learn(&mut self, outcome: &Outcome, rules: &Rules) {
        let side = outcome.order().side();
        let climber = &mut self.climbers[side];
        // An earlier order still stood, and its rung has had its verdict.
        if Strategy::of(outcome.order()) != self.grid.strategy_of(climber.choice, side, rules) {
            return;
        }
        let meeting = |rung| meeting_rung(&self.grid, rung, outcome, rules);
        let rung = climber.next_rung(outcome, &mut self.dice, meeting);
        if rung != climber.rung {
            (climber.rung, climber.choice) = (rung, self.grid.choose(cell(&self.grid, rung)));
        }
    }
}

impl Climber {
    /// `meeting` raises a rung to the one on which neighbours meet, after a trade above level 1.
    fn next_rung(&mut self, outcome: &Outcome, dice: &mut Dice, meeting: impl Fn(u8) -> u8) -> u8 {
        let before = self.before.take();
        let Some(gain) = gain_without_reserve(outcome) else { return moved(self.rung, LEAP) };
        // With the closing call the reserve stays away, and only the level tells of a near miss.
        let went_up = outcome.fill_at(Level::FIRST).watts < outcome.order().watts();
        let held = |rung| if went_up { meeting(rung) } else { rung };
        if let Some(rung) = before.and_then(|before| self.retreat(before, gain, went_up)) {
            return held(rung);
        }
        let least = held(self.rung);
        if least > self.rung {
            return least;
        }
        let tried = moved(self.rung, self.try_move(went_up, dice));
        let rung = if tried < self.rung { held(tried) } else { tried };
        self.before = (rung != self.rung).then_some(Foothold { rung: self.rung, gain });
        rung
    }

    /// Where to go back to, if the last move did not pay.
    fn retreat(&mut self, before: Foothold, gain: Price, went_up: bool) -> Option<u8> {
        if self.rung < before.rung {
            let margin = if went_up { LEAP } else { 0 };
            (gain < before.gain - NOISE).then(|| moved(before.rung, margin))
        } else if gain <= before.gain {
            self.hope = (self.hope / 4.0).max(LEAST_HOPE);
            Some(before.rung)
        } else {
            self.hope = 1.0;
            None
        }
    }

    /// How many rungs to move toward yielding.
    fn try_move(&mut self, went_up: bool, dice: &mut Dice) -> i8 {
        let draw = dice.fraction();
        if !went_up {
            self.hope = 1.0;
            let skips = self.rung >= HASTY_RUNG && draw < CHANCE_TO_TOUGHEN / 2.0;
            -i8::from(draw < CHANCE_TO_TOUGHEN) - i8::from(skips)
        } else if 1.0 - draw <= self.hope && moved(self.rung, 1) != self.rung {
            if self.hope < 1.0 { STRIDE } else { LEAP }
        } else if draw < CHANCE_TO_TOUGHEN {
            -STRIDE
        } else {
            0
        }
    }
}

/// The most yielding rung that never quotes beyond the price of the outcome's highest level before
/// its surcharge, or else `rung`. Going that far costs nothing above, and saves the surcharge at home.
fn meeting_rung(grid: &Grid, rung: u8, outcome: &Outcome, rules: &Rules) -> u8 {
    let side = outcome.order().side();
    let signed = |price: Price| if side == Side::Buy { price } else { Price(0) - price };
    let limit = outcome.fills().last().and_then(|(level, fill)| {
        let surcharge = rules.frame(level).ok()?.surcharge;
        Some(signed(fill.mean_price()?) - surcharge + Price(rules.similarity.0 / 2))
    });
    let last_quote = |rung: u8| {
        let Strategy { opening, concession } = grid.strategy(cell(grid, rung), side, rules);
        let order = Order::firm(side, Watts(1), opening, concession).ok()?;
        quote_curve(&order, rules, Level::FIRST)?.last().copied().map(signed)
    };
    let is_free = |&rung: &u8| last_quote(rung).zip(limit).is_some_and(|(it, most)| it <= most);
    (rung + 1..RUNGS.len() as u8).take_while(is_free).last().unwrap_or(rung)
}

/// None if the reserve had a share.
fn gain_without_reserve(outcome: &Outcome) -> Option<Price> {
    let price = outcome.traded().mean_price().filter(|_| outcome.unfilled() == Watts::ZERO)?;
    Some(if outcome.order().side() == Side::Buy { Price(0) - price } else { price })
}

fn moved(rung: u8, by: i8) -> u8 {
    rung.saturating_add_signed(by).min(RUNGS.len() as u8 - 1)
}

fn cell(grid: &Grid, rung: u8) -> Cell {
    let step = |ninths: u8, steps: u8| ((u16::from(ninths) * u16::from(steps - 1) + 4) / 9) as u8;
    let (opening, slope) = RUNGS[usize::from(rung)];
    Cell { opening: step(opening, grid.openings), slope: step(slope, grid.slopes) }
}

fn nearest_rung(grid: &Grid, wanted: Cell) -> u8 {
    let distance = |&rung: &u8| {
        let Cell { opening, slope } = cell(grid, rung);
        opening.abs_diff(wanted.opening) + slope.abs_diff(wanted.slope)
    };
    (0..RUNGS.len() as u8).min_by_key(distance).unwrap_or(FIRST_RUNG)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_rung_ends_on_a_higher_bid_than_the_one_before() {
        let (grid, rules) = (LearnerSettings::default().grid(), Rules::default());
        let bids = (0..RUNGS.len() as u8).map(|rung| {
            let Strategy { opening, concession } =
                grid.strategy(cell(&grid, rung), Side::Buy, &rules);
            let order = Order::firm(Side::Buy, Watts(1), opening, concession).unwrap();
            let quotes = quote_curve(&order, &rules, Level::FIRST).unwrap();
            (quotes[9], quotes[0])
        });
        assert!(bids.is_sorted_by(|a, b| a < b));
    }
}
