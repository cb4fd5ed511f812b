//! Values that check themselves while they are read, so that a fault has a line number.

use std::str::FromStr;
use std::time::Duration;

use dezent_market::{Energy, Number, Order, Price, Watts, parse_duration};
use jiff::Timestamp;
use jiff::civil::Time;
use jiff::tz::TimeZone;
use serde::{Deserialize, Deserializer, de};

const LONGEST_DELAY: Duration = Duration::from_secs(900);

/// An amount of energy as people write it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "Number")]
pub struct KilowattHours(pub Energy);

impl TryFrom<Number> for KilowattHours {
    type Error = String;

    fn try_from(Number::Value(kwh): Number) -> Result<Self, String> {
        if !(0.001..=1e8).contains(&kwh) {
            return Err(format!("{kwh:?} kWh is out of range; use 0.001 to 100000000 kWh"));
        }
        Ok(Self(Energy((kwh * Energy::KWH.0 as f64).round() as u128)))
    }
}

/// A part of a whole, in basis points. People write it in percent.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "Number")]
pub struct Share(u16);

impl Share {
    pub const ALL: Self = Self(10_000);

    /// None outside 0 to 100.
    pub fn from_percent(percent: f64) -> Option<Self> {
        (0.0..=100.0).contains(&percent).then(|| Self((percent * 100.0).round() as u16))
    }

    pub(super) const fn percent(whole: u16) -> Self {
        Self(whole * 100)
    }

    pub fn of(self, energy: Energy) -> Energy {
        Energy(energy.0 * u128::from(self.0) / 10_000)
    }

    pub(super) fn basis_points(self) -> i64 {
        self.0.into()
    }
}

impl TryFrom<Number> for Share {
    type Error = String;

    fn try_from(Number::Value(percent): Number) -> Result<Self, String> {
        Self::from_percent(percent)
            .ok_or_else(|| format!("{percent:?} % is out of range; use 0 to 100"))
    }
}

/// A time of day on the wall clock, such as `07:00`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(try_from = "String")]
pub struct ClockTime(Time);

impl ClockTime {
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
        let time = Time::strptime("%H:%M", text).or_else(|_| Time::strptime("%H:%M:%S", text));
        time.map(Self).map_err(|_| "expected a time of day such as \"07:00\"".to_owned())
    }
}

impl TryFrom<String> for ClockTime {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

pub(super) fn cents<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Price>, D::Error> {
    Price::deserialize_ct(input).map(Some)
}

pub(super) fn watts<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Watts>, D::Error> {
    let Number::Value(watts) = Number::deserialize(input)?;
    if !(0.0..=Order::MAX_WATTS.0 as f64).contains(&watts) {
        return Err(de::Error::custom(format_args!(
            "{watts:?} W is out of range; use 0 W to 2 GW"
        )));
    }
    Ok(Some(Watts(watts.round() as u64)))
}

/// A duration that may be zero.
pub(super) fn delay<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Duration>, D::Error> {
    let text = String::deserialize(input).unwrap_or_default();
    let is_in_range = |delay: &Duration| {
        (Duration::from_millis(100)..=LONGEST_DELAY).contains(delay)
            && delay.subsec_nanos().is_multiple_of(1_000_000)
    };
    let zero = (text == "0s").then_some(Duration::ZERO);
    zero.or_else(|| parse_duration(&text).ok().filter(is_in_range)).map(Some).ok_or_else(|| {
        de::Error::custom(
            "expected \"0s\", or a duration from \"100ms\" to \"15m\", such as \"5s\"",
        )
    })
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
