//! Tables below each other, under one header that comes again.

use dezent_tables::Row;
use dezent_tables::dated::{Outline, Timed};

use super::registers::Register;

const MAX_BLOCKS: usize = 100;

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
