//! What was announced and what agents heard, against the journals.

use std::collections::BTreeMap;
use std::ops::Bound;

use dezent_group::{Announcement, DEFAULT_LIFETIME};
use dezent_market::{Outcome, Period};

use super::promise::{Promise, Verdict};
use super::{Case, Journal};
use crate::Counts;
use crate::grid::Member;
use crate::trace::{AgentTrace, Announced, LENGTH, Stream};

pub(super) fn check(case: &Case, counts: &mut Counts) -> Verdict {
    for (editions, trace) in case.journals.iter().zip(&case.trace.groups) {
        for announced in &trace.announced {
            is_durable(&editions[announced.edition], announced)?;
        }
        editions.iter().try_for_each(is_never_worse)?;
        counts.add(
            "flexible fills told after delivery began",
            late_flexible(&editions[0], &trace.announced)?,
        );
    }
    for (member, agent) in case.grid.members.iter().zip(&case.trace.agents) {
        let editions = &case.journals[member.group];
        for stream in &agent.streams {
            misses_nothing(&editions[stream.edition], member, stream)?;
            counts.add("outcomes told to agents", stream.told.len());
            let corrections = stream.told.iter().filter(|told| told.is_correction);
            counts.add("corrections told to agents", corrections.count());
        }
        editions.iter().try_for_each(|journal| has_own_orders(journal, member, agent))?;
    }
    Ok(())
}

fn is_durable(journal: &Journal, Announced { announcement, durable, .. }: &Announced) -> Verdict {
    let (group, record) = (journal.group, announcement.record);
    Promise::DurableFirst.needs(record <= *durable, || {
        format!("{group} announces record {record} with only {durable} on its disk")
    })?;
    Promise::DurableFirst.needs(journal.announcements.get(&record) == Some(announcement), || {
        format!("what {group} announced as record {record} is not in its journal")
    })
}

/// A stream carries the journal's announcements in their order, from where history leaves off.
fn misses_nothing(journal: &Journal, member: &Member, stream: &Stream) -> Verdict {
    let mut due = journal.announcements.range((Bound::Excluded(stream.after), Bound::Unbounded));
    let missed = stream.told.iter().find_map(|told| match due.next() {
        Some((_, announcement)) if *announcement == **told => None,
        other => Some(other.map_or(told.record, |(record, _)| *record)),
    });
    match missed.or_else(|| due.next().filter(|_| stream.is_open).map(|(record, _)| *record)) {
        Some(record) => Err(Promise::AgentsAreTold.broken(format_args!(
            "account {} of {} was connected, and did not hear record {record}",
            member.account, journal.group
        ))),
        None => Ok(()),
    }
}

fn is_never_worse(journal: &Journal) -> Verdict {
    let mut latest = BTreeMap::<Period, &Announcement>::new();
    for after in journal.announcements.values() {
        let Some(before) = latest.insert(after.period, after) else { continue };
        let is_no_worse = |((_, before), (_, now)): (&(_, Outcome), &(_, Outcome))| {
            // A device has acted on its first outcome.
            let is_firm = before.order().is_firm();
            before == now || is_firm && now.savings(&after.rules) >= before.savings(&after.rules)
        };
        let holds =
            !before.is_final && before.outcomes.iter().zip(&after.outcomes).all(is_no_worse);
        Promise::NeverWorse
            .needs(holds, || format!("{}, record {}", journal.group, after.record))?;
    }
    Ok(())
}

fn has_own_orders(journal: &Journal, member: &Member, agent: &AgentTrace) -> Verdict {
    let mut placed = agent.placed.clone();
    placed.sort_by_key(|(first, _)| *first);
    let firm_periods = DEFAULT_LIFETIME.as_millis() as u64 / u64::from(LENGTH.millis());
    for announcement in journal.announcements.values() {
        let period = announcement.period;
        for order in announcement.outcomes_of(member.account).map(Outcome::order) {
            let stands = if order.is_firm() { firm_periods } else { 2 };
            let standing = placed.partition_point(|(first, _)| first.plus(stands) <= period);
            let holds = placed[standing..].iter().any(|(_, placed)| placed == order);
            Promise::OwnOrders.needs(holds, || {
                format!("account {} of {} has {order:?} in {period}", member.account, journal.group)
            })?;
        }
    }
    Ok(())
}

/// Nobody knows beforehand that a commit will be slow. After one, the group knows.
fn late_flexible(journal: &Journal, announced: &[Announced]) -> Result<usize, super::Violation> {
    let (mut count, mut late_before) = (0, None);
    for Announced { announcement, clock, life, .. } in announced {
        let period = announcement.period;
        if announcement.is_correction || *clock < period.start(LENGTH) {
            continue;
        }
        let is_flexible_fill = |it: &Outcome| !it.order().is_firm() && !it.traded().is_empty();
        let fills = announcement.members().iter().filter(|(_, it)| is_flexible_fill(it)).count();
        let follows_late = late_before.replace((*life, period)) == Some((*life, period.minus(1)));
        Promise::FlexibleInTime.needs(fills == 0 || !follows_late, || {
            format!(
                "{} is late with flexible fills in {period}, as in the period before",
                journal.group
            )
        })?;
        count += fills;
    }
    Ok(count)
}
