//! NEM12, the Australian market's format: a 200 record names a channel, and each 300 record
//! holds one of its days.

use std::collections::HashMap;
use std::ops::Range;

use dezent_tables::cell::number::{float, is_number};
use dezent_tables::cell::stamp::stamps_in;
use dezent_tables::dated::{TimeHints, Timed, When, dates};
use dezent_tables::{DateOrder, Error, Notes, Row, Unit, quoted};
use jiff::SignedDuration;
use jiff::tz::{self, TimeZone};

use super::keys::MAX_REGISTERS;
use crate::meaning::{Flow, Label, Owner, OwnerKind};
use crate::sheet::{Cells, Series, Sheet, check_count};
use crate::{Direction, Options};

const MINUTES_A_DAY: usize = 1440;

struct Channel<'a> {
    name: String,
    label: Label,
    times: Vec<Timed>,
    cells: Vec<&'a str>,
}

/// A record's number, or 0. A spreadsheet may have made 300.0 of it.
fn kind(row: Row) -> u16 {
    float(row.cell(0)).map_or(0, |number| number as u16)
}

pub fn is_nem12(rows: &[Row]) -> bool {
    let opens_channel =
        |pair: &[Row]| (kind(pair[0]), kind(pair[1])) == (200, 300) && pair[1].width() > 24;
    rows.windows(2).take(50).any(opens_channel)
}

pub fn sheet(rows: &[Row], options: &Options, notes: &mut Notes) -> Result<Sheet, Error> {
    let date_of = |row: &Row| stamps_in(row.cell(1), true)?.0.date;
    let written = rows.iter().filter(|row| kind(**row) == 300).filter_map(date_of);
    let order = dates::order(written, true, options.date_order, notes);
    check_count(rows.iter().map(|row| row.width()).sum())?;
    let (mut channels, mut places) = (Vec::<Channel>::new(), HashMap::new());
    // The channel that 300 records belong to, and its number of values a day.
    let mut open = None;
    for &row in rows {
        match (kind(row), open) {
            (200, _) => {
                open = Some(
                    open_channel(&mut channels, &mut places, row)
                        .map_err(|e| e.at_line(row.line))?,
                )
            }
            (300, Some((place, count))) => {
                channels[place].add_day(row, count, order).map_err(|e| e.at_line(row.line))?;
            }
            (400, Some((place, count))) if is_null(row.cell(3)) => {
                let number = |column| row.cell(column).parse::<usize>().unwrap_or(0);
                channels[place].blank(count, number(1).saturating_sub(1)..number(2));
            }
            (100 | 400 | 500 | 900, _) => {}
            (_, Some(_)) if row.width() > 24 => {
                let cause = format!("{} is no NEM12 record", quoted(row.cell(0)));
                return Err(Error::new(cause).at_line(row.line));
            }
            _ => {}
        }
    }
    if rows.iter().all(|row| kind(*row) != 900) {
        notes.warn("the closing 900 record is missing, so the file may be cut short".to_owned());
    }
    let series = |Channel { name, label, times, cells }: Channel| Series {
        name,
        owner: Some(Owner { kind: OwnerKind::Point, id: Some(label.whole.clone()), name: None }),
        label,
        times: times.into(),
        cells: Cells::of(cells.iter().copied()),
        ..Series::default()
    };
    let zone = Some((TimeZone::fixed(tz::offset(10)), "NEM12 keeps market time all year"));
    Ok(Sheet {
        series: channels.into_iter().filter(|c| !c.cells.is_empty()).map(series).collect(),
        hints: TimeHints { zone, ..TimeHints::default() },
        ..Sheet::default()
    })
}

/// The quality flag of values that are only zeros in place of missing data.
fn is_null(quality: &str) -> bool {
    quality.eq_ignore_ascii_case("N")
}

fn open_channel(
    channels: &mut Vec<Channel>,
    places: &mut HashMap<(String, Option<Unit>), usize>,
    row: Row,
) -> Result<(usize, usize), Error> {
    let (site, suffix, unit) = (row.cell(1), row.cell(4).to_uppercase(), row.cell(7));
    let minutes = row.cell(8).parse().ok().filter(|m| *m > 0 && MINUTES_A_DAY.is_multiple_of(*m));
    let minutes: usize = minutes.ok_or_else(|| {
        Error::new(format!("{} is no interval length in minutes", quoted(row.cell(8))))
    })?;
    let direction = match suffix.chars().next() {
        Some('E') => Some(Direction::Import),
        Some('B') => Some(Direction::Export),
        _ => None,
    };
    let label = Label {
        flow: direction.map(|direction| Flow { direction, at_grid: true }),
        unit: unit.parse().ok(),
        other_quantity: Label::of(unit).other_quantity,
        part: true,
        whole: site.to_owned(),
        ..Label::default()
    };
    let name = format!("{site} {suffix}");
    let place = *places.entry((name.clone(), label.unit)).or_insert(channels.len());
    if place == MAX_REGISTERS {
        return Err(Error::new(format!("the file has more than {MAX_REGISTERS} channels")));
    }
    if place == channels.len() {
        channels.push(Channel { name, label, times: Vec::new(), cells: Vec::new() });
    }
    Ok((place, MINUTES_A_DAY / minutes))
}

impl<'a> Channel<'a> {
    fn add_day(&mut self, row: Row<'a>, count: usize, order: DateOrder) -> Result<(), Error> {
        let written = stamps_in(row.cell(1), true).and_then(|(first, _)| first.date);
        let written =
            written.ok_or_else(|| Error::new(format!("{} is no date", quoted(row.cell(1)))))?;
        let day = dates::resolve(written, order, row.line)?;
        let quality = row.cell(2 + count);
        if quality.is_empty() || is_number(quality) {
            let cause = format!("the day does not have {count} values and then a quality flag");
            return Err(Error::new(cause));
        }
        let length = SignedDuration::from_mins((MINUTES_A_DAY / count) as i64);
        for (cell, index) in row.cells().skip(2).take(count).zip(0..) {
            self.times.push(Timed::new(row.line, When::Slot { day, index, length }));
            self.cells.push(if is_null(quality) { "" } else { cell });
        }
        Ok(())
    }

    /// Empties some of the last day's `count` values.
    fn blank(&mut self, count: usize, slots: Range<usize>) {
        let day = self.cells.len().saturating_sub(count);
        if let Some(cells) = self.cells[day..].get_mut(slots) {
            cells.fill("");
        }
    }
}
