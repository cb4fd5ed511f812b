//! Places a table's prices in time.
//!
//! The reader of meter exports knows how people write stamps, and how their files cross clock
//! changes. So it gets the time columns, with a number in the place of each price, and gives back
//! each number's interval.

use dezent_market::Price;
use dezent_meters::{Direction, Marks, Options, Separator, Unit, Values};
use jiff::SignedDuration;
use jiff::tz::TimeZone;

use super::has_word;
use super::table::{Table, is_stamp};
use crate::{FileSettings, PriceSeries, PricedInterval};

const MILLIJOULES_PER_WH: i64 = 3_600_000;
/// The shortest interval that a price may have.
const SHORTEST: SignedDuration = SignedDuration::from_secs(1);

pub fn place(
    table: &Table,
    time_columns: &[usize],
    prices: &[Option<Price>],
    settings: &FileSettings,
    zone: &TimeZone,
) -> Result<PriceSeries, String> {
    // Equal prices get equal numbers, so that a row which only repeats another does no harm.
    let mut distinct: Vec<Price> = prices.iter().flatten().copied().collect();
    distinct.sort_unstable();
    distinct.dedup();
    let number = |price: &Option<Price>| Some(distinct.binary_search(&(*price)?).ok()? + 1);
    let options = options(table, time_columns, settings, zone);
    let read = |missing: Option<usize>| {
        let text = timetable(table, time_columns, prices.iter().map(|it| number(it).or(missing)));
        dezent_meters::read_bytes(text.as_bytes(), &options)
    };
    // A row without a price still ends the price before it. But it may also repeat a time, or stand
    // for the hour that the clocks skip, and then only the others can be placed.
    let with_gaps = prices.contains(&None).then(|| read(Some(distinct.len() + 1)).ok()).flatten();
    let profile = with_gaps.map_or_else(|| read(None), Ok).map_err(|error| reworded(&error))?;

    let priced = profile.intervals.iter().filter_map(|interval| {
        let number = usize::try_from(interval.import.millijoules() / MILLIJOULES_PER_WH).ok()?;
        let price = *distinct.get(number.checked_sub(1)?)?;
        Some(PricedInterval { start: interval.start, end: interval.end, price })
    });
    let priced: Vec<PricedInterval> = priced.collect();
    if priced.iter().any(|it| it.end.duration_since(it.start) < SHORTEST) {
        return Err("a price holds for under a second".into());
    }
    Ok(PriceSeries(priced))
}

/// Each row stays on its line, so that messages name the right one.
fn timetable(
    table: &Table,
    columns: &[usize],
    numbers: impl Iterator<Item = Option<usize>>,
) -> String {
    let mut text: String =
        columns.iter().map(|&column| table.names[column].clone() + "\t").collect();
    text.push_str("value");
    let mut line = 1;
    for (row, number) in table.rows.iter().zip(numbers) {
        let next = row.line.max(line + 1);
        text.extend(std::iter::repeat_n('\n', next - line));
        line = next;
        text.extend(columns.iter().flat_map(|&column| [row.cell(column), "\t"]));
        text.push_str(&number.map_or("n/a".to_owned(), |number| number.to_string()));
    }
    text.replace('"', "")
}

fn options(table: &Table, columns: &[usize], settings: &FileSettings, zone: &TimeZone) -> Options {
    let names: Vec<&str> = columns.iter().map(|&column| table.names[column].as_str()).collect();
    let names = names.join(" ");
    let zone = settings.timezone.clone().or_else(|| named_zone(&names)).unwrap_or(zone.clone());
    // Exchanges stamp a price with its start, unless the file says otherwise.
    let speaks_for_itself = has_word(&names, "end ending ende bis until")
        || columns.iter().any(|&column| !table.is_mostly(column, is_stamp))
        || columns.iter().any(|&column| table.values(column).any(ends_a_day));
    Options {
        timezone: Some(zone),
        separator: Some(Separator::Tab),
        header_line: Some(1),
        date_order: settings.date_order,
        stamps: settings.stamps.or((!speaks_for_itself).then_some(Marks::Start)),
        unit: Some(Unit::Wh),
        values: Some(Values::Interval),
        direction: Some(Direction::Import),
        ..Options::default()
    }
}

fn ends_a_day(cell: &str) -> bool {
    cell.split([' ', 'T']).any(|part| part.starts_with("24:00"))
}

/// Exchanges write "CET" for the clock of central Europe, summer time included.
fn named_zone(names: &str) -> Option<TimeZone> {
    let zones = [
        ("cet cest mez mesz", "Europe/Brussels"),
        ("eet eest", "Europe/Helsinki"),
        ("wet west", "Europe/Lisbon"),
    ];
    TimeZone::get(zones.iter().find(|(words, _)| has_word(names, words))?.1).ok()
}

/// The meter reader's advice names its flags. Here, keys of `[tariff.file]` settle things.
fn reworded(error: &dezent_meters::Error) -> String {
    let message = error.to_string();
    let causes = message.lines().map(|line| line.split(". Give `--").next().unwrap_or(line));
    let causes = causes.collect::<Vec<_>>().join("\n");
    match error.option() {
        Some(key @ ("timezone" | "stamps" | "date_order")) => format!("{causes}; set `{key}`"),
        Some("step") => format!("{causes}; give each price one row, with its start and its end"),
        None if causes.contains("another value") => {
            format!("{causes}. If the file has several areas, set `rows` to one of them")
        }
        _ => causes,
    }
}
