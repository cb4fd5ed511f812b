use std::fmt;
use std::str::FromStr;

use jiff::civil::Time;
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

/// A time of day, as the clock on the wall shows it. `24:00` is read as midnight.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct ClockTime(Time);

impl ClockTime {
    /// So many seconds after 00:00, if that is within the day.
    pub fn new(seconds: u32) -> Option<Self> {
        Time::midnight().checked_add(SignedDuration::from_secs(seconds.into())).ok().map(Self)
    }

    pub fn at(time: Timestamp, zone: &TimeZone) -> Self {
        let clock = zone.to_datetime(time);
        Self(jiff::civil::time(clock.hour(), clock.minute(), clock.second(), 0))
    }

    pub fn time(self) -> Time {
        self.0
    }

    pub fn seconds(self) -> u32 {
        self.0.duration_since(Time::midnight()).as_secs() as u32
    }

    /// When the clock next shows this time, after `now`.
    pub fn next_after(self, now: Timestamp, zone: &TimeZone) -> Timestamp {
        self.around(now, zone).find(|&time| time > now).unwrap_or(Timestamp::MAX)
    }

    /// When the clock last showed this time, up to `now`.
    pub fn latest_until(self, now: Timestamp, zone: &TimeZone) -> Timestamp {
        self.around(now, zone).filter(|&time| time <= now).last().unwrap_or(Timestamp::MIN)
    }

    /// A time that the clocks skip comes that much later, and a repeated one counts once.
    fn around(self, now: Timestamp, zone: &TimeZone) -> impl Iterator<Item = Timestamp> {
        let today = zone.to_datetime(now).date();
        let days = [today.yesterday().ok(), Some(today), today.tomorrow().ok()];
        days.into_iter().filter_map(move |day| zone.to_timestamp(day?.to_datetime(self.0)).ok())
    }
}

impl FromStr for ClockTime {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let time = if text == "24:00" { "00:00" } else { text };
        let time = ["%H:%M", "%H:%M:%S"].iter().find_map(|it| Time::strptime(it, time).ok());
        time.map(Self).ok_or_else(|| format!("{text:?} is no time of day; write 08:00"))
    }
}

impl TryFrom<String> for ClockTime {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<ClockTime> for String {
    fn from(time: ClockTime) -> Self {
        time.to_string()
    }
}

impl fmt::Display for ClockTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.strftime(if self.0.second() == 0 { "%H:%M" } else { "%H:%M:%S" }).fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_departure_follows_the_wall_clock_across_a_clock_change() {
        let (zone, seven) = (TimeZone::get("Europe/Berlin").unwrap(), ClockTime::from_str("7:00"));
        for (evening, hours) in [("2016-03-26T20:00+01:00", 10), ("2016-10-29T20:00+02:00", 12)] {
            let evening: Timestamp = evening.parse().unwrap();
            let morning = seven.clone().unwrap().next_after(evening, &zone);
            assert_eq!(morning.duration_since(evening).as_hours(), hours);
        }
    }
}
