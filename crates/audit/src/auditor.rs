//! The audit as a fold over records. No I/O.

use std::collections::{BTreeMap, BTreeSet};

use dezent_group::{Cleared, Memory, Numbered, PeriodLog, Record, Status};
use dezent_market::{Book, Engine, GroupName, Side};
use dezent_winzent::DealState;

use crate::deals::{self, Ends};
use crate::links::{End, Link};
use crate::seen::Seen;
use crate::{Fault, Report, period};

/// How far one group's records may run ahead of another's, in the time of their periods.
const WINDOW_MS: i64 = 60_000;

#[derive(Debug, Default)]
pub struct Auditor {
    groups: BTreeMap<GroupName, Seen>,
    /// Ends of links that wait for the other end.
    waiting: BTreeMap<Link, End>,
    deals: Ends,
    /// The starts of the periods that were counted lately.
    counted: BTreeSet<i64>,
    swept_ms: i64,
    engine: Engine,
    report: Report,
}

impl Auditor {
    /// Takes a group's next record. A record `is_carried` if some after it are no longer kept.
    pub fn take(&mut self, group: &GroupName, numbered: Numbered, is_carried: bool) {
        let seen = self.groups.entry(group.clone()).or_default();
        let record = numbered.record.clone();
        if let Record::Gap { until } = record {
            seen.gap_until = seen.gap_until.max(until);
        }
        if let Record::Deal(deal) = &record {
            // Only its number could be wrong, which the caller has checked.
            seen.memory.apply(numbered).ok();
            let Some(end) = seen.end_of(deal) else { return };
            if let [named, _] = deals::parties(deal)
                && named != group
            {
                let cause = format!("it holds the record that \"{named}\" has of deal {}", deal.id);
                return self.fault(Fault::in_group(group, cause));
            }
            if deal.state == DealState::Firm && !deal.id.is_release() {
                self.report.deals += u64::from(deal.side() == Some(Side::Buy));
                self.report.add_partners(deals::parties(deal));
            }
            return self.deals.meet(end);
        }
        if let Record::Plan(_) = record {
            seen.has_lost_plan = seen.memory.apply(numbered).is_err();
            return;
        }
        if let Record::Network(_) = record {
            seen.has_lost_network = seen.memory.apply(numbered).is_err();
            return;
        }
        let Some(period) = record.period() else { return };
        let is_cleared = matches!(record, Record::Cleared(_));
        let follows_lost = seen.has_lost_records
            && !is_cleared
            && seen.whole_from.is_none_or(|whole_from| period < whole_from);
        if follows_lost || seen.spoiled.contains(&period) {
            return;
        }
        let inputs = match &record {
            Record::Cleared(cleared) if !is_carried => {
                seen.length = Some(cleared.inputs.rules.period);
                seen.check_clusters(group, cleared).and_then(|()| seen.check_deliveries(cleared))
            }
            _ => Ok(true),
        };
        if let Err(cause) = seen.memory.apply(numbered) {
            return self.fault(Fault::in_period(group, period, cause));
        }
        if is_cleared && !is_carried {
            seen.whole_from.get_or_insert(period);
        }
        let closed = seen.memory.log(period).filter(|log| log.is_closed()).cloned();
        if let Record::Cleared(cleared) = &record {
            if inputs == Ok(false) {
                self.report.add_unknown(group, period);
            }
            if let Err(cause) = inputs.and_then(|_| deals::check_block(group, cleared)) {
                self.fault(Fault::in_period(group, period, cause));
            }
            self.replay(group, cleared);
        } else if let Some(log) = closed {
            self.conclude(group, &log);
        }
    }

    /// Reports a fault. Nothing more is checked of the period that it names.
    pub fn fault(&mut self, fault: Fault) {
        if let (Some(group), Some(period)) = (&fault.group, fault.period) {
            self.groups.entry(group.clone()).or_default().spoiled.insert(period);
        }
        self.report.add_fault(fault);
    }

    /// Whether there are so many faults that the audit should end.
    pub fn is_full(&self) -> bool {
        self.report.is_full()
    }

    pub fn finish(mut self) -> Report {
        let open = self.groups.iter().flat_map(|(group, seen)| {
            let open = seen.memory.open_logs().filter(|log| !seen.spoiled.contains(&log.period()));
            open.map(|log| (group.clone(), log.clone()))
        });
        for (group, log) in open.collect::<Vec<_>>() {
            self.report.open += 1;
            self.conclude(&group, &log);
        }
        for (link, end) in std::mem::take(&mut self.waiting) {
            self.judge_alone(&link, &end);
        }
        for (end, is_disputed) in std::mem::take(&mut self.deals).unconfirmed() {
            self.judge_deal(&end, is_disputed);
        }
        Report { groups: self.groups.len() as u64, ..self.report }
    }

    /// Starts afresh with a group of which records are missing.
    pub(crate) fn lose_records(&mut self, group: &GroupName) {
        let seen = self.groups.entry(group.clone()).or_default();
        (seen.memory, seen.whole_from, seen.has_lost_records) = (Memory::default(), None, true);
        (seen.has_lost_plan, seen.has_lost_network) = (true, true);
    }

    fn replay(&mut self, group: &GroupName, cleared: &Cleared) {
        let time_ms = start_ms(cleared);
        self.report.periods += u64::from(self.counted.insert(time_ms));
        self.report.clearings += 1;
        self.report.contracts += cleared.clearing.contracts().len() as u64;
        let seen = &self.groups[group];
        if cleared.grid.is_some() && seen.has_lost_network {
            self.report.add_unknown(group, cleared.inputs.period);
        } else if let Err(cause) = period::replay(&mut self.engine, cleared, seen.memory.site()) {
            self.fault(Fault::in_period(group, cleared.inputs.period, cause));
        }
        if time_ms.abs_diff(self.swept_ms) > WINDOW_MS.unsigned_abs() / 4 {
            self.swept_ms = time_ms;
            self.sweep(time_ms - WINDOW_MS);
        }
    }

