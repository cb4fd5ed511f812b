//! Dates and times as they are written, before the order of day and month is known.

use jiff::civil::{Date, DateTime};
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

use super::words::without_accent;
use crate::DateOrder;

/// A date, a time of day, or both.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Written {
    pub date: Option<WrittenDate>,
    /// Since midnight by the clock. Files count up to 24:00, and some to 25:00.
    pub clock: Option<SignedDuration>,
    pub offset: Option<Offset>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct WrittenDate {
    numbers: [i16; 3],
    /// Set where the spelling leaves no doubt.
    pub order: Option<DateOrder>,
    pub dotted: bool,
}

impl WrittenDate {
    /// Whether it is a date that programs give to a time of day which has none.
    pub(crate) fn is_stand_in(self) -> bool {
        matches!(self.numbers, [1899 | 1900, ..] | [.., 1899 | 1900] | [1970, 1, 1] | [1, 1, 1970])
    }

    pub fn in_order(self, order: DateOrder) -> Option<Date> {
        let [a, b, c] = self.numbers;
        let (year, month, day) = match self.order.unwrap_or(order) {
            DateOrder::Dmy => (c, b, a),
            DateOrder::Mdy => (c, a, b),
            DateOrder::Ymd => (a, b, c),
        };
        let year = if year < 100 { year + 2000 } else { year };
        let date = Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()?;
        (1970..2200).contains(&year).then_some(date)
    }
}

/// One stamp, or the two ends of a range such as "00:00 - 00:15".
pub fn parse(cell: &str) -> Option<(Written, Option<Written>)> {
    let mut cursor = Cursor(cell);
    let first = cursor.stamp()?;
    cursor.skip(" ");
    if cursor.0.is_empty() {
        return Some((first, None));
    }
    if !cursor.eat_any(&["-", "–", "/", "to", "bis"]) {
        return None;
    }
    cursor.skip(" ");
    let second = cursor.stamp()?;
    cursor.0.is_empty().then_some((first, Some(second)))
}

pub fn has_date(cell: &str) -> bool {
    parse(cell).is_some_and(|(first, _)| first.date.is_some())
}

/// One stamp, and no range.
pub fn parse_one(cell: &str) -> Option<Written> {
    parse(cell).filter(|(_, end)| end.is_none()).map(|(stamp, _)| stamp)
}

/// The stamp or range in a cell of a time column. With `in_digits`, a bare number counts too.
pub fn stamps_in(cell: &str, in_digits: bool) -> Option<(Written, Option<Written>)> {
    let digits = || parse_digits(cell).or_else(|| parse_serial(cell));
    parse(cell).or_else(|| Some((in_digits.then(digits)??, None)))
}

/// A stamp that is all digits: 20240131, 202401311200, or Unix seconds or milliseconds.
pub fn parse_digits(cell: &str) -> Option<Written> {
    let (whole, fraction) = cell.split_once(['.', ',']).unwrap_or((cell, ""));
    if !whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let milliseconds = match (whole.len(), whole.starts_with('1')) {
        (10, true) => whole.parse::<i64>().ok()? * 1000 + thousandths(fraction),
        (13, true) => whole.parse().ok()?,
        (8 | 10 | 12 | 14, _) if fraction.is_empty() => {
            let spelled = DateTime::strptime("%Y%m%d%H%M%S", format!("{whole:0<14}")).ok()?;
            let written = Written::of(spelled, None);
            written.date?.in_order(DateOrder::Ymd)?;
            return Some(Written { clock: written.clock.filter(|_| whole.len() > 8), ..written });
        }
        _ => return None,
    };
    let instant = Timestamp::from_millisecond(milliseconds).ok()?;
    Some(Written::of(Offset::UTC.to_datetime(instant), Some(Offset::UTC)))
}

