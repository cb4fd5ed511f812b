//! Places a table's prices in time.

use dezent_market::Price;
use dezent_tables::cell::words::Words;
use dezent_tables::dated::{
    Aside, Column, DatedRows, Outline, TimeOptions, Timed, close_inclusive_ends,
};
use dezent_tables::timing::{Piece, Sample, Timing};
use dezent_tables::{Error, Marks, Notes};
use jiff::SignedDuration;
use jiff::tz::TimeZone;

use super::table::PriceTable;
use crate::{FileSettings, PriceSeries, PricedInterval};

/// The shortest interval that a price may have.
const SHORTEST: SignedDuration = SignedDuration::from_secs(1);

/// `prices` has one for each row.
pub fn place(
    table: &PriceTable,
    time_columns: &[usize],
    prices: &[Option<Price>],
    settings: &FileSettings,
    zone: &TimeZone,
) -> Result<PriceSeries, Error> {
    let (options, mut notes) = (options(table, time_columns, settings, zone), Notes::default());
    let outcome = pieces(table, time_columns, prices, &options, &mut notes);
    let pieces = notes.conclude(outcome)?;
    if pieces.is_empty() {
        return Err(Error::new("no row has both a time and a price"));
    } else if pieces.iter().any(|it| it.end.duration_since(it.start) < SHORTEST) {
        return Err(Error::new("a price holds for under a second"));
    }
    let priced = |Piece { start, end, value, .. }| PricedInterval {
        start: start.timestamp(),
        end: end.timestamp(),
        price: value,
    };
    Ok(PriceSeries(pieces.into_iter().map(priced).collect()))
}

fn pieces(
    table: &PriceTable,
    time_columns: &[usize],
    prices: &[Option<Price>],
    options: &TimeOptions,
    notes: &mut Notes,
) -> Result<Vec<Piece<Price>>, Error> {
    let outline = Outline::of(table.names.clone(), &table.rows, table.survey);
    let columns: Vec<_> = time_columns.iter().map(|&index| Column::at(&outline, index)).collect();
    let columns: Vec<_> = columns.iter().collect();
    let mut dated = DatedRows::read(&outline, &columns, |_| Aside::Other, options, notes)?;
    close_inclusive_ends(&mut dated.times);
    let price = |timed: &Timed| prices[table.rows.partition_point(|row| row.line < timed.line())];
    let samples = dated.times.iter().map(|timed| Sample {
        timed,
        value: price(timed),
        may_be_padding: false,
    });
    Timing::of(&[&dated.times], &dated.hints, options, notes)?.intervals(samples, false, notes)
}

fn options(
    table: &PriceTable,
    columns: &[usize],
    settings: &FileSettings,
    zone: &TimeZone,
) -> TimeOptions {
    let names: Vec<&str> = columns.iter().map(|&column| table.names[column].as_str()).collect();
    let names = Words::of(&names.join(" "));
    let zone = settings.timezone.clone().or_else(|| named_zone(&names)).unwrap_or(zone.clone());
    // Exchanges stamp a price with its start, unless the file says otherwise.
    let speaks_for_itself = names.has("end ending ende bis until")
        || columns.iter().any(|&column| !table.has_stamps(column))
        || columns.iter().any(|&column| table.values(column).any(ends_a_day));
    TimeOptions {
        timezone: Some(zone),
        date_order: settings.date_order,
        stamps: settings.stamps.or((!speaks_for_itself).then_some(Marks::Start)),
        ..TimeOptions::default()
    }
}

fn ends_a_day(cell: &str) -> bool {
    cell.split([' ', 'T']).any(|part| part.starts_with("24:00"))
}

/// Exchanges write "CET" for the clock of central Europe, summer time included.
fn named_zone(names: &Words) -> Option<TimeZone> {
    let zones = [
        ("cet cest mez mesz", "Europe/Brussels"),
        ("eet eest", "Europe/Helsinki"),
        ("wet west", "Europe/Lisbon"),
    ];
    TimeZone::get(zones.iter().find(|(words, _)| names.has(words))?.1).ok()
}
