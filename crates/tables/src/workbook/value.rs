//! A workbook's typed cell, spelled so that it can be read in only one way.

use calamine::{Data, DataRef, ExcelDateTime};
use jiff::civil::{Date, DateTime};
use jiff::{SignedDuration, Unit};

/// How a moment at the start of a day ends.
pub const MIDNIGHT: &str = " 00:00";

const SECONDS_A_DAY: f64 = 86_400.0;
/// A float holds every whole number up to this.
const EXACT_UP_TO: f64 = (1_u64 << 53) as f64;

#[derive(Debug, Clone, Default)]
pub struct Value {
    /// Empty for an empty cell.
    pub text: String,
    pub kind: ValueKind,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum ValueKind {
    /// Text, or a whole number that is long enough to be an id.
    #[default]
    Name,
    Amount,
    /// A date with its time of day.
    Moment,
    Clock,
}

impl Value {
    pub fn text(text: &str) -> Self {
        Self { text: text.to_owned(), kind: ValueKind::Name }
    }

    pub fn of(cell: &DataRef) -> Self {
        match cell {
            DataRef::Empty => Self::default(),
            DataRef::SharedString(text) => Self::text(text),
            DataRef::String(text) => Self::text(text),
            other => Self::of_held(&other.clone().into()),
        }
    }

    pub fn of_held(cell: &Data) -> Self {
        match cell {
            Data::Int(number) => Self::number(*number as f64),
            Data::Float(number) => Self::number(*number),
            Data::DateTime(serial) => Self::serial(serial).unwrap_or(Self::number(serial.as_f64())),
            Data::DateTimeIso(text) => Self::iso(text).unwrap_or_else(|| Self::text(text)),
            Data::DurationIso(text) => match text.parse::<SignedDuration>() {
                Ok(length) if !length.is_negative() => Self::clock(length.as_secs_f64().round()),
                _ => Self::text(text),
            },
            Data::Empty | Data::String(_) | Data::Bool(_) | Data::Error(_) => {
                Self { text: cell.to_string(), kind: ValueKind::Name }
            }
        }
    }

    fn number(number: f64) -> Self {
        let mut text = number.to_string();
        if number.abs() > EXACT_UP_TO {
            // Its last digits are lost, so it must not pass for an id.
            text = format!("{number:.14E}").replace('E', "E+");
        } else if number.fract() != 0.0 && text.len() > 16 {
            // Spreadsheets show 15 digits. The rest is the noise of binary fractions.
            text = format!("{number:.14e}").parse().unwrap_or(number).to_string();
        }
        // The point of "1.234" could group thousands, and that of "1.2340" cannot.
        if text.split_once('.').is_some_and(|(_, decimals)| decimals.len() == 3) {
            text.push('0');
        }
        let is_id = number >= 100_000.0 && number.fract() == 0.0;
        Self { text, kind: if is_id { ValueKind::Name } else { ValueKind::Amount } }
    }

    /// A count of days, in a cell that is formatted as a date or a time.
    fn serial(serial: &ExcelDateTime) -> Option<Self> {
        let days = Some(serial.as_f64()).filter(|days| (0.0..1e6).contains(days))?;
        // Days run to 24:00, and some to 25:00. A date may also be formatted as a duration.
        if days < 2.0 || (serial.is_duration() && days < 10_000.0) {
            return Some(Self::clock(seconds(days)));
        }
        // Only calamine knows whether the workbook counts from 1900 or from 1904.
        let (year, month, day, hour, ..) = serial.to_ymd_hms_milli();
        let date = Date::new(year.try_into().ok()?, month as i8, day as i8).ok()?;
        let was_rounded_up = hour == 0 && days.fract() > 0.5;
        let clock = if was_rounded_up { 0.0 } else { seconds(days.fract()) };
        let moment = DateTime::from(date).checked_add(SignedDuration::from_secs(clock as i64));
        moment.ok().map(Self::moment)
    }

    fn iso(text: &str) -> Option<Self> {
        // An offset must stay, and jiff would drop it.
        let has_offset = text.get(10..)?.contains(['+', '-', 'Z']);
        let moment: DateTime = text.parse().ok().filter(|_| !has_offset)?;
        let moment = moment.round(Unit::Second).ok()?;
        // A time of day alone is stored as one on the day from which spreadsheets count.
        let since = moment.duration_since(jiff::civil::date(1899, 12, 30).into());
        let is_clock = (0..72).contains(&since.as_hours());
        Some(if is_clock { Self::clock(since.as_secs_f64()) } else { Self::moment(moment) })
    }

    fn moment(moment: DateTime) -> Self {
        let clock = Self::clock(moment.duration_since(moment.start_of_day()).as_secs_f64());
        Self { text: format!("{} {}", moment.date(), clock.text), kind: ValueKind::Moment }
    }

    fn clock(seconds: f64) -> Self {
        let seconds = seconds as u64;
        let text = match (seconds / 3600, seconds / 60 % 60, seconds % 60) {
            (hour, minute, 0) => format!("{hour:02}:{minute:02}"),
            (hour, minute, second) => format!("{hour:02}:{minute:02}:{second:02}"),
        };
        Self { text, kind: ValueKind::Clock }
    }
}

/// The nearest second, or the nearest minute where `days` was cut to four decimals.
fn seconds(days: f64) -> f64 {
    let is_whole = |number: f64, within| (number - number.round()).abs() < within;
    let seconds = days * SECONDS_A_DAY;
    let is_cut = is_whole(days * 1e4, 1e-6) && !is_whole(seconds, 0.005);
    if is_cut { (seconds / 60.0).round() * 60.0 } else { seconds.round() }
}

#[cfg(test)]
mod tests {
    use calamine::ExcelDateTimeType;

    use super::*;

    #[test]
    fn numbers_lose_their_noise_and_leave_no_doubt() {
        for (number, text) in [
            (0.1 + 0.2, "0.3"),
            (1.234, "1.2340"),
            (-0.000_001, "-0.000001"),
            (1234.0, "1234"),
            (1_234_567_890_123_456.0, "1234567890123456"),
            (541_448_820_000_000_024.0, "5.41448820000000E+17"),
        ] {
            assert_eq!(Value::number(number).text, text);
        }
    }

    #[test]
    fn times_are_rounded_in_either_date_system() {
        for (days, is_1904, text) in [
            (45_822.010_416_666_66, false, "2025-06-14 00:15"),
            (45_822.010_4, false, "2025-06-14 00:15"),
            (45_822.999_988_426, false, "2025-06-14 23:59:59"),
            (45_822.999_999, false, "2025-06-15 00:00"),
            (45_822.999_999_999_9, false, "2025-06-15 00:00"),
            (44_360.5, true, "2025-06-14 12:00"),
            (0.75, true, "18:00"),
            (1.0, false, "24:00"),
            (-3.0, false, "-3"),
        ] {
            let serial = ExcelDateTime::new(days, ExcelDateTimeType::DateTime, is_1904);
            assert_eq!(Value::of_held(&Data::DateTime(serial)).text, text, "{days}");
        }
        for (cell, text) in [
            (Data::DateTimeIso("2025-06-14T00:14:59.9997".into()), "2025-06-14 00:15"),
            (Data::DateTimeIso("2025-06-14T00:15:00+02:00".into()), "2025-06-14T00:15:00+02:00"),
            (Data::DurationIso("PT24H00M00S".into()), "24:00"),
        ] {
            assert_eq!(Value::of_held(&cell).text, text);
        }
    }
}
