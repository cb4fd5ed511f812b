//! The small messages between a child and its parent.

use dezent_group::{Hello, Refusal, RuleChange, Status, Terms};
use dezent_market::{GroupName, Level, Period};
use jiff::SignedDuration;

use super::{WireError, required};
use crate::v1;

impl v1::Hello {
    pub fn new(hello: &Hello, parent: &GroupName, currency: String) -> Self {
        Self {
            group: hello.group.to_string(),
            level: hello.level.number().into(),
            parent: parent.to_string(),
            last_heard_period: hello.last_heard.map(|period| period.0),
            currency,
        }
    }
}

impl TryFrom<&v1::Hello> for Hello {
    type Error = WireError;

    fn try_from(wire: &v1::Hello) -> Result<Self, WireError> {
        Ok(Self {
            group: wire.group.parse()?,
            level: Level::new(wire.level.into())?,
            last_heard: wire.last_heard_period.map(Period),
        })
    }
}

impl v1::Terms {
    pub(super) fn new(parent: &GroupName, terms: &Terms) -> Self {
        let changes = terms.changes.iter().map(|change| v1::RuleChange {
            from_period: change.from.0,
            rules: Some(change.rules.into()),
        });
        Self {
            parent: parent.to_string(),
            top_level: terms.top_level.number().into(),
            rules: Some(terms.rules.into()),
            changes: changes.collect(),
        }
    }
}

impl TryFrom<&v1::Terms> for Terms {
    type Error = WireError;

    fn try_from(wire: &v1::Terms) -> Result<Self, WireError> {
        let changes = wire.changes.iter().map(|change| {
            Ok(RuleChange {
                from: Period(change.from_period),
                rules: required(change.rules, "rules")?,
            })
        });
        Ok(Self {
            top_level: Level::new(wire.top_level.into())?,
            rules: required(wire.rules, "rules")?,
            changes: changes.collect::<Result<_, WireError>>()?,
        })
    }
}

impl v1::LeftoversRefused {
    pub(super) fn new(period: Period, refusal: Refusal) -> Self {
        let (cause, skew) = match refusal {
            Refusal::Late(skew) => (v1::RefusalCause::Late, skew),
            Refusal::Early(skew) => (v1::RefusalCause::Early, skew),
            Refusal::OtherRules => (v1::RefusalCause::OtherRules, SignedDuration::ZERO),
            Refusal::DoNotFit => (v1::RefusalCause::DoNotFit, SignedDuration::ZERO),
            Refusal::Duplicate => (v1::RefusalCause::Duplicate, SignedDuration::ZERO),
        };
        Self { period: period.0, cause: cause.into(), skew_ms: skew.as_millis() as i64 }
    }

    /// None for a cause that a later release has added.
    pub(super) fn refusal(&self) -> Option<Refusal> {
        let skew = SignedDuration::from_millis(self.skew_ms);
        match self.cause() {
            v1::RefusalCause::Late => Some(Refusal::Late(skew)),
            v1::RefusalCause::Early => Some(Refusal::Early(skew)),
            v1::RefusalCause::OtherRules => Some(Refusal::OtherRules),
            v1::RefusalCause::DoNotFit => Some(Refusal::DoNotFit),
            v1::RefusalCause::Duplicate => Some(Refusal::Duplicate),
            v1::RefusalCause::Unspecified => None,
        }
    }
}

impl From<Status> for v1::AnswerStatus {
    fn from(status: Status) -> Self {
        match status {
            Status::Silent | Status::Provisional => Self::Provisional,
            Status::Final => Self::Final,
            Status::Unknown => Self::Unknown,
        }
    }
}

impl TryFrom<v1::AnswerStatus> for Status {
    type Error = WireError;

    fn try_from(wire: v1::AnswerStatus) -> Result<Self, WireError> {
        match wire {
            v1::AnswerStatus::Provisional => Ok(Self::Provisional),
            v1::AnswerStatus::Final => Ok(Self::Final),
            v1::AnswerStatus::Unknown => Ok(Self::Unknown),
            v1::AnswerStatus::Unspecified => Err(WireError::Missing("status")),
        }
    }
}