    /// Checks a period of which no more records will come.
    fn conclude(&mut self, group: &GroupName, log: &PeriodLog) {
        let (cleared, period) = (log.cleared(), log.period());
        if log.status() == Some(Status::Unknown) {
            self.report.add_unknown(group, period);
        }
        let answers = cleared.sources.iter().map(|source| log.answer_for(&source.child));
        let Some(answers) = answers.collect::<Option<Vec<_>>>() else {
            return self.fault(Fault::in_period(
                group,
                period,
                "a child's orders are out of order",
            ));
        };
        let batches = cleared.sources.iter().map(|s| batch(&cleared.inputs.book, &s.groups));
        if let Err(cause) = period::balance(group, log, batches.zip(&answers)) {
            return self.fault(Fault::in_period(group, period, cause));
        }

        let link = |child: &GroupName, parent: &GroupName| Link {
            time_ms: start_ms(cleared),
            period,
            child: child.clone(),
            parent: parent.clone(),
        };
        if let Some(parent) = &cleared.escalated_to {
            self.meet(link(group, parent), End::of_child(log));
        }
        for (source, answer) in cleared.sources.iter().zip(&answers) {
            self.meet(link(&source.child, group), End::of_parent(log, answer));
        }
    }

    /// Judges a firm deal that its other end does not confirm.
    fn judge_deal(&mut self, deals::End { deal, after }: &deals::End, is_disputed: bool) {
        let [group, partner] = deals::parties(deal);
        let Some(other) = self.groups.get(partner) else { return };
        let Some(period) = other.period_at(deal.terms.window.from()) else { return };
        let has_begun = other.memory.last_cleared() >= Some(period);
        let is_in_doubt =
            other.memory.deal(&deal.key()).is_some_and(|it| it.state == DealState::Accepted);
        // Where one group's records begin late, the other's end was swept before this one came.
        let own = &self.groups[group];
        let should_have_it = other.keeps(period) && own.keeps_start_of(deal);
        // A restored seller refuses a deal that the ledger has from the journal before.
        let was_made_in_gap = period < other.gap_until
            || other.has_gap_at(*after)
            || is_disputed && own.has_gap_at(*after);
        if !is_disputed && !(has_begun && (is_in_doubt || should_have_it)) {
            return;
        } else if is_in_doubt || was_made_in_gap {
            return self.report.add_unknown(partner, period);
        }
        let finding = if is_disputed { "has another record of" } else { "has no record of" };
        let cause = format!("it {finding} deal {}, which \"{group}\" has as firm", deal.id);
        self.report.add_fault(Fault::in_period(partner, period, cause));
    }

    fn meet(&mut self, link: Link, end: End) {
        if end.has_fills() {
            self.report.add_partners([&link.child, &link.parent]);
        }
        match self.waiting.remove(&link) {
            None => drop(self.waiting.insert(link, end)),
            Some(other) => {
                if let Some(cause) = end.disagreement(&other) {
                    let cause = format!("{cause} (\"{}\")", link.parent);
                    self.report.add_fault(Fault::in_period(&link.child, link.period, cause));
                }
            }
        }
    }

    /// Stops waiting for other ends that would have come by now.
    fn sweep(&mut self, before_ms: i64) {
        self.counted = self.counted.split_off(&before_ms);
        // A buyer may hear of a deal hours later, so those with a known partner wait to the end.
        self.deals.retain(|deal| {
            let partner = self.groups.get(deals::parties(deal)[1]);
            deal.terms.window.from().as_millisecond() >= before_ms
                || deal.state == DealState::Firm
                    && partner.is_some_and(|it| it.keeps_start_of(deal))
        });
        let is_due = |link: &Link, end: &mut End| {
            let other = self.groups.get(if end.is_child { &link.parent } else { &link.child });
            let log = other.and_then(|other| other.memory.log(link.period));
            link.time_ms < before_ms && log.is_none_or(PeriodLog::is_closed)
        };
        for (link, end) in self.waiting.extract_if(.., is_due).collect::<Vec<_>>() {
            self.judge_alone(&link, &end);
        }
    }

    /// Judges a link of which only one end is on record.
    fn judge_alone(&mut self, Link { period, child, parent, .. }: &Link, end: &End) {
        // A parent does not record leftovers that came too late.
        if end.is_child && (!end.has_fills() || end.is_unknown()) {
            return;
        }
        let Some(other) = self.groups.get(if end.is_child { parent } else { child }) else {
            return;
        };
        let should_have_it = other.keeps(*period)
            && other.memory.last_cleared() >= Some(*period)
            && !other.spoiled.contains(period);
        if !should_have_it {
            return;
        } else if *period < other.gap_until {
            return self.report.add_unknown(child, *period);
        }
        let cause = if end.is_child {
            format!("it has fills from its parent \"{parent}\", which has no record of its orders")
        } else {
            format!("its parent \"{parent}\" cleared orders that it has no record of sending")
        };
        self.report.add_fault(Fault::in_period(child, *period, cause));
    }
}

pub(crate) fn start_ms(cleared: &Cleared) -> i64 {
    cleared.inputs.period.start(cleared.inputs.rules.period).as_millisecond()
}

/// The part of `book` that came from one child. Its answer has shown that the names are in order.
fn batch(book: &Book, home_groups: &[GroupName]) -> Book {
    let mut batch = Book::default();
    for home in home_groups {
        let _ = batch.push_section(home, book.entries()[book.range_of(home)].iter().copied());
    }
    batch
}