/// A spreadsheet's count of days since 1899, to the nearest minute.
pub fn parse_serial(cell: &str) -> Option<Written> {
    let days: f64 =
        cell.replace(',', ".").parse().ok().filter(|d| (36_526.0..73_051.0).contains(d))?;
    let since = SignedDuration::from_mins((days * 1440.0).round() as i64);
    Some(Written::of(DateTime::from(jiff::civil::date(1899, 12, 30)) + since, None))
}

impl Written {
    /// What the clock showed, if the stamp has no offset and leaves no doubt about its date. With
    /// dots, the day is always first.
    pub fn wall_clock(self) -> Option<DateTime> {
        let date = self.date.filter(|date| date.order.is_some() || date.dotted)?;
        let midnight = DateTime::from(date.in_order(DateOrder::Dmy)?);
        self.offset.is_none().then(|| midnight + self.clock.unwrap_or_default())
    }

    fn of(civil: DateTime, offset: Option<Offset>) -> Self {
        let numbers = [civil.year(), civil.month().into(), civil.day().into()];
        let date = WrittenDate { numbers, order: Some(DateOrder::Ymd), dotted: false };
        let clock = civil.duration_since(civil.start_of_day());
        Self { date: Some(date), clock: Some(clock), offset }
    }
}

fn thousandths(fraction: &str) -> i64 {
    let digits = fraction.bytes().chain([b'0'; 3]).take(3);
    digits.fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0'))
}

/// How months' names begin in English, German, French, Dutch, Spanish, Italian and Portuguese.
const MONTHS: [&str; 12] = [
    "jan ene gen",
    "feb fev",
    "mar mrz mrt maa",
    "apr avr abr",
    "may mai mei mag",
    "jun juin giu",
    "jul juil lug",
    "aug aou ago",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dez dic",
];

const WEEKDAYS: &str = "mon tue wed thu fri sat sun monday tuesday wednesday thursday friday \
    saturday sunday mo di mi do fr sa so montag dienstag mittwoch donnerstag freitag samstag sonntag";

/// Abbreviations with one meaning among those who write meter files, and their hours from UTC.
const ZONES: [(&str, i8); 10] = [
    ("z utc gmt wet", 0),
    ("cet mez bst west", 1),
    ("cest mesz eet", 2),
    ("eest", 3),
    ("aest", 10),
    ("aedt", 11),
    ("edt", -4),
    ("est cdt", -5),
    ("mst pdt", -7),
    ("pst", -8),
];

fn is_among(word: &str, list: &str) -> bool {
    !word.is_empty() && list.split(' ').any(|entry| entry.eq_ignore_ascii_case(word))
}

/// The unread rest of a cell.
#[derive(Clone, Copy)]
struct Cursor<'a>(&'a str);

