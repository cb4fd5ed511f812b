//! What a run can be found to have broken.

use std::fmt;

pub(super) type Verdict = Result<(), Violation>;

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

impl Promise {
    pub(crate) fn broken(self, evidence: impl fmt::Display) -> Violation {
        Violation { promise: self, evidence: evidence.to_string() }
    }

    pub(super) fn needs(self, holds: bool, evidence: impl FnOnce() -> String) -> Verdict {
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
