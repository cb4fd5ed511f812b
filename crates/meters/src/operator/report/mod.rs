//! Austria's community report, from the EDA portal: one sheet with a row for each quarter hour,
//! and columns for every metering point's series.

mod columns;

use dezent_tables::cell::date_order;
use dezent_tables::cell::stamp::{self, Written, WrittenDate};
use dezent_tables::clock::instants;
use dezent_tables::{Error, Marks, Row, Source, quoted};
use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, TimeZone};
use jiff::{SignedDuration, Timestamp, Unit};

use self::columns::{Column, Head};
use super::series::{Collector, Entry, Figure, check_count};
use super::{assemble, central_europe, codes};
use crate::{Delivery, Options, Quality};

const SHEET: &str = "Energiedaten";
const MAX_HEAD_ROWS: usize = 40;

/// The place of the sheet that holds a report, if there is one.
pub fn find(sheets: &[Source]) -> Option<usize> {
    let is_report = |place: &usize| {
        let (mut rows, mut head) = (sheets[*place].rows(), Head::default());
        (0..MAX_HEAD_ROWS).any(|_| {
            rows.next_row().into_iter().flatten().for_each(|row| head.take_in(row));
            head.is_complete()
        })
    };
    (0..sheets.len())
        .filter(is_report)
        .min_by_key(|place| sheets[*place].sheet.as_deref() != Some(SHEET))
}

/// A row of values.
struct Line {
    number: usize,
    stamp: Written,
    has_energy: bool,
}

/// A cell with a value. A figure's own alignment would add a third to each of millions.
#[repr(Rust, packed(4))]
struct Cell {
    figure: Figure,
    /// The place of its row among the rows of values.
    row: u32,
    quality: Quality,
}

pub fn read(sheet: Source, options: &Options) -> Result<Delivery, Error> {
    let (mut rows, mut head, mut found) = (sheet.rows(), Head::default(), Collector::default());
    let mut next = rows.next_row()?;
    while let Some(row) = next.filter(|row| !head.is_complete() || stamp_of(*row).is_none()) {
        head.take_in(row);
        next = rows.next_row()?;
    }
    let mut body = Body::of(head.columns(options, &mut found)?);
    while let Some(row) = next {
        body.take_in(row, options, &mut found).map_err(|error| error.at_line(row.line))?;
        next = rows.next_row()?;
    }
    drop(rows);
    drop(sheet);
    body.close(options, &mut found)?;
    found.close_document(None, None);
    assemble::delivery(found, options)
}

fn stamp_of(row: Row) -> Option<Written> {
    let (start, _) = stamp::stamps_in(row.cell(0), true)?;
    start.date.map(|_| start)
}

/// The values below the header, which wait for their times: a date or a repeated hour may take
/// later rows to be understood.
struct Body<'a> {
    columns: Vec<(Column<'a>, Vec<Cell>)>,
    lines: Vec<Line>,
    values: usize,
}

impl<'a> Body<'a> {
    fn of(columns: Vec<Column<'a>>) -> Self {
        let columns = columns.into_iter().map(|column| (column, Vec::new())).collect();
        Self { columns, lines: Vec::new(), values: 0 }
    }

    fn take_in(&mut self, row: Row, options: &Options, found: &mut Collector) -> Result<(), Error> {
        let Some(stamp) = stamp_of(row) else {
            if row.width() == 1 || row.cell(0).to_lowercase().contains("summe") {
                return Ok(());
            } else if row.cell(0).is_empty() {
                found.leave_out(&format!("line {}", row.line), "the row has no time");
                return Ok(());
            }
            return Err(Error::new(format!("{} is not a time", quoted(row.cell(0)))));
        };
        let mut has_energy = false;
        for (column, cells) in self.columns.iter_mut().take_while(|it| it.0.place < row.width()) {
            let Some(figure) = Figure::parse(row.cell(column.place), options.decimal)? else {
                continue;
            };
            let code = if column.has_quality { row.cell(column.place + 1) } else { "" };
            let quality = codes::austrian_quality(code, found);
            cells.push(Cell { figure, row: self.lines.len() as u32, quality });
            has_energy |= !figure.is_zero();
            self.values += 1;
        }
        self.lines.push(Line { number: row.line, stamp, has_energy });
        check_count(self.values.max(self.lines.len()))
    }

    fn close(self, options: &Options, found: &mut Collector) -> Result<(), Error> {
        let forced = options.timezone.clone().filter(|_| options.force_timezone);
        let zone = forced.unwrap_or_else(central_europe);
        let starts = starts(&self.lines, &zone, options)?;
        for (Column { point, name, kind, unit, length, .. }, cells) in self.columns {
            let entries = cells.into_iter().filter_map(|Cell { figure, row, quality }| {
                let (start, line) = (starts[row as usize]?, self.lines[row as usize].number);
                // Only a day's length depends on the zone.
                let end = match length.get_days() {
                    0 => start + length,
                    _ => (&start.to_zoned_datetime(zone.clone()) + length).timestamp(),
                };
                Some(Entry { during: start..end, figure, unit, quality, line })
            });
            found.add(point, Some(name), kind, entries)?;
        }
        Ok(())
    }
}

/// When each row's interval starts. None for a row that only fills the hour which clocks skip.
fn starts(
    lines: &[Line],
    zone: &TimeZone,
    options: &Options,
) -> Result<Vec<Option<Timestamp>>, Error> {
    let mut dates: Vec<WrittenDate> = lines.iter().filter_map(|line| line.stamp.date).collect();
    dates.dedup();
    if dates.is_empty() {
        return Err(Error::new("the report has no rows of values; export it for another period"));
    }
    let order = options.date_order.or_else(|| Some(date_order::infer(&dates, true)?.0));
    let order = order.ok_or_else(|| {
        Error::new("the dates do not show whether the day comes first").ask("date_order", "dmy|mdy")
    })?;
    let mut starts = vec![None; lines.len()];
    let (mut places, mut clocks) = (Vec::new(), Vec::new());
    for (place, Line { number, stamp, has_energy }) in lines.iter().enumerate() {
        let no_date = || Error::new("there is no such date").at_line(*number);
        let day = stamp.date.and_then(|date| date.in_order(order)).ok_or_else(no_date)?;
        let clock = DateTime::from(day) + stamp.clock.unwrap_or(SignedDuration::ZERO);
        // A spreadsheet's date is a float, and may come out a second short.
        let clock = clock.round(Unit::Minute).map_err(|_| no_date())?;
        let is_skipped =
            matches!(zone.to_ambiguous_timestamp(clock).offset(), AmbiguousOffset::Gap { .. });
        if let Some(offset) = stamp.offset.filter(|_| !options.force_timezone) {
            starts[place] = Some(offset.to_timestamp(clock).map_err(|_| no_date())?);
        } else if *has_energy || !is_skipped {
            places.push(place);
            clocks.push(clock);
        }
    }
    let found = instants(&clocks, zone, Marks::Start)
        .map_err(|it| Error::new(it.to_string()).at_line(lines[places[it.index]].number))?;
    for (place, start) in places.into_iter().zip(found) {
        starts[place] = Some(start);
    }
    Ok(starts)
}
