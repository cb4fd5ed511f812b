//! Tables below each other, under a header that comes again or a line that names the meter.

use std::cmp::Reverse;
use std::collections::HashMap;

use dezent_tables::cell::is_id;
use dezent_tables::dated::{Aside, Outline, Timed};
use dezent_tables::{Error, Row};

use super::keys::MAX_REGISTERS;
use super::registers::{Register, too_many};
use crate::meaning::{Label, Owner, OwnerKind};

const MAX_BLOCKS: usize = 100;

pub fn judge(row: Row) -> Aside {
    let label = Label::of(row.cells().find(|cell| !cell.is_empty()).unwrap_or_default());
    if label.flow.is_some() || label.unit.is_some() || label.other_medium {
        Aside::Title
    } else if meter_in(row).is_some() {
        Aside::Understood
    } else {
        Aside::Other
    }
}

/// The meter of a line that says nothing else, such as "Metering point: AT001…".
fn meter_in(row: Row) -> Option<Owner> {
    let cells = || row.cells().filter(|cell| !cell.is_empty());
    let mut words = cells().flat_map(|cell| cell.split(|c: char| !c.is_alphanumeric()));
    if cells().count() > 2 || !words.any(is_id) {
        return None;
    }
    let line: Vec<&str> = cells().collect();
    let Label { flow, unit, other_quantity, .. } = Label::of(&line.join(" "));
    Owner::of_titles(&[line]).filter(|_| flow.is_none() && unit.is_none() && !other_quantity)
}

/// Each meter that lines name, with the place of the first row below them. Of several ids, the
/// longest is the metering point's.
fn headings(outline: &Outline, rows: &[Row]) -> Vec<(usize, Owner)> {
    let titles: Vec<Vec<&str>> = outline.titles.iter().map(|row| row.cells().collect()).collect();
    let mut headings = Vec::from_iter(Owner::of_titles(&titles).map(|owner| (0, owner)));
    let mut below = 0;
    for row in outline.above.iter().chain(outline.body) {
        match rows.get(below) {
            Some(data) if data.line == row.line => below += 1,
            Some(_) => headings.extend(meter_in(*row).map(|owner| (below, owner))),
            None => break,
        }
    }
    // A metering point stays the same when its meter is replaced.
    if headings.iter().any(|(_, owner)| owner.kind == OwnerKind::Point) {
        headings.retain(|(_, owner)| owner.kind == OwnerKind::Point);
    }
    headings.sort_by_key(|(below, owner)| (*below, Reverse(owner.id.as_ref().map(String::len))));
    headings.dedup_by_key(|(below, _)| *below);
    headings
}

/// The rows below a line that names a meter are that meter's.
pub fn by_meter(
    registers: Vec<Register>,
    outline: &Outline,
    rows: &[Row],
) -> Result<Vec<Register>, Error> {
    let headings = headings(outline, rows);
    let keys: Vec<String> = headings.iter().map(|(_, owner)| owner.key()).collect();
    if keys.iter().all(|key| *key == keys[0]) {
        return Ok(registers);
    } else if headings[0].0 > 0 {
        return Err(
            Error::new("the row does not name its meter, as others do").at_line(rows[0].line)
        );
    }
    let heading = |row: usize| headings.partition_point(|(first, _)| *first <= row) - 1;
    let mut parts = Vec::new();
    for register in registers {
        let mut places = HashMap::new();
        for run in register.rows.chunk_by(|a, b| heading(*a) == heading(*b)) {
            let at = heading(run[0]);
            let place = *places.entry(&keys[at]).or_insert(parts.len());
            if place == MAX_REGISTERS {
                return Err(too_many());
            } else if place == parts.len() {
                parts.push(register.of_meter(&headings[at].1));
            }
            parts[place].rows.extend(run);
        }
    }
    Ok(parts)
}

/// Downloads that were joined continue or repeat each other. Blocks with other values for the same
/// times are registers, although nothing names them.
pub fn split(
    registers: Vec<Register>,
    outline: &Outline,
    rows: &[Row],
    times: &[Timed],
) -> Vec<Register> {
    let is_header = |row: &&Row| outline.above.last().is_some_and(|it| it.cells().eq(row.cells()));
    let headers: Vec<usize> = outline.body.iter().filter(is_header).map(|row| row.line).collect();
    if headers.is_empty() || headers.len() >= MAX_BLOCKS {
        return registers;
    }
    let block = |row: usize| headers.partition_point(|line| *line < rows[row].line);
    let blocks = |register: Register| {
        let (mut by_time, mut same, mut different) = (register.rows.clone(), 0, 0);
        by_time.sort_unstable_by_key(|row| (times[*row].key(), *row));
        for twins in by_time.chunk_by(|a, b| times[*a].key() == times[*b].key()) {
            for &row in twins.iter().filter(|row| block(**row) != block(twins[0])) {
                let is_same = rows[twins[0]].cells().eq(rows[row].cells());
                *(if is_same { &mut same } else { &mut different }) += 1;
            }
        }
        // One time may be in two downloads, as the last of one and the first of the next.
        if different <= headers.len().max(same / 4) {
            return vec![register];
        }
        let runs = register.rows.chunk_by(|a, b| block(*a) == block(*b));
        let name = |row: usize| format!("table {} from line {}", block(row) + 1, rows[row].line);
        runs.map(|run| register.part(&name(run[0]), run)).collect()
    };
    registers.into_iter().flat_map(blocks).collect()
}
