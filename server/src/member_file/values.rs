//! A member's values, as a cell or a flag of `member add` has them.

use dezent_base::{GroupName, Watts};
use dezent_billing::DetailsChange;
use dezent_tables::cell::date_order;
use dezent_tables::cell::number::{Evidence, Number};
use dezent_tables::cell::stamp::{Written, parse_one, stamps_in};
use dezent_tables::{DateOrder, Error, Unit, quoted};
use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::tz::TimeZone;

use super::columns::is_in;

/// Kilowatts with a decimal point or comma. Three decimals are refused: `1,500` and `1.500` are
/// a thousand times apart depending on who wrote them.
pub fn limit(kilowatts: &str) -> Result<Watts, String> {
    let watts = Number::scan(kilowatts)
        .filter(|it| it.unit.is_none_or(|unit| unit == Unit::Kw))
        .filter(|it| !matches!(it.evidence(), Evidence::Unclear(_)))
        .and_then(|it| it.rounded(it.own_mark(), Unit::Kw.exponent())?.try_into().ok());
    let is_possible =
        |it: &Watts| it.0.is_multiple_of(10) && (Watts(1)..=Watts::MAX_ORDER).contains(it);
    watts.map(Watts).filter(is_possible).ok_or_else(|| {
        let cell = quoted(kilowatts);
        format!("{cell} is no limit; write kW above zero with at most two decimals, such as 14.5")
    })
}

pub fn yes_or_no(text: &str) -> Result<bool, String> {
    match text.to_lowercase().as_str() {
        word if is_in("yes y ja j true wahr x 1", word) => Ok(true),
        word if is_in("no n nein false falsch - 0", word) => Ok(false),
        _ => {
            Err(format!("{} does not say whether there is an agent; write yes or no", quoted(text)))
        }
    }
}

/// The start of a quarter hour, also as a spreadsheet writes it, but with all of the year's digits.
pub fn time(text: &str, zone: &TimeZone) -> Result<Timestamp, String> {
    let clock = parse_one(text).and_then(Written::wall_clock);
    match clock.filter(|clock| text.contains(&clock.year().to_string())) {
        Some(clock) => at_clock(clock, zone),
        None => quarter_hour(text, zone),
    }
}

/// As it is among the `known` groups. A spreadsheet puts a capital at the start of a cell.
pub fn spelled<'a>(group: GroupName, known: impl Iterator<Item = &'a GroupName>) -> GroupName {
    let folded = group.as_str().to_lowercase();
    let alike: Vec<_> = known.filter(|it| it.as_str().to_lowercase() == folded).collect();
    if let [only] = alike[..] { only.clone() } else { group }
}

/// A day with all of its year's digits.
pub fn day(text: &str) -> Result<Date, String> {
    let day = parse_one(text).and_then(Written::wall_clock).map(|clock| clock.date());
    day.filter(|day| text.contains(&day.year().to_string())).ok_or_else(|| no_date(text))
}

/// One of a member's details, as it was typed into a flag or a field.
pub fn put_typed(
    change: &mut DetailsChange,
    key: &'static str,
    text: &str,
    now: Timestamp,
) -> Result<(), String> {
    match key {
        "mandate_date" if !text.is_empty() => change.put_mandate_date(day(text)?, now),
        _ => change.put(key, text),
    }
}

fn no_date(cell: &str) -> String {
    format!("{} is no date; write it as 2026-07-01", quoted(cell))
}

/// How people and their accounting programs say that a membership has no last day.
pub(super) fn is_open_end(cell: &str) -> bool {
    let is_word = is_in("open ongoing offen unbefristet laufend", &cell.to_lowercase());
    is_word || cell.split(|it: char| !it.is_ascii_digit()).any(|number| number == "9999")
}

/// Reads a file's dates, which all have one order of day and month.
#[derive(Debug)]
pub(super) struct Dates<'a> {
    order: DateOrder,
    zone: &'a TimeZone,
}

impl<'a> Dates<'a> {
    /// `cells` come with their lines.
    pub(super) fn of<'c>(
        cells: impl Iterator<Item = (usize, &'c str)>,
        given: Option<DateOrder>,
        zone: &'a TimeZone,
    ) -> Result<Self, Error> {
        let (places, dates): (Vec<_>, Vec<_>) = cells
            .filter_map(|place| Some((place, written(place.1)?.date?)))
            .filter(|(_, date)| date.order.is_none())
            .unzip();
        let order = given.or_else(|| Some(date_order::infer(&dates, false)?.0));
        if let (None, Some(&(line, cell))) = (order, places.first()) {
            let cause = format!(
                "the day or the month may come first in {}. Give `--date-order dmy` or `mdy`",
                quoted(cell)
            );
            return Err(Error::new(cause).at_line(line));
        }
        Ok(Self { order: order.unwrap_or(DateOrder::Ymd), zone })
    }

    pub(super) fn start(&self, cell: &str) -> Result<Timestamp, String> {
        self.read(cell, Some)
    }

    /// A date alone is the last day.
    pub(super) fn end(&self, cell: &str) -> Result<Timestamp, String> {
        self.read(cell, |day| day.tomorrow().ok())
    }

    pub(super) fn day(&self, cell: &str) -> Result<Date, String> {
        written(cell)
            .and_then(|stamp| stamp.date?.in_order(self.order))
            .ok_or_else(|| no_date(cell))
    }

    fn read(&self, cell: &str, edge: fn(Date) -> Option<Date>) -> Result<Timestamp, String> {
        let no_date = || no_date(cell);
        let stamp = written(cell).ok_or_else(no_date)?;
        let day = self.day(cell)?;
        let clock = stamp.clock.unwrap_or_default();
        match stamp.offset {
            Some(offset) => at_clock(DateTime::from(day) + clock, &offset.to_time_zone()),
            None if clock.is_zero() => at_clock(edge(day).ok_or_else(no_date)?.into(), self.zone),
            None => at_clock(DateTime::from(day) + clock, self.zone),
        }
    }
}

fn written(cell: &str) -> Option<Written> {
    stamps_in(cell, true).filter(|(_, end)| end.is_none()).map(|(stamp, _)| stamp)
}

fn at_clock(clock: DateTime, zone: &TimeZone) -> Result<Timestamp, String> {
    // A bare date means the day's start, also where the clocks skip midnight.
    let is_midnight = clock == clock.start_of_day();
    quarter_hour(&if is_midnight { clock.date().to_string() } else { clock.to_string() }, zone)
}

fn quarter_hour(text: &str, zone: &TimeZone) -> Result<Timestamp, String> {
    dezent_billing::quarter_hour(text, zone).map_err(|error| error.to_string())
}