impl<'a> Cursor<'a> {
    /// Moves on only if `read` succeeds.
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        let value = read(&mut ahead)?;
        *self = ahead;
        Some(value)
    }

    fn take(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.0.split_at(self.0.find(|c| !wanted(c)).unwrap_or(self.0.len()));
        self.0 = rest;
        taken
    }

    /// A space in `characters` stands for any white space.
    fn skip(&mut self, characters: &str) -> &'a str {
        self.take(|c| characters.contains(if c.is_whitespace() { ' ' } else { c }))
    }

    fn eat_any(&mut self, choices: &[&str]) -> bool {
        let rest = self.0;
        let found = choices.iter().find(|choice| {
            rest.get(..choice.len()).is_some_and(|start| start.eq_ignore_ascii_case(choice))
        });
        found.inspect(|choice| self.0 = &rest[choice.len()..]).is_some()
    }

    fn number(&mut self, lengths: &[usize]) -> Option<i16> {
        let digits = self.take(|character| character.is_ascii_digit());
        lengths.contains(&digits.len()).then(|| digits.parse().ok())?
    }

    fn stamp(&mut self) -> Option<Written> {
        if let Some(clock) = self.attempt(|cursor| cursor.clock(&[":", "h"])) {
            let date =
                self.attempt(|cursor| (!cursor.skip(", ").is_empty()).then(|| cursor.date())?);
            let offset = self.attempt(|cursor| cursor.offset(false));
            return Some(Written { date, clock: Some(clock), offset });
        }
        if let Some(compact) = self.attempt(Self::compact) {
            return Some(compact);
        }
        let date = Some(self.date()?);
        let timed = self.attempt(|cursor| {
            let joint = cursor.skip("Tt_, ");
            // After a dash, "16.01" begins the second date of a range.
            let has_link = cursor.eat_any(&["-", "–", "at ", "um ", "om ", "à ", "kl."]);
            cursor.skip(" ");
            let before = cursor.0;
            let clock = cursor.clock(if has_link { &[":", "h"] } else { &[":", ".", "h"] })?;
            // "04:00-05:00" is a range unless the stamp is spelled the way machines do.
            let colons = before[..before.len() - cursor.0.len()].matches(':').count();
            let by_machine = joint.eq_ignore_ascii_case("t") || colons == 2;
            let offset = cursor.attempt(|cursor| cursor.offset(by_machine));
            Some(Written { date, clock: Some(clock), offset })
        });
        Some(timed.unwrap_or(Written { date, ..Written::default() }))
    }

    /// "20240131T120000Z", "20240131 12:00" or "20240131:1200".
    fn compact(&mut self) -> Option<Written> {
        let day = self.take(|c| c.is_ascii_digit());
        if day.len() != 8 || !self.eat_any(&["T", " ", "_", ":"]) {
            return None;
        }
        let date = parse_digits(day)?.date;
        let clock = self.attempt(|cursor| cursor.clock(&[":"])).or_else(|| {
            let digits = self.take(|c| c.is_ascii_digit());
            matches!(digits.len(), 4 | 6).then(|| parse_digits(&format!("{day}{digits}"))?.clock)?
        })?;
        let offset = self.attempt(|cursor| cursor.offset(false));
        Some(Written { date, clock: Some(clock), offset })
    }

    fn date(&mut self) -> Option<WrittenDate> {
        self.attempt(|cursor| {
            is_among(cursor.take(char::is_alphabetic), WEEKDAYS).then(|| cursor.skip("., "))
        });
        let (mut numbers, mut lengths, mut joints) = ([0; 3], [0; 3], [""; 3]);
        let mut named_month = None;
        for place in 0..3 {
            if place > 0 {
                joints[place] = self.skip("-./, ");
            }
            let before = self.0.len();
            numbers[place] = match self.attempt(Self::month) {
                Some(month) if place < 2 && named_month.replace(place).is_none() => month,
                Some(_) => return None,
                None => self.number(&[1, 2, 4])?,
            };
            lengths[place] = before - self.0.len();
            if place < 2 {
                self.eat_any(&["st", "nd", "rd", "th"]);
            }
        }
        let order = match (named_month, lengths) {
            (Some(0), [_, 1 | 2, 2 | 4]) => Some(DateOrder::Mdy),
            (Some(1), [1 | 2, _, 2 | 4]) => Some(DateOrder::Dmy),
            (Some(1), [4, _, 1 | 2]) => Some(DateOrder::Ymd),
            _ if joints[1] != joints[2] || !joints[1].starts_with(['-', '.', '/']) => return None,
            (None, [4, 1 | 2, 1 | 2]) => Some(DateOrder::Ymd),
            (None, [1 | 2, 1 | 2, 2 | 4]) => None,
            _ => return None,
        };
        self.eat_any(&["."]);
        Some(WrittenDate { numbers, order, dotted: joints[1].starts_with('.') })
    }

    fn month(&mut self) -> Option<i16> {
        let word = self.take(char::is_alphabetic);
        if word.is_empty() {
            return None;
        }
        let word: String = word.to_lowercase().chars().map(without_accent).collect();
        let is_it = |names: &&str| names.split(' ').any(|name| word.starts_with(name));
        MONTHS.iter().position(is_it).map(|index| index as i16 + 1)
    }

    fn clock(&mut self, marks: &[&str]) -> Option<SignedDuration> {
        let hour = self.number(&[1, 2])?;
        let mut sixtieths =
            |marks| self.attempt(|cursor| cursor.eat_any(marks).then(|| cursor.number(&[2]))?);
        let minute = sixtieths(marks);
        let second = minute.and_then(|_| sixtieths(marks));
        let fraction = match second {
            Some(_) if self.eat_any(&[".", ","]) => self.take(|c| c.is_ascii_digit()),
            _ => "",
        };
        let hour = match self.attempt(Self::afternoon) {
            Some(afternoon) if hour <= 12 => hour % 12 + if afternoon { 12 } else { 0 },
            Some(_) => return None,
            None => minute.map(|_| hour)?,
        };
        self.attempt(|cursor| {
            cursor.skip(" ");
            is_among(cursor.take(char::is_alphabetic), "uhr h uur dst").then_some(())
        });
        let [hour, minute, second] =
            [hour, minute.unwrap_or(0), second.unwrap_or(0)].map(i64::from);
        let seconds = hour * 3600 + minute * 60 + second;
        (minute < 60 && second < 60 && seconds <= 25 * 3600)
            .then(|| SignedDuration::from_millis(seconds * 1000 + thousandths(fraction)))
    }

    fn afternoon(&mut self) -> Option<bool> {
        self.skip(" ");
        let morning = self.eat_any(&["am", "a.m.", "a. m."]);
        (morning || self.eat_any(&["pm", "p.m.", "p. m."])).then_some(!morning)
    }

    fn offset(&mut self, may_be_negative: bool) -> Option<Offset> {
        self.skip(" ");
        let named = self.attempt(|cursor| {
            cursor.skip("(");
            let word = cursor.take(char::is_alphabetic);
            ZONES.iter().find(|(names, _)| is_among(word, names)).map(|(_, hours)| *hours)
        });
        let signs = if may_be_negative || named == Some(0) { "+-−" } else { "+" };
        let seconds = match self.attempt(|cursor| cursor.signed_seconds(signs)) {
            Some(seconds) => seconds,
            None => i32::from(named?) * 3600,
        };
        self.skip(")");
        // The zone's name may follow, as Java and JavaScript write it.
        if self.0.trim_start().starts_with(['[', '(']) && self.0.ends_with([']', ')']) {
            self.0 = "";
        }
        Offset::from_seconds(seconds).ok()
    }

    fn signed_seconds(&mut self, signs: &str) -> Option<i32> {
        let sign = match self.skip(signs) {
            "+" => 1,
            "-" | "−" => -1,
            _ => return None,
        };
        let (hours, minutes) = match self.attempt(|cursor| cursor.number(&[4])) {
            Some(both) => (both / 100, both % 100),
            None => {
                let hours = self.number(&[1, 2])?;
                (hours, if self.eat_any(&[":"]) { self.number(&[2])? } else { 0 })
            }
        };
        // More of a time or of a date makes this the second half of a range.
        let goes_on = self.0.starts_with([':', '.', '-', '/']) && self.0.len() < 18;
        (hours <= 14 && minutes % 15 == 0 && !goes_on)
            .then(|| sign * (i32::from(hours) * 3600 + i32::from(minutes) * 60))
    }
}

/// The offset that a name such as "Time (UTC+1)" states.
pub fn offset_in_name(name: &str) -> Option<Offset> {
    let lower = name.to_ascii_lowercase();
    // "GMT/BST" is the British clock, and "Dutch" only happens to hold the letters.
    if lower.contains("bst") || lower.contains("dutch") {
        return None;
    }
    let at = lower.find("utc").or_else(|| lower.find("gmt"))?;
    let rest = lower[at + 3..].replace(' ', "");
    Offset::from_seconds(Cursor(&rest).signed_seconds("+-−").unwrap_or(0)).ok()
}
