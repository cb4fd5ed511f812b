//! The promises, each held against the trace of a run.

mod books;
mod deals;
mod journal;
mod liveness;
mod told;

use std::fmt;

use self::journal::Journal;
use crate::Counts;
use crate::grid::Grid;
use crate::schedule::Schedule;
use crate::trace::{LENGTH, Trace};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Promise {
    DurableFirst,
    ClearedOnce,
    OwnOrders,
    AgentsAreTold,
    NeverWorse,
    FlexibleInTime,
    BooksBalance,
    DealsAgree,
    NobodyWaits,
    Bounded,
    TradeResumes,
    NoPanic,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Violation {
    pub promise: Promise,
    pub evidence: String,
}

type Verdict = Result<(), Violation>;

/// A run, with its journals read.
struct Case<'a> {
    grid: &'a Grid,
    schedule: &'a Schedule,
    trace: &'a Trace,
    /// For each group, each edition.
    journals: Vec<Vec<Journal<'a>>>,
}

pub(crate) fn all(grid: &Grid, schedule: &Schedule, trace: &Trace) -> Result<Counts, Violation> {
    let groups = trace.groups.iter().enumerate().map(|(group, trace)| {
        trace.editions.iter().map(|records| Journal::read(grid.name(group), records)).collect()
    });
    let case = Case { grid, schedule, trace, journals: groups.collect::<Result<_, _>>()? };

    let mut counts = Counts::default();
    counts.add(Counts::PERIODS, schedule.end().as_millis() / u128::from(LENGTH.millis()));
    for spell in schedule.spells() {
        *counts.faults.entry(spell.kind).or_default() += 1;
    }
    told::check(&case, &mut counts)?;
    liveness::check(&case, &mut counts)?;
    deals::check(&case, &mut counts)?;
    books::check(&case, &mut counts)?;
    Ok(counts)
}

impl<'a> Case<'a> {
    /// Each group's journal as it is in the end.
    fn last_editions(&self) -> impl Iterator<Item = &Journal<'a>> {
        self.journals.iter().filter_map(|editions| editions.last())
    }

    fn has_restores(&self) -> bool {
        self.journals.iter().any(|editions| editions.len() > 1)
    }
}

impl Promise {
    pub(crate) fn broken(self, evidence: impl fmt::Display) -> Violation {
        Violation { promise: self, evidence: evidence.to_string() }
    }

    fn needs(self, holds: bool, evidence: impl FnOnce() -> String) -> Verdict {
        if holds { Ok(()) } else { Err(self.broken(evidence())) }
    }

    fn words(self) -> &'static str {
        match self {
            Self::DurableFirst => "nothing is announced before it is durable",
            Self::ClearedOnce => "a period is cleared once, in rising order, after its gate",
            Self::OwnOrders => "a member trades only on orders that it placed, while they stand",
            Self::AgentsAreTold => "a connected agent is told all that the journal holds",
            Self::NeverWorse => "a correction leaves no member worse off",
            Self::FlexibleInTime => "a late group takes no more flexible orders",
            Self::BooksBalance => "the books balance, and the audit passes",
            Self::DealsAgree => "both ends book a deal alike, and no line is overbooked",
            Self::NobodyWaits => "a sound group announces on time, whatever others do",
            Self::Bounded => "queues, memory and CPU time have bounds",
            Self::TradeResumes => "trade resumes within 10 periods",
            Self::NoPanic => "nothing panics",
        }
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "broken: {}. {}", self.promise.words(), self.evidence)
    }
}
