//! A CSV file with a row for each charging session.

mod cells;
mod columns;

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;

use dezent_charging::{Invalid, NetEnergy, Window};
use dezent_market::Watts;
use dezent_meters::{DateOrder, Decimal, Unit};
use jiff::tz::TimeZone;
use serde::Serialize;

use self::cells::is_missing;
use self::columns::Columns;

const MAX_FILE_BYTES: u64 = 128 << 20;
/// How many rows may stand above the header.
const SURVEYED_ROWS: usize = 50;
const LISTED_LINES: usize = 5;

/// Each field but the zone overrides what the file's header or cells suggest.
#[derive(Debug, Clone)]
pub struct ReadOptions {
    /// Of times without an offset.
    pub zone: TimeZone,
    pub date_order: Option<DateOrder>,
    pub decimal: Option<Decimal>,
    pub energy_unit: Option<Unit>,
    pub arrival_column: Option<String>,
    pub departure_column: Option<String>,
    pub energy_column: Option<String>,
    pub station_column: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Session {
    pub window: Window,
    pub energy: NetEnergy,
    /// Stations are numbered from 0, in the order of their first arrival.
    pub station: usize,
    pub power: Option<Watts>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Sessions {
    /// In the order of their arrival.
    pub usable: Vec<Session>,
    pub stations: usize,
    pub unusable: Vec<Unusable>,
    /// Which columns were read, for people.
    pub columns: String,
}

/// Rows that were left out for one reason.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Unusable {
    pub reason: &'static str,
    pub rows: usize,
    /// The first few.
    pub lines: Vec<usize>,
}

struct Row {
    line: usize,
    cells: Vec<String>,
}

impl Sessions {
    pub fn read(path: &Path, options: &ReadOptions) -> Result<Self, Invalid> {
        let text = dezent_meters::text::read(path, MAX_FILE_BYTES)
            .map_err(|it| Invalid(it.to_string()))?;
        Self::parse(&text, options).map_err(|cause| Invalid(format!("{}: {cause}", path.display())))
    }

    pub fn parse(text: &str, options: &ReadOptions) -> Result<Self, Invalid> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let (separator, position, columns) = find_header(&text, options)?;
        let mut rows = rows(&text, separator, usize::MAX)?;
        let body = rows.split_off(position + 1);
        let header = &rows[position].cells;
        let body: Vec<&Row> = body.iter().filter(|row| row.cells != *header).collect();
        let times = body.iter().flat_map(|row| columns.times(row));
        let order = options.date_order.map_or_else(|| cells::order_of(times), Ok)?;
        let energies = body.iter().map(|row| row.cell(columns.energy));
        let mark = options.decimal.or_else(|| cells::mark_of(energies));

        let names: BTreeSet<String> = body.iter().map(|row| columns.station(row)).collect();
        let names: Vec<String> = names.into_iter().collect();
        let (mut usable, mut unusable, mut seen) =
            (Vec::new(), Vec::<Unusable>::new(), HashSet::new());
        for row in body {
            let station = names.binary_search(&columns.station(row)).unwrap_or(0);
            let session = match row.cells.len() {
                _ if !seen.insert(&row.cells) => Err("it repeats an earlier row"),
                cells if cells > header.len() => Err("it has more cells than the header has names"),
                _ => session(row, &columns, (order, mark), &options.zone, station),
            };
            match session {
                Ok(session) => usable.push(session),
                Err(reason) => note(&mut unusable, reason, row.line),
            }
        }
        if usable.is_empty() {
            let first = unusable.first().map(|it| format!("; line {}: {}", it.lines[0], it.reason));
            let (first, read) = (first.unwrap_or_default(), columns.describe(header));
            return Err(Invalid(format!("no row is a usable session{first} (read as {read})")));
        }
        usable.sort_by_key(|it| (it.window.start, it.window.end, it.energy, it.station));
        let mut numbers = HashMap::new();
        for session in &mut usable {
            let next = numbers.len();
            session.station = *numbers.entry(session.station).or_insert(next);
        }
        Ok(Self { usable, stations: numbers.len(), unusable, columns: columns.describe(header) })
    }
}

