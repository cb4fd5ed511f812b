//! A run as text, for whoever looks into a failure.

use std::time::Duration;

use dezent_group::Record;

use crate::grid::Grid;
use crate::schedule::Schedule;
use crate::trace::Trace;

pub(crate) fn tell(grid: &Grid, schedule: &Schedule, trace: &Trace) -> String {
    let mut lines = Vec::new();
    for (index, seat) in grid.groups.iter().enumerate() {
        let (name, level) = (&seat.config.name, seat.config.level);
        lines.push((Duration::ZERO, format!("group {index} is {name}, at level {level}")));
    }
    for (index, link) in grid.links.iter().enumerate() {
        let [from, to] = link.ends.map(|end| grid.name(end));
        let kind = if link.tie.is_some() { "peer" } else { "parent" };
        lines.push((Duration::ZERO, format!("link {index} is from {from} to its {kind} {to}")));
    }
    for spell in schedule.spells() {
        lines.push((spell.time.start, format!("begins: {:?}", spell.fault)));
        lines.push((spell.time.end, format!("ends: {:?}", spell.fault)));
    }
    for (index, group) in trace.groups.iter().enumerate() {
        let name = grid.name(index);
        for written in group.editions.iter().flatten() {
            let (number, record) = (written.numbered.number, describe(&written.numbered.record));
            lines.push((written.decided_at, format!("{name} record {number}: {record}")));
        }
        lines.extend(group.events.iter().map(|(time, event)| (*time, format!("{name} {event:?}"))));
    }
    lines.sort_by_key(|(time, _)| *time);
    // Editions of a journal share their first records.
    let mut seen = std::collections::HashSet::new();
    lines.retain(|line| seen.insert(line.clone()));
    lines.iter().map(|(time, line)| format!("{:9.4} {line}\n", time.as_secs_f64())).collect()
}

fn describe(record: &Record) -> String {
    match record {
        Record::Terms(terms) => format!("terms with {} changes", terms.changes.len()),
        Record::Cleared(cleared) => format!(
            "cleared {} with {} contracts, for {:?}, {}",
            cleared.inputs.period,
            cleared.clearing.contracts().len(),
            cleared.sources.iter().map(|source| source.child.as_str()).collect::<Vec<_>>(),
            if cleared.escalated_to.is_some() { "escalated" } else { "not escalated" },
        ),
        Record::Answered(it) | Record::Corrected(it) => {
            let verb = if matches!(record, Record::Answered(_)) { "answered" } else { "corrected" };
            format!("{verb} {} as {:?}, with {} fills", it.period, it.status, it.fills.len())
        }
        Record::Deal(deal) => {
            let (terms, state) = (&deal.terms, deal.state.name());
            let path: Vec<_> = terms.path.groups().iter().map(|group| group.as_str()).collect();
            format!(
                "deal {} is {state}: {} by {path:?} from {}",
                deal.id,
                terms.watts,
                terms.window.from()
            )
        }
        other => format!("{other:?}"),
    }
}
