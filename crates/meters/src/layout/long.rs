//! The layout with one row per stamp, or per stamp and register.

use std::rc::Rc;

use dezent_tables::dated::{DatedRows, Outline, TimeHints, Timed, close_inclusive_ends};
use dezent_tables::{Error, Notes, Row};

use super::columns::{Column, Holds};
use super::registers;
use crate::Options;
use crate::meaning::names_values;
use crate::profile::CSV_HEADER;
use crate::sheet::Series;

pub fn series<'a>(
    outline: &Outline<'_, 'a>,
    columns: &[Column],
    options: &Options,
    notes: &mut Notes,
) -> Result<(Vec<Series<'a>>, TimeHints), Error> {
    // "Energy per hour (kWh)" does not number the hours.
    let may_tell_time = |it: &&Column| it.holds == Holds::Times || it.label.unit.is_none();
    let candidates: Vec<_> = columns.iter().filter(may_tell_time).map(|it| &it.head).collect();
    let mut dated = DatedRows::read(outline, &candidates, names_values, &options.times(), notes)?;
    if outline.names.join(",") != CSV_HEADER {
        close_inclusive_ends(&mut dated.times);
    }
    let free: Vec<&Column> =
        columns.iter().filter(|column| !dated.columns.contains(&column.head.index)).collect();
    Ok((by_register(&free, &dated.rows, &dated.times)?, dated.hints))
}

/// A series for each column of values in each register.
fn by_register<'a>(
    columns: &[&Column],
    rows: &[Row<'a>],
    times: &[Timed],
) -> Result<Vec<Series<'a>>, Error> {
    let values: Vec<&Column> =
        columns.iter().copied().filter(|column| matches!(column.holds, Holds::Values)).collect();
    let mut series = Vec::new();
    for register in registers::split(columns, rows, times)? {
        let own_times: Rc<[Timed]> = register.rows.iter().map(|row| times[*row]).collect();
        series.extend(values.iter().map(|column| {
            let (name, label) =
                register.describe(&column.head.name, &column.label, values.len() == 1);
            let cells =
                register.rows.iter().map(|row| rows[*row].cell(column.head.index)).collect();
            Series {
                name,
                column: Some(column.head.index + 1),
                label,
                times: own_times.clone(),
                cells,
            }
        }));
    }
    Ok(series)
}
