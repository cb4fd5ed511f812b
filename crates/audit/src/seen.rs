//! What the audit knows of one group, and where its records may be missing.

use std::collections::BTreeSet;

use dezent_group::{Cleared, Memory};
use dezent_market::{GroupName, Period, PeriodLength};
use dezent_winzent::{Deal, DealState};
use jiff::{SignedDuration, Timestamp};

use crate::deals;

/// A clock can step this far without pausing its group.
const CLOCK_SKEW: SignedDuration = SignedDuration::from_secs(10);

#[derive(Debug, Default)]
pub(crate) struct Seen {
    pub(crate) memory: Memory,
    /// From this period on, no record is missing.
    pub(crate) whole_from: Option<Period>,
    /// Before this period, the group itself says that records may be missing.
    pub(crate) gap_until: Period,
    /// Periods with a fault, whose other records would only repeat it.
    pub(crate) spoiled: BTreeSet<Period>,
    pub(crate) has_lost_records: bool,
    /// Whether a plan may be among the lost records, and none has come since.
    pub(crate) has_lost_plan: bool,
    /// Likewise for a network.
    pub(crate) has_lost_network: bool,
    pub(crate) length: Option<PeriodLength>,
    /// The end of the deals from before the gap. A ledger may have some that the group has lost.
    lost_deals_until: Option<Timestamp>,
}

impl Seen {
    /// Whether the period books all that is owed; a gap excuses it if not. Call it before the
    /// memory takes `cleared` in.
    pub(crate) fn check_deliveries(&self, cleared: &Cleared) -> Result<bool, String> {
        let (period, length) = (cleared.inputs.period, cleared.inputs.rules.period);
        let last = self.memory.last_cleared().filter(|_| self.whole_from.is_some());
        let is_checked = last.is_some() && self.spoiled.is_empty();
        let is_past_gap =
            last >= Some(self.gap_until) && self.lost_deals_until <= Some(period.start(length));
        let [due, owed] =
            [self.gap_until, Period(0)].map(|from| self.memory.deliveries(period, length, from));
        deals::check_deliveries(&cleared.deliveries, &due, is_checked && is_past_gap)?;
        Ok(!is_checked || deals::check_deliveries(&cleared.deliveries, &owed, true).is_ok())
    }

    pub(crate) fn check_clusters(
        &self,
        group: &GroupName,
        Cleared { inputs, .. }: &Cleared,
    ) -> Result<(), String> {
        let is_by_plan =
            self.has_lost_plan || inputs.clusters == self.memory.clusters(group, inputs);
        is_by_plan.then_some(()).ok_or_else(|| "its clusters are not those of its plan".into())
    }

    /// Takes in a deal, and returns it if it must be compared with its other end.
    pub(crate) fn end_of(&mut self, deal: &Deal) -> Option<deals::End> {
        if deal.side().is_none() || deal.state == DealState::Accepted {
            return None;
        }
        let last = self.memory.last_cleared();
        if last < Some(self.gap_until) {
            self.lost_deals_until = self.lost_deals_until.max(Some(deal.terms.window.until()));
        }
        let after = last.zip(self.length).map(|(last, length)| last.start(length));
        Some(deals::End { deal: deal.clone(), after: after.unwrap_or(Timestamp::MAX) })
    }

    pub(crate) fn period_at(&self, time: Timestamp) -> Option<Period> {
        Some(Period::containing(time, self.length?))
    }

    /// `time` may be from another group's clock.
    pub(crate) fn has_gap_at(&self, time: Timestamp) -> bool {
        let time = time.checked_sub(CLOCK_SKEW).unwrap_or(time);
        self.period_at(time).is_some_and(|period| period < self.gap_until)
    }

    pub(crate) fn keeps_start_of(&self, deal: &Deal) -> bool {
        self.period_at(deal.terms.window.from()).is_some_and(|first| self.keeps(first))
    }

    /// Whether no record is missing from `period` on.
    pub(crate) fn keeps(&self, period: Period) -> bool {
        self.whole_from.is_some_and(|whole_from| whole_from <= period)
    }
}
