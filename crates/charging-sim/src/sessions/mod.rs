//! A table with a row for each charging session.

mod cells;
mod columns;

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;

use dezent_base::file::read_bytes;
use dezent_charging::{Invalid, NetEnergy, TimeSpan};
use dezent_market::Watts;
use dezent_tables::{DateOrder, DecimalMark, Format, Header, Row, Source};
use jiff::tz::TimeZone;
use serde::Serialize;

use self::cells::is_missing;
use self::columns::Columns;
pub use self::columns::ReadOptions;

const MAX_FILE_BYTES: u64 = 128 << 20;
const USUAL_CHARGE: NetEnergy = NetEnergy(NetEnergy::KWH.0 / 2);
const LISTED_LINES: usize = 5;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Session {
    pub window: TimeSpan,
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

impl Sessions {
    pub fn read(path: &Path, options: &ReadOptions) -> Result<Self, Invalid> {
        let bytes = read_bytes(path, MAX_FILE_BYTES).map_err(|it| Invalid(it.to_string()))?;
        Self::parse(&bytes, options)
            .map_err(|cause| Invalid(format!("{}: {cause}", path.display())))
    }

    pub fn parse(bytes: &[u8], options: &ReadOptions) -> Result<Self, Invalid> {
        // Among rows with too few known names, the first of the widest is the likely header.
        let fit = |row: Row| match Columns::find(&Header::of(row).names, options) {
            Ok(_) => (usize::MAX, 0),
            Err((found, _)) => (found, row.width()),
        };
        let invalid = |error: dezent_tables::Error| {
            Invalid(error.advised(|option| format!("; give --{option}")).to_string())
        };
        let format = Format { sheet: options.sheet.as_deref(), ..Format::default() };
        let (source, Header { line, names: header }) =
            Source::continued(bytes, format, fit).map_err(invalid)?;
        let columns = Columns::find(&header, options)
            .map_err(|(_, cause)| Invalid(format!("line {line}: {cause}")))?;
        let table = source.into_table().map_err(invalid)?;
        let body: Vec<Row> = table
            .rows()
            .filter(|row| row.line > line && Header::of(*row).names != header)
            .collect();
        let times = body.iter().flat_map(|row| columns.times(row));
        let order = options.date_order.map_or_else(|| cells::order_of(times), Ok)?;
        let energies = body.iter().map(|row| row.cell(columns.energy));
        let mark = options.decimal.or_else(|| cells::mark_of(energies));

        let names: BTreeSet<String> = body.iter().map(|row| columns.station(row)).collect();
        let names: Vec<String> = names.into_iter().collect();
        let (mut usable, mut unusable, mut seen) =
            (Vec::new(), Vec::<Unusable>::new(), HashSet::new());
        for row in &body {
            let station = names.binary_search(&columns.station(row)).unwrap_or(0);
            let session = match row.width() {
                _ if !seen.insert(row.cells().collect::<Vec<_>>()) => {
                    Err("it repeats an earlier row")
                }
                cells if cells > header.len() => Err("it has more cells than the header has names"),
                _ => session(row, &columns, (order, mark), &options.zone, station),
            };
            match session {
                Ok(session) => usable.push(session),
                Err(reason) => note(&mut unusable, reason, row.line),
            }
        }
        // As Wh, the readings of a counter in kWh would give no car a usual charge.
        if columns.unit_is_assumed && usable.iter().all(|it| it.energy < USUAL_CHARGE) {
            let name = &header[columns.energy];
            return Err(Invalid(format!("{name:?} has no unit; give --energy-unit kwh or wh")));
        } else if usable.is_empty() {
            let first = unusable.first().map(|it| format!("; line {}: {}", it.lines[0], it.reason));
            let (first, read) = (first.unwrap_or_default(), columns.describe(&header));
            return Err(Invalid(format!("no row is a usable session{first} (read as {read})")));
        }
        usable.sort_by_key(|it| (it.window.start, it.window.end, it.energy, it.station));
        let mut numbers = HashMap::new();
        for session in &mut usable {
            let next = numbers.len();
            session.station = *numbers.entry(session.station).or_insert(next);
        }
        Ok(Self { usable, stations: numbers.len(), unusable, columns: columns.describe(&header) })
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
    (order, mark): (DateOrder, Option<DecimalMark>),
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
    let before = columns.energy_before.map(|column| row.cell(column));
    let energy = cells::energy(energy, before, columns.unit, mark)?;
    let power = columns.power.map(|column| row.cell(column)).filter(|it| !is_missing(it));
    let power = power.map(|it| cells::power(it).ok_or("its power is not between 0 and 10,000 kW"));
    Ok(Session {
        window: TimeSpan::between(arrival, departure),
        energy,
        station,
        power: power.transpose()?,
    })
}
