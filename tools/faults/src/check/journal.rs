//! One journal, read from its first record, and what can be checked of it alone.

use std::collections::BTreeMap;

use dezent_group::{Announcement, Memory, PeriodLog, Record, RecordNumber};
use dezent_market::{GroupName, Period};

use super::promise::{Promise, Violation};
use crate::trace::{LENGTH, Written};

/// Far above what a group needs for the periods that may be open, and far below a run's records.
const MOST_REMEMBERED: usize = 300;

pub(super) struct Journal<'a> {
    pub(super) group: &'a GroupName,
    pub(super) records: &'a [Written],
    /// Each as it is in the end.
    pub(super) periods: BTreeMap<Period, PeriodLog>,
    pub(super) announcements: BTreeMap<RecordNumber, Announcement>,
    pub(super) first_outcomes: BTreeMap<Period, RecordNumber>,
}

impl<'a> Journal<'a> {
    pub(super) fn read(group: &'a GroupName, records: &'a [Written]) -> Result<Self, Violation> {
        let (periods, announcements, first_outcomes) = Default::default();
        let mut journal = Self { group, records, periods, announcements, first_outcomes };
        let mut memory = Memory::default();
        for Written { numbered, clock, .. } in records {
            let number = numbered.number;
            if let Record::Cleared(cleared) = &numbered.record {
                let (period, last) = (cleared.inputs.period, journal.periods.keys().next_back());
                Promise::ClearedOnce.needs(last < Some(&period), || {
                    format!("{group} clears {period} in record {number}, after {last:?}")
                })?;
                Promise::ClearedOnce.needs(period.gate(LENGTH) <= *clock, || {
                    format!("{group} clears {period} at {clock} on its clock")
                })?;
                Promise::Bounded.needs(memory.live_records().len() <= MOST_REMEMBERED, || {
                    format!("{group} keeps over {MOST_REMEMBERED} records in mind at {period}")
                })?;
            }
            memory.apply(numbered.clone()).map_err(|cause| {
                Promise::BooksBalance.broken(format_args!("{group}, record {number}: {cause}"))
            })?;
            if let Some(log) = numbered.record.period().and_then(|period| memory.log(period)) {
                journal.periods.insert(log.period(), log.clone());
                if let Some(announcement) = log.announcement(group) {
                    journal.first_outcomes.entry(log.period()).or_insert(number);
                    journal.announcements.insert(number, announcement);
                }
            }
        }
        Ok(journal)
    }

    pub(super) fn first_outcome(&self, period: Period) -> Option<&Announcement> {
        self.announcements.get(self.first_outcomes.get(&period)?)
    }
}
