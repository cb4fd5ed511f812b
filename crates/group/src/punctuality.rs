//! Whether the last period's outcome went out before its delivery began.
//!
//! A flexible fill that no device hears of in time is a sale of power that never flows. Nobody
//! knows beforehand that a commit will be slow, but after one a group can stop making such sales.

use dezent_market::Period;
use jiff::Timestamp;

use crate::{PeriodLog, RecordNumber};

#[derive(Debug, Default)]
pub(crate) enum Punctuality {
    #[default]
    InTime,
    Cleared(Period),
    Answered {
        record: RecordNumber,
        due: Timestamp,
    },
}

impl Punctuality {
    /// Call it with each answer that is written.
    pub(crate) fn note_answer(&mut self, log: &PeriodLog) {
        if matches!(self, Self::Cleared(period) if *period == log.period()) {
            *self = Self::Answered { record: log.last_record(), due: log.time().from() };
        }
    }

    pub(crate) fn note_commit(&mut self, time: Timestamp, committed: RecordNumber) {
        if matches!(*self, Self::Answered { record, due } if record <= committed && time < due) {
            *self = Self::InTime;
        }
    }

    pub(crate) fn was_in_time(&self) -> bool {
        matches!(self, Self::InTime)
    }
}
