use std::fmt;

use jiff::Timestamp;
use jiff::civil::Time;
use jiff::tz::TimeZone;

pub(super) const DAY_SECONDS: u32 = 86_400;

/// A time of day, as the clock on the wall shows it.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
#[serde(try_from = "String", into = "String")]
pub struct ClockTime(u32);

impl ClockTime {
    /// So many seconds after 00:00, if that is within the day.
    pub fn new(seconds: u32) -> Option<Self> {
        (seconds < DAY_SECONDS).then_some(Self(seconds))
    }

    pub fn at(time: Timestamp, zone: &TimeZone) -> Self {
        zone.to_datetime(time).time().into()
    }

    pub fn seconds(self) -> u32 {
        self.0
    }

    /// Until the clock next shows `later`: less than a day.
    pub(super) fn seconds_until(self, later: Self) -> u32 {
        (later.0 + DAY_SECONDS - self.0) % DAY_SECONDS
    }
}

impl From<Time> for ClockTime {
    fn from(time: Time) -> Self {
        Self(time.duration_since(Time::midnight()).as_secs() as u32)
    }
}

impl TryFrom<String> for ClockTime {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let time = if text == "24:00" { "00:00" } else { &text };
        let time = ["%H:%M", "%H:%M:%S"].iter().find_map(|it| Time::strptime(it, time).ok());
        time.map(Self::from).ok_or_else(|| format!("{text:?} is no time of day; write 08:00"))
    }
}

impl From<ClockTime> for String {
    fn from(time: ClockTime) -> Self {
        time.to_string()
    }
}

impl fmt::Display for ClockTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:02}:{:02}", self.0 / 3_600, self.0 / 60 % 60)?;
        match self.0 % 60 {
            0 => Ok(()),
            seconds => write!(f, ":{seconds:02}"),
        }
    }
}
