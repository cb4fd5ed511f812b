//! When which fault strikes. Storms of faults take turns with calms, in which trade must resume.

use std::ops::Range;
use std::time::Duration;

use rand::RngExt;
use rand::seq::IndexedRandom;

use crate::Dice;
use crate::fault::{ClockFault, Fault, KINDS, ProcessFault, span};
use crate::grid::Grid;

const STORMS: usize = 3;
/// Time for the terms to reach every group.
pub(crate) const WARM_UP: Duration = Duration::from_secs(3);
/// How far ahead a clock can be without pausing its group.
const FARTHEST_AHEAD: Duration = Duration::from_secs(10);
/// Long enough to wait out such a clock, and then to see trade resume.
const CALM: Duration = Duration::from_secs(17);
/// The time that a group needs to notice a jump of its clock, and to journal it.
const NOTICE: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub(crate) struct Schedule {
    pub(crate) storms: Vec<Storm>,
}

#[derive(Debug)]
pub(crate) struct Storm {
    pub(crate) time: Range<Duration>,
    pub(crate) spells: Vec<Spell>,
}

#[derive(Debug)]
pub(crate) struct Spell {
    pub(crate) kind: &'static str,
    pub(crate) fault: Fault,
    pub(crate) time: Range<Duration>,
}

impl Schedule {
    pub(crate) fn draw(dice: &mut Dice, grid: &Grid) -> Self {
        // With few kinds at a time, each gets the chance to pile up.
        let count = dice.random_range(2..=KINDS.len());
        let kinds: Vec<_> = KINDS.sample(dice, count).collect();
        let mut storms = Vec::new();
        let mut begin = WARM_UP;
        for _ in 0..STORMS {
            let end = begin + Duration::from_millis(dice.random_range(20_000..50_000));
            let mut spells = Vec::<Spell>::new();
            for _ in 0..span(dice, 8, 200).as_millis() {
                let (kind, draw) = kinds.choose(dice).expect("there are two kinds or more");
                let from = dice.random_range(begin..end);
                let time = from..(from + span(dice, 10, 20_000)).min(end);
                let spell = Spell { kind, fault: draw(dice, grid), time };
                if spells.iter().all(|other| spell.goes_with(other)) {
                    spells.push(spell);
                }
            }
            storms.push(Storm { time: begin..end, spells });
            begin = end + CALM;
        }
        Self { storms }
    }

    pub(crate) fn spells(&self) -> impl Iterator<Item = &Spell> {
        self.storms.iter().flat_map(|storm| &storm.spells)
    }

    /// Just before a gate, when all that was begun is answered.
    pub(crate) fn end(&self) -> Duration {
        let calm_end = self.storms.last().map_or(WARM_UP, |storm| storm.calm().end);
        Duration::from_secs(calm_end.as_secs()) + Duration::from_millis(1_490)
    }
}

impl Storm {
    pub(crate) fn calm(&self) -> Range<Duration> {
        self.time.end..self.time.end + CALM
    }
}

impl Spell {
    fn goes_with(&self, other: &Self) -> bool {
        let overlaps = self.time.start <= other.time.end && other.time.start <= self.time.end;
        !(overlaps && self.fault.shares_part_with(other.fault)
            || self.is_hidden_by(other)
            || other.is_hidden_by(self))
    }

    /// A start must trust a clock of whose fault the journal knows nothing. These are the
    /// documented limits: a clock far ahead then stops the group until that time, and a backup
    /// cannot tell which periods it has lost.
    fn is_hidden_by(&self, other: &Self) -> bool {
        let Fault::Clock(group, fault) = self.fault else { return false };
        let is_far_ahead = matches!(fault, ClockFault::Jump(by) if by.as_secs() >= 10);
        let hidden_until = match other.fault {
            Fault::Process(_, ProcessFault::Restore(_)) => self.time.end + FARTHEST_AHEAD,
            Fault::Disk(..) if is_far_ahead => self.time.end,
            _ if is_far_ahead => self.time.start + NOTICE,
            _ => return false,
        };
        other.fault.machine() == Some(group)
            && other.time.start <= hidden_until
            && self.time.start <= other.time.end + NOTICE
    }
}
