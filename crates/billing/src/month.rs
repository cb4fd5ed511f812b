//! A month of the calendar.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use jiff::civil::Date;
use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan};
use serde::{Deserialize, Serialize};

/// Written as `2026-01`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Month(Date);

impl Month {
    pub fn containing(instant: Timestamp, zone: &TimeZone) -> Self {
        Self::of_day(zone.to_datetime(instant).date())
    }

    pub fn of_day(day: Date) -> Self {
        Self(day.first_of_month())
    }

    pub fn range(self, zone: &TimeZone) -> Range<Timestamp> {
        let start = |month: Self| zone.to_timestamp(month.0.into()).unwrap_or(Timestamp::MAX);
        start(self)..start(self.next())
    }

    pub(crate) fn first_day(self) -> Date {
        self.0
    }

    pub(crate) fn next(self) -> Self {
        Self(self.0.saturating_add(1.month()))
    }
}

impl FromStr for Month {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let first = Date::strptime("%Y-%m-%d", format!("{text}-01")).ok();
        let first = first.filter(|first| (1970..9000).contains(&first.year()));
        first.map(Self).ok_or("expected a month such as 2026-01")
    }
}

impl TryFrom<String> for Month {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

impl From<Month> for String {
    fn from(month: Month) -> Self {
        month.to_string()
    }
}

impl fmt::Display for Month {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.strftime("%Y-%m").fmt(f)
    }
}

impl dezent_ledger::Cell for Month {
    fn read(value: &dezent_ledger::Value) -> Option<Self> {
        String::read(value)?.parse().ok()
    }
}

impl From<Month> for dezent_ledger::Value {
    fn from(month: Month) -> Self {
        month.to_string().into()
    }
}
