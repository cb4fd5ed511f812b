//! One member's side of the market: power in, an order out, an outcome back.

use dezent_market::{NetPower, Order, OrderError, Outcome, Rules, Side};

use crate::decolearn::Decolearn;
use crate::dice::Dice;
use crate::fixed::Fixed;
use crate::ladder::Ladder;
use crate::memory::Learnt;
use crate::{Cell, ForeignMemory, Learner, LearnerName, LearnerSettings, Memory, Strategy};

#[derive(Debug)]
pub struct Trader(Kind);

/// The built-in learners are plain data, held in place.
#[derive(Debug)]
enum Kind {
    Fixed(Fixed),
    Decolearn(Decolearn),
    Ladder(Ladder),
    Custom(Box<dyn Learner>),
}

impl Trader {
    /// The same settings, seed and outcomes give the same orders on every machine.
    pub fn new(settings: &LearnerSettings, seed: u64) -> Self {
        let dice = Dice::new(seed);
        Self(match settings.name() {
            LearnerName::Static => Kind::Fixed(Fixed::new(settings, dice)),
            LearnerName::Decolearn => Kind::Decolearn(Decolearn::new(settings, dice)),
            LearnerName::Ladder => Kind::Ladder(Ladder::new(settings, dice)),
        })
    }

    pub fn with_learner(learner: impl Learner + 'static) -> Self {
        Self(Kind::Custom(Box::new(learner)))
    }

    /// The firm order for `power`; none at 0 W. Only [`learn`](Self::learn) changes the strategy.
    #[inline]
    pub fn order(&self, power: NetPower, rules: &Rules) -> Result<Option<Order>, OrderError> {
        let Some((side, watts)) = power.to_trade() else { return Ok(None) };
        let Strategy { opening, concession } = match &self.0 {
            Kind::Fixed(learner) => learner.strategy(side, watts, rules),
            Kind::Decolearn(learner) => learner.strategy(side, watts, rules),
            Kind::Ladder(learner) => learner.strategy(side, watts, rules),
            Kind::Custom(learner) => learner.strategy(side, watts, rules),
        };
        Order::firm(side, watts, opening, concession).map(Some)
    }

    /// Credits the strategy that `outcome.order()` was made with. A flexible order's outcome says
    /// more about its limit than its strategy, and is passed over.
    #[inline]
    pub fn learn(&mut self, outcome: &Outcome, rules: &Rules) {
        if !outcome.order().is_firm() {
            return;
        }
        match &mut self.0 {
            Kind::Fixed(learner) => learner.learn(outcome, rules),
            Kind::Decolearn(learner) => learner.learn(outcome, rules),
            Kind::Ladder(learner) => learner.learn(outcome, rules),
            Kind::Custom(learner) => learner.learn(outcome, rules),
        }
    }

    /// What has been learnt, to be stored; none for a learner of your own.
    pub fn memory(&self) -> Option<Memory> {
        Some(Memory(match &self.0 {
            Kind::Fixed(learner) => Learnt::Static(learner.memory()),
            Kind::Decolearn(learner) => Learnt::Decolearn(learner.memory()),
            Kind::Ladder(learner) => Learnt::Ladder(learner.memory()),
            Kind::Custom(_) => return None,
        }))
    }

    /// Goes on from the memory of a trader with the same settings. A failure changes nothing.
    pub fn recall(&mut self, memory: &Memory) -> Result<(), ForeignMemory> {
        let recalled = match (&mut self.0, &memory.0) {
            (Kind::Fixed(learner), Learnt::Static(learnt)) => learner.recall(learnt),
            (Kind::Decolearn(learner), Learnt::Decolearn(learnt)) => learner.recall(learnt),
            (Kind::Ladder(learner), Learnt::Ladder(learnt)) => learner.recall(learnt),
            _ => None,
        };
        recalled.ok_or(ForeignMemory)
    }

    /// DECOLEARN's preference for a cell of its grid; none for other learners.
    pub fn preference(&self, side: Side, cell: Cell) -> Option<f32> {
        match &self.0 {
            Kind::Decolearn(learner) => Some(learner.preference(side, cell)),
            _ => None,
        }
    }
}
