//! Times and amounts as exports write them.

use std::str::FromStr;

use dezent_charging::{Invalid, NetEnergy, decimal, place_clock};
use dezent_market::Watts;
use jiff::Timestamp;
use jiff::civil::{Date, Time};
use jiff::tz::{Offset, TimeZone};

const MONTHS: [&str; 12] =
    ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum EnergyUnit {
    Kwh,
    Wh,
}

/// A date and a time of day, before the order of day and month is known.
pub(super) struct Stamp {
    year: i16,
    day_and_month: [i8; 2],
    /// Set where the spelling leaves no doubt.
    order: Option<DateOrder>,
    time: Time,
    offset: Option<Offset>,
}

impl FromStr for DateOrder {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text {
            "dmy" => Ok(Self::DayFirst),
            "mdy" => Ok(Self::MonthFirst),
            _ => Err("expected dmy or mdy"),
        }
    }
}

impl FromStr for EnergyUnit {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.to_lowercase().as_str() {
            "kwh" => Ok(Self::Kwh),
            "wh" => Ok(Self::Wh),
            _ => Err("expected kwh or wh"),
        }
    }
}

/// On one line, and without the `="…"` or `'` that keeps a spreadsheet from changing a cell.
pub(super) fn clean(cell: &str) -> String {
    let bare = cell.trim().trim_start_matches('=').trim_matches(['"', '\'']);
    bare.split_whitespace().collect::<Vec<_>>().join(" ")
}

pub(super) fn is_missing(cell: &str) -> bool {
    let is_mark = |word: &str| ["na", "n/a", "#n/a", "nan", "nat", "null", "none"].contains(&word);
    cell.to_lowercase()
        .split(' ')
        .all(|word| is_mark(word) || word.chars().all(|it| "-–".contains(it)))
}

impl Stamp {
    pub(super) fn parse(cell: &str) -> Option<Self> {
        if let Ok(count) = cell.replace(',', ".").parse() {
            return Self::counted(count);
        }
        let cell = cell.to_lowercase();
        let colon = cell.find(':')?;
        let (date, clock) =
            cell.split_at(cell[..colon].trim_end_matches(|it: char| it.is_ascii_digit()).len());
        let (time, offset) = time_of_day(clock)?;
        let mut words = date.split(|it: char| !it.is_alphabetic());
        let month = words.find_map(|word| MONTHS.iter().position(|month| word.starts_with(month)));
        let numbers = date.split(|it: char| !it.is_ascii_digit()).filter(|it| !it.is_empty());
        let numbers: Vec<i16> = numbers.map(|it| it.parse().ok()).collect::<Option<_>>()?;
        let day_first = Some(DateOrder::DayFirst);
        let (year, first, second, order) = match (month, &numbers[..]) {
            (Some(month), &[year @ 1000..=9999, day] | &[day, year]) => {
                (year, day, month as i16 + 1, day_first)
            }
            (None, &[year @ 1000..=9999, month, day]) => (year, day, month, day_first),
            (None, &[day, month, year]) if date.contains('.') => (year, day, month, day_first),
            (None, &[first, second, year]) => (year, first, second, None),
            _ => return None,
        };
        let day_and_month = [first.try_into().ok()?, second.try_into().ok()?];
        Some(Self {
            year: if year < 100 { year + 2000 } else { year },
            day_and_month,
            order,
            time,
            offset,
        })
    }

    /// A spreadsheet's days since 1899 by the local clock, or Unix seconds or milliseconds.
    fn counted(count: f64) -> Option<Self> {
        const DAYS_TO_1970: f64 = 25_569.0;
        let (seconds, offset) = match count {
            36_526.0..73_051.0 => ((count - DAYS_TO_1970) * 86_400.0, None),
            1e9..4e9 => (count, Some(Offset::UTC)),
            1e12..4e12 => (count / 1e3, Some(Offset::UTC)),
            _ => return None,
        };
        let clock = Offset::UTC.to_datetime(Timestamp::from_second(seconds.round() as i64).ok()?);
        let (day_and_month, order) = ([clock.day(), clock.month()], Some(DateOrder::DayFirst));
        Some(Self { year: clock.year(), day_and_month, order, time: clock.time(), offset })
    }

