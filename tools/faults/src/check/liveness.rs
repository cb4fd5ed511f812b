//! That trade goes on wherever it can, and comes back wherever it could not.

use std::collections::BTreeSet;

use dezent_group::Record;
use dezent_market::Period;

use super::Case;
use super::promise::{Promise, Verdict};
use crate::Counts;
use crate::schedule::Storm;
use crate::trace::{LENGTH, period_after};

const MOST_PERIODS_TO_RESUME: u64 = 10;
/// A group pauses at 16 records. Corrections and deals that are under way come on top.
const LONGEST_BACKLOG: usize = 200;

pub(super) fn check(case: &Case, counts: &mut Counts) -> Verdict {
    let mut punctual = Vec::new();
    for (group, trace) in case.trace.groups.iter().enumerate() {
        let (name, backlog) = (case.grid.name(group), trace.longest_backlog);
        Promise::Bounded.needs(backlog <= LONGEST_BACKLOG, || {
            format!("{backlog} records of {name} waited for the disk")
        })?;
        Promise::Bounded.needs(trace.spun_at.is_none(), || {
            format!("{name} asked to be woken in the past, at {:?}", trace.spun_at)
        })?;
        let told = trace.announced.iter().filter(|it| !it.announcement.is_correction);
        let in_time = told.filter(|it| it.clock < it.announcement.period.start(LENGTH));
        punctual.push(in_time.map(|it| it.announcement.period).collect());
    }
    for storm in &case.schedule.storms {
        sound_groups_trade_on(case, storm, &punctual)?;
        let took = recovery(case, storm, &punctual)?;
        counts.slowest_recovery = counts.slowest_recovery.max(took);
        counts.add("storms recovered from", 1);
    }
    Ok(())
}

fn sound_groups_trade_on(case: &Case, storm: &Storm, punctual: &[BTreeSet<Period>]) -> Verdict {
    for (group, punctual) in punctual.iter().enumerate() {
        if storm.spells.iter().any(|spell| spell.fault.machine() == Some(group)) {
            continue;
        }
        let mut periods = period_after(storm.time.start).0..period_after(storm.calm().end).0;
        let missed = periods.find(|&period| !punctual.contains(&Period(period)));
        Promise::NobodyWaits.needs(missed.is_none(), || {
            format!("{} had no fault, and missed period {missed:?}", case.grid.name(group))
        })?;
    }
    Ok(())
}

/// How many periods passed from the storm's end until everybody traded in full for good.
fn recovery(
    case: &Case,
    storm: &Storm,
    punctual: &[BTreeSet<Period>],
) -> Result<u64, super::Violation> {
    // Where a clock ran ahead, those periods are used up.
    let records = case.journals.iter().flatten().flat_map(|journal| journal.records);
    let used_up = records.filter(|it| it.decided_at <= storm.time.end).filter_map(|it| {
        match &it.numbered.record {
            Record::Cleared(cleared) => Some(cleared.inputs.period.plus(1)),
            Record::Gap { until } => Some(*until),
            _ => None,
        }
    });
    let calm = period_after(storm.time.end);
    let first = used_up.fold(calm, Period::max).min(calm.plus(20));
    let periods = first.0..period_after(storm.calm().end).0 - 1;
    let last_lack = periods.rev().map(Period).find_map(|period| {
        let lack = |group| Some((period, group, lack(case, group, period, &punctual[group])?));
        (0..punctual.len()).find_map(lack)
    });
    let Some((period, group, lack)) = last_lack else { return Ok(0) };
    let took = period.0 + 1 - first.0;
    Promise::TradeResumes.needs(took <= MOST_PERIODS_TO_RESUME, || {
        let (name, end) = (case.grid.name(group), storm.time.end);
        format!("{took} periods after the storm that ended at {end:?}, {name} {lack} in {period}")
    })?;
    Ok(took)
}

fn lack(
    case: &Case,
    group: usize,
    period: Period,
    punctual: &BTreeSet<Period>,
) -> Option<&'static str> {
    // A later restore may have taken the period from the last edition.
    let journal_of = |group: usize| {
        case.journals[group].iter().find(|journal| journal.first_outcome(period).is_some())
    };
    let outcome = journal_of(group).and_then(|journal| journal.first_outcome(period));
    let Some(outcome) = outcome.filter(|_| punctual.contains(&period)) else {
        return Some("announces nothing on time");
    };
    let members = case.grid.members.iter().filter(|member| member.group == group);
    let is_taken_by = |parent| {
        let sources = journal_of(parent).map(|journal| &journal.periods[&period].cleared().sources);
        sources.is_some_and(|all| all.iter().any(|source| source.child == *case.grid.name(group)))
    };
    if !outcome.is_final {
        Some("has no final outcome")
    } else if outcome.members().len() < members.count() {
        Some("lacks a member's order")
    } else if !case.grid.groups[group].parent.is_none_or(is_taken_by) {
        Some("does not trade with its parent")
    } else {
        None
    }
}