fn note(unusable: &mut Vec<Unusable>, reason: &'static str, line: usize) {
    match unusable.iter_mut().find(|it| it.reason == reason) {
        Some(known) => {
            known.rows += 1;
            known.lines.extend((known.rows <= LISTED_LINES).then_some(line));
        }
        None => unusable.push(Unusable { reason, rows: 1, lines: vec![line] }),
    }
}

fn session(
    row: &Row,
    columns: &Columns,
    (order, mark): (DateOrder, Option<Decimal>),
    zone: &TimeZone,
    station: usize,
) -> Result<Session, &'static str> {
    let zone = if columns.is_utc { &TimeZone::UTC } else { zone };
    let place = |text: &str, missing, unreadable| match cells::instants(text, order, zone) {
        _ if is_missing(text) => Err(missing),
        instants => instants.ok_or(unreadable)?,
    };
    let [arrival, departure] = columns.times(row);
    let [arrival, _] = place(&arrival, "it has no arrival", "its arrival is no date and time")?;
    let departures = place(&departure, "it has no departure", "its departure is no date and time")?;
    // In the repeated autumn hour, a departure may be by the later clock.
    let departure = departures.into_iter().find(|&it| it > arrival);
    let departure = departure.ok_or("its departure is not after its arrival")?;

    let energy =
        Some(row.cell(columns.energy)).filter(|it| !is_missing(it)).ok_or("it has no energy")?;
    let energy = cells::energy(energy, columns.unit, mark)?;
    let power = columns.power.map(|column| row.cell(column)).filter(|it| !is_missing(it));
    let power = power.map(|it| cells::power(it).ok_or("its power is not between 0 and 10,000 kW"));
    Ok(Session {
        window: Window::between(arrival, departure),
        energy,
        station,
        power: power.transpose()?,
    })
}

/// The separator, the header's place among the rows, and its columns.
fn find_header(text: &str, options: &ReadOptions) -> Result<(u8, usize, Columns), Invalid> {
    let mut nearest = (0, Invalid("the file is empty".into()));
    for separator in *b";,\t|" {
        for (position, row) in
            rows(text, separator, SURVEYED_ROWS).unwrap_or_default().iter().enumerate()
        {
            match Columns::find(&row.cells, options) {
                Ok(columns) => return Ok((separator, position, columns)),
                Err((found, cause)) => {
                    // Among rows with no known name, the first of the widest is the likely header.
                    let score = 1 + found * 1_000 + row.cells.len().min(999);
                    if score > nearest.0 {
                        nearest = (score, Invalid(format!("line {}: {cause}", row.line)));
                    }
                }
            }
        }
    }
    Err(nearest.1)
}

/// The rows that are not blank, without their empty last cells.
fn rows(text: &str, separator: u8, most: usize) -> Result<Vec<Row>, Invalid> {
    let mut reader = csv::ReaderBuilder::new();
    let reader = reader.has_headers(false).flexible(true).delimiter(separator);
    let (mut reader, mut record, mut rows) =
        (reader.from_reader(text.as_bytes()), csv::StringRecord::new(), Vec::new());
    while rows.len() < most {
        let blanks =
            text.bytes().skip(reader.position().byte() as usize).take_while(|it| *it == b'\n');
        let line = reader.position().line() as usize + blanks.count();
        if !reader
            .read_record(&mut record)
            .map_err(|error| Invalid(format!("line {line}: {error}")))?
        {
            break;
        }
        if record.iter().any(|cell| cell.lines().count() > 3) {
            return Err(Invalid(format!("line {line}: a quote opens here and is not closed")));
        }
        let mut cells: Vec<String> = record.iter().map(on_one_line).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        rows.extend((!cells.is_empty()).then_some(Row { line, cells }));
    }
    Ok(rows)
}

fn on_one_line(cell: &str) -> String {
    dezent_meters::cell::clean(cell).split_whitespace().collect::<Vec<_>>().join(" ")
}

impl Row {
    fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }
}
