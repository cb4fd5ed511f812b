//! The layout with one row per stamp, or per stamp and register.

use std::rc::Rc;

use dezent_tables::dated::{DatedRows, Outline, TimeHints, Timed, close_inclusive_ends};
use dezent_tables::{Error, Notes, Row};

use super::columns::{Column, Holds};
use super::keys::Groups;
use super::{blocks, registers};
use crate::Options;
use crate::meaning::{is_only, vocabulary};
use crate::profile::CSV_HEADER;
use crate::sheet::{Cells, Series};

pub fn series(
    outline: &Outline,
    columns: &mut [Column],
    options: &Options,
    notes: &mut Notes,
) -> Result<(Vec<Series>, TimeHints), Error> {
    // "Energy per hour (kWh)" does not number the hours.
    let may_tell_time = |it: &&Column| it.holds == Holds::Times || it.label.unit.is_none();
    let candidates: Vec<_> = columns.iter().filter(may_tell_time).map(|it| &it.head).collect();
    let DatedRows { rows, mut times, hints, columns: used } =
        DatedRows::read(outline, &candidates, blocks::judge, &options.times(), notes)?;
    if outline.names.join(",") != CSV_HEADER {
        close_inclusive_ends(&mut times);
    }
    // A column "House" numbers the houses if times come again, and else has the power of one.
    let may_number =
        |it: &&mut Column| is_only(&it.head.name, &[vocabulary::HOME]) || it.may_be_ids();
    for column in columns.iter_mut().filter(may_number) {
        if Groups(vec![0; rows.len()]).distinct(&times) * 3 <= rows.len() * 2 {
            column.holds = Holds::Names;
        }
    }
    let free: Vec<&Column> = columns.iter().filter(|it| !used.contains(&it.head.index)).collect();
    Ok((by_register(outline, &free, &rows, times)?, hints))
}

/// A series for each column of values in each register.
fn by_register(
    outline: &Outline,
    columns: &[&Column],
    rows: &[Row],
    times: Vec<Timed>,
) -> Result<Vec<Series>, Error> {
    let values: Vec<&Column> =
        columns.iter().copied().filter(|column| matches!(column.holds, Holds::Values)).collect();
    let registers = blocks::by_meter(registers::split(columns, rows, &times)?, outline, rows)?;
    let registers = blocks::split(registers, outline, rows, &times);
    let (times, mut series) = (Rc::new(times), Vec::new());
    for register in registers {
        let own_times = match register.rows.len() == times.len() {
            true => Rc::clone(&times),
            false => Rc::new(register.rows.iter().map(|row| times[*row]).collect()),
        };
        series.extend(values.iter().map(|column| Series {
            column: Some(column.head.index + 1),
            times: Rc::clone(&own_times),
            cells: Cells::of(register.rows.iter().map(|row| rows[*row].cell(column.head.index))),
            ..register.describe(&column.head.name, &column.label, &column.owner, values.len() == 1)
        }));
    }
    Ok(series)
}