    /// Its first and its last instant; none if there is no such date.
    pub(super) fn place(
        &self,
        order: DateOrder,
        zone: &TimeZone,
    ) -> Option<Result<[Timestamp; 2], &'static str>> {
        let [first, second] = self.day_and_month;
        let is_day_first = self.order.unwrap_or(order) == DateOrder::DayFirst;
        let (day, month) = if is_day_first { (first, second) } else { (second, first) };
        let date =
            Date::new(self.year, month, day).ok().filter(|it| (1971..3000).contains(&it.year()))?;
        let own_zone = self.offset.map(Offset::to_time_zone);
        let placed = place_clock(date.to_datetime(self.time), own_zone.as_ref().unwrap_or(zone));
        Some(placed.map_err(|_| "it has a time that the clocks skipped; check --timezone"))
    }
}

/// Reads `7:05`, `07:05:30.5 pm` or `07:05+01:00`.
fn time_of_day(text: &str) -> Option<(Time, Option<Offset>)> {
    let (digits, rest) =
        text.split_at(text.find(|it| !"0123456789:.,".contains(it)).unwrap_or(text.len()));
    let mut parts = digits.split(['.', ',']).next()?.split(':').map(|it| it.parse::<i8>().ok());
    let (hour, minute, second) = (parts.next()??, parts.next()??, parts.next().unwrap_or(Some(0))?);
    let rest = rest.replace([' ', '.'], "");
    let (hour, zone) = match (rest.strip_prefix("am"), rest.strip_prefix("pm")) {
        (Some(zone), _) if hour <= 12 => (hour % 12, zone),
        (_, Some(zone)) if hour <= 12 => (hour % 12 + 12, zone),
        _ => (hour, rest.as_str()),
    };
    let offset = match zone.trim_start_matches("utc").trim_start_matches("gmt") {
        "" if zone.is_empty() => None,
        "" | "z" => Some(Offset::UTC),
        offset => Some(dezent_charging::parse_zone(offset).ok()?.to_fixed_offset().ok()?),
    };
    Some((Time::new(hour, minute, second, 0).ok()?, offset))
}

/// The order that the file's dates prove. Where they leave it open, it has to be `given`.
pub(super) fn date_order(
    stamps: impl Iterator<Item = Stamp>,
    given: Option<DateOrder>,
) -> Result<DateOrder, Invalid> {
    let (mut day_first, mut month_first, mut unclear) = (false, false, None);
    for stamp in stamps.filter(|stamp| stamp.order.is_none()) {
        let [first, second] = stamp.day_and_month;
        (day_first, month_first) = (day_first || first > 12, month_first || second > 12);
        unclear = unclear.or((first != second).then_some((first, second, stamp.year)));
    }
    match (given, unclear) {
        (Some(order), _) => Ok(order),
        (None, Some((first, second, year))) if day_first == month_first => Err(Invalid(format!(
            "dates such as {first}/{second}/{year} can be read in two ways; give --date-order dmy or mdy"
        ))),
        _ if month_first => Ok(DateOrder::MonthFirst),
        _ => Ok(DateOrder::DayFirst),
    }
}

/// With a decimal point, and without the marks that group thousands.
fn plain_number(cell: &str) -> String {
    let cell = cell.replace([' ', '\''], "").replace('−', "-");
    match cell.rfind(['.', ',']) {
        Some(mark) if cell[mark..].starts_with(',') => cell.replace('.', "").replace(',', "."),
        _ => cell.replace(',', ""),
    }
}

pub(super) fn energy(cell: &str, unit: EnergyUnit) -> Result<NetEnergy, &'static str> {
    let unreadable = "its energy is no number";
    let bare = cell.trim_end_matches(char::is_alphabetic);
    let unit =
        if bare == cell { unit } else { cell[bare.len()..].parse().map_err(|_| unreadable)? };
    let number = plain_number(bare);
    // Three decimals are usual for kWh. For Wh, the mark may as well group thousands.
    let is_unclear =
        number.split_once('.').is_some_and(|(whole, rest)| whole.len() <= 3 && rest.len() == 3);
    if unit == EnergyUnit::Wh && is_unclear {
        return Err("its energy, written like 1.234 Wh, can be read in two ways");
    }
    let amount: f64 = number.parse().map_err(|_| unreadable)?;
    let per_unit = if unit == EnergyUnit::Wh { NetEnergy::WH } else { NetEnergy::KWH };
    Ok(NetEnergy((amount * per_unit.0 as f64).round() as i64))
}

pub(super) fn power(cell: &str) -> Option<Watts> {
    let number = plain_number(cell.to_lowercase().trim_end_matches("kw"));
    decimal::parse(&number).ok().filter(|watts| *watts > Watts::ZERO)
}
