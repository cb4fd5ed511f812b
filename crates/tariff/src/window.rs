//! A part of the day with prices of its own.

use dezent_base::ClockTime;
use dezent_market::Price;
use jiff::civil::{Date, DateTime};
use serde::{Deserialize, Serialize};

use crate::{Reserve, TariffError, ct, day};

/// `[[tariff.window]]`. One that runs over midnight belongs to the day on which it begins.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PriceWindow {
    #[serde(default)]
    pub from: ClockTime,
    #[serde(default)]
    pub to: ClockTime,
    days: Option<Vec<Day>>,
    months: Option<Vec<i8>>,
    #[serde(default, deserialize_with = "day", skip_serializing_if = "Option::is_none")]
    since: Option<Date>,
    #[serde(default, deserialize_with = "day", skip_serializing_if = "Option::is_none")]
    last_day: Option<Date>,
    #[serde(default, with = "ct::optional", skip_serializing_if = "Option::is_none")]
    pub price_ct: Option<Price>,
    #[serde(default, with = "ct::optional", skip_serializing_if = "Option::is_none")]
    pub refund_ct: Option<Price>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Day {
    Mon,
    Tue,
    Wed,
    Thu,
    Fri,
    Sat,
    Sun,
}

impl PriceWindow {
    pub fn holds(&self, at: DateTime) -> bool {
        let (from, to, time) = (self.from.time(), self.to.time(), at.time());
        if from < to {
            (from..to).contains(&time) && self.begins_on(at.date())
        } else if time >= from {
            self.begins_on(at.date())
        } else {
            time < to && at.date().yesterday().is_ok_and(|date| self.begins_on(date))
        }
    }

    fn begins_on(&self, date: Date) -> bool {
        let is_today = |day: &Day| *day as i8 == date.weekday().to_monday_zero_offset();
        self.days.as_ref().is_none_or(|days| days.iter().any(is_today))
            && self.months.as_ref().is_none_or(|months| months.contains(&date.month()))
            && self.since <= Some(date)
            && self.last_day.is_none_or(|last| date <= last)
    }

    /// Whether its dates reach into the days from `first` until before `end`.
    pub fn reaches_into(&self, first: Date, end: Date) -> bool {
        let is_overnight = self.to.time() <= self.from.time() && self.to != ClockTime::default();
        let first = if is_overnight { first.yesterday().unwrap_or(first) } else { first };
        self.since < Some(end) && self.last_day.is_none_or(|last| first <= last)
    }

    /// The days on which it begins and ceases to hold, as far as no window `before` says the same.
    pub fn new_dates(&self, before: &[Self]) -> [Option<Date>; 2] {
        let endless = |window: &Self| Self { last_day: None, ..window.clone() };
        let has_begun = before.iter().any(|known| endless(known) == endless(self));
        let end = self.last_day.and_then(|last| last.tomorrow().ok());
        [self.since.filter(|_| !has_begun), end.filter(|_| !before.contains(self))]
    }

    pub fn over(&self, usual: Reserve) -> Reserve {
        Reserve {
            price: self.price_ct.unwrap_or(usual.price),
            refund: self.refund_ct.unwrap_or(usual.refund),
        }
    }

    pub fn check(&self, number: usize) -> Result<(), TariffError> {
        if self.price_ct.is_none() && self.refund_ct.is_none() {
            Err(TariffError::WindowWithoutPrice(number))
        } else if self.days == Some(Vec::new()) || self.months == Some(Vec::new()) {
            Err(TariffError::WindowNeverHolds(number))
        } else if self.months.iter().flatten().any(|month| !(1..=12).contains(month)) {
            Err(TariffError::NoSuchMonth(number))
        } else if self.last_day.is_some_and(|last| Some(last) < self.since) {
            Err(TariffError::WindowEndsFirst(number))
        } else {
            Ok(())
        }
    }
}

pub(crate) fn check_spread(
    place: String,
    Reserve { price, refund }: Reserve,
) -> Result<(), TariffError> {
    if refund < price {
        Ok(())
    } else {
        Err(TariffError::RefundNotBelowPrice { place, price, refund })
    }
}
