//! The layout with one row per day, and a column for each of its intervals.

use dezent_tables::cell::stamp::{self, stamps_in};
use dezent_tables::cell::{agreed, is_missing};
use dezent_tables::clock::{DAY, HOUR};
use dezent_tables::dated::{Outline, TimeHints, Timed, When, data_rows, dates};
use dezent_tables::{Error, Marks, Notes};
use jiff::SignedDuration;

use super::columns::Column;
use super::{blocks, registers};
use crate::Options;
use crate::meaning::{Label, Owner};
use crate::sheet::{Cells, Series, check_count};

/// Fewer columns of times than this are tariff windows, not a day's intervals.
const FEWEST_SLOTS: usize = 20;

#[derive(Debug)]
pub struct Slots {
    /// Each column, with its place in the day from 0.
    columns: Vec<(usize, i32)>,
    length: SignedDuration,
}

impl Slots {
    pub fn in_header(outline: &Outline, options: &Options) -> Result<Option<Self>, Error> {
        let by_number = || Self::by_number(&outline.names).filter(|_| rows_are_days(outline));
        Ok(Self::by_clock(&outline.names, options)?.or_else(by_number))
    }

    /// Names such as "00:15", "00:00-00:15" or "00:15 (kWh)".
    fn by_clock(names: &[String], options: &Options) -> Result<Option<Self>, Error> {
        let clock_in = |(column, name): (usize, &String)| {
            let bare = name.trim_start_matches(|c: char| !c.is_ascii_digit());
            let bare = bare.split(['(', '[']).next()?.trim_end();
            let (first, second) =
                stamp::parse(bare).or_else(|| stamp::parse(bare.split(' ').next()?))?;
            Some((column, first.clock.filter(|_| first.date.is_none())?, second.is_some()))
        };
        let clocks: Vec<_> = names.iter().enumerate().filter_map(clock_in).collect();
        let [(_, first, is_range), (_, second, _), ..] = clocks[..] else { return Ok(None) };
        if clocks.len() < FEWEST_SLOTS {
            return Ok(None);
        }
        let step = (second - first).as_secs();
        if step <= 0 || clocks.iter().any(|(_, clock, _)| clock.as_secs() % step != 0) {
            return Err(Error::new("the times in the header do not step evenly through one day"));
        }
        let marks = match options.stamps {
            _ if is_range || first.is_zero() => Marks::Start,
            Some(marks) => marks,
            None if first.as_secs() == step => Marks::End,
            None => {
                let cause = "the times in the header may mark the start or the end of an interval";
                return Err(Error::new(cause).ask("stamps", "start|end"));
            }
        };
        let slot = |&(column, clock, _): &(usize, SignedDuration, bool)| {
            let clock = if marks == Marks::End && clock.is_zero() { DAY } else { clock };
            (column, (clock.as_secs() / step) as i32 - i32::from(marks == Marks::End))
        };
        Ok(Some(Self { columns: clocks.iter().map(slot).collect(), length: second - first }))
    }

    /// Names that count through the day, such as "1" to "48" or "H01" to "H25".
    fn by_number(names: &[String]) -> Option<Self> {
        let number_in = |(column, name): (usize, &String)| {
            let number = name.trim_matches(|c: char| !c.is_ascii_digit()).parse::<u16>().ok()?;
            let is_home = Owner::named(name).is_some_and(|owner| owner.is_certain());
            (!is_home).then_some((column, i32::from(number)))
        };
        let numbers: Vec<_> = names.iter().enumerate().filter_map(number_in).collect();
        let run = numbers.chunk_by(|a, b| b.1 == a.1 + 1).max_by_key(|run| run.len())?;
        let length = match (run[0].1, run.len()) {
            (0 | 1, 24 | 25) => HOUR,
            (0 | 1, 48 | 50) => HOUR / 2,
            (0 | 1, 96 | 100) => HOUR / 4,
            (0 | 1, 288 | 300) => HOUR / 12,
            _ => return None,
        };
        Some(Self { columns: run.iter().map(|(column, _)| *column).zip(0..).collect(), length })
    }
}

/// Whether the rows are days. Columns numbered 1 to 24 may also be that many flats.
fn rows_are_days(outline: &Outline) -> bool {
    let cells = outline.body.iter().take(10).flat_map(|row| row.cells());
    let mut stamps = cells.filter_map(|cell| stamps_in(cell, false));
    stamps.all(|(first, _)| first.clock.is_none_or(|clock| clock.is_zero()))
}

pub fn series(
    outline: &Outline,
    columns: &[Column],
    slots: &Slots,
    options: &Options,
    notes: &mut Notes,
) -> Result<(Vec<Series>, TimeHints), Error> {
    let mut written = Vec::new();
    let rows = data_rows(outline, blocks::judge, notes, |row| {
        let cell = row.cell(outline.survey.anchor);
        written.push(stamps_in(cell, true).and_then(|(first, _)| first.date).ok_or(cell)?);
        Ok(())
    })?;
    check_count(rows.len() * slots.columns.len())?;
    let order = dates::order(written.iter().copied(), true, options.date_order, notes);
    let days = (rows.iter().zip(written))
        .map(|(row, date)| dates::resolve(date, order, row.line))
        .collect::<Result<Vec<_>, _>>()?;
    let slot = |row: usize, index| {
        Timed::new(rows[row].line, When::Slot { day: days[row], index, length: slots.length })
    };
    let is_slot =
        |column: &Column| slots.columns.iter().any(|(index, _)| *index == column.head.index);
    let (inside, beside): (Vec<&Column>, Vec<&Column>) = columns.iter().partition(|c| is_slot(c));
    let header = Label {
        unit: agreed(inside.iter().filter_map(|column| column.label.unit)),
        flow: agreed(inside.iter().filter_map(|column| column.label.flow)),
        ..Label::default()
    };
    let day_starts: Vec<Timed> = (0..rows.len()).map(|row| slot(row, 0)).collect();
    let registers = registers::split(&beside, &rows, &day_starts)?;
    let series = blocks::by_meter(registers, outline, &rows)?.into_iter().map(|register| {
        let most = register.rows.len() * slots.columns.len();
        let (mut times, mut cells) = (Vec::with_capacity(most), Vec::with_capacity(most));
        for &row in &register.rows {
            // Columns that only the long autumn day fills are empty on all others.
            let filled =
                slots.columns.iter().map(|&(column, index)| (rows[row].cell(column), index));
            for (cell, index) in filled.filter(|(cell, _)| !is_missing(cell)) {
                times.push(slot(row, index));
                cells.push(cell);
            }
        }
        let (times, cells) = (times.into(), Cells::of(cells.iter().copied()));
        Series { times, cells, ..register.describe("values", &header, &None, true) }
    });
    Ok((series.filter(|series| !series.times.is_empty()).collect(), TimeHints::default()))
}
