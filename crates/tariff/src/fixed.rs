//! Prices that the clock on the wall decides: constant ones, and windows of the day.

use dezent_base::ClockTime;
use dezent_market::{Price, Rules};
use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use crate::frame::Reserve;
use crate::settings::ct;
use crate::{TariffError, TariffSettings};

const MAX_WINDOWS: usize = 100;

/// `[[tariff.window]]`. One that runs over midnight belongs to the day on which it begins.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Window {
    #[serde(default)]
    from: ClockTime,
    #[serde(default)]
    to: ClockTime,
    days: Option<Vec<Day>>,
    months: Option<Vec<i8>>,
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

impl Window {
    fn holds(&self, at: DateTime) -> bool {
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
    }

    fn over(&self, usual: Reserve) -> Reserve {
        Reserve {
            price: self.price_ct.unwrap_or(usual.price),
            refund: self.refund_ct.unwrap_or(usual.refund),
        }
    }

    fn check(&self, number: usize, usual: Reserve) -> Result<(), TariffError> {
        if self.price_ct.is_none() && self.refund_ct.is_none() {
            Err(TariffError::WindowWithoutPrice(number))
        } else if self.days == Some(Vec::new()) || self.months == Some(Vec::new()) {
            Err(TariffError::WindowNeverHolds(number))
        } else if self.months.iter().flatten().any(|month| !(1..=12).contains(month)) {
            Err(TariffError::NoSuchMonth(number))
        } else {
            check_spread(format!("[[tariff.window]] number {number}"), self.over(usual))
        }
    }
}

fn check_spread(place: String, Reserve { price, refund }: Reserve) -> Result<(), TariffError> {
    if refund < price {
        Ok(())
    } else {
        Err(TariffError::RefundNotBelowPrice { place, price, refund })
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct FixedPrices {
    /// Outside all windows.
    pub usual: Reserve,
    windows: Vec<Window>,
    #[serde(with = "jiff::fmt::serde::tz::required")]
    zone: TimeZone,
}

impl FixedPrices {
    pub fn new(
        settings: &TariffSettings,
        base: Rules,
        zone: TimeZone,
    ) -> Result<Self, TariffError> {
        let usual = Reserve {
            price: settings.price_ct.unwrap_or(base.reserve_price),
            refund: settings.refund_ct.unwrap_or(base.reserve_refund),
        };
        check_spread("[tariff]".to_owned(), usual)?;
        if settings.windows.len() > MAX_WINDOWS {
            return Err(TariffError::TooManyWindows(MAX_WINDOWS));
        }
        for (number, window) in (1..).zip(&settings.windows) {
            window.check(number, usual)?;
        }
        // Without windows, another zone does not make another tariff.
        let zone = if settings.windows.is_empty() { TimeZone::UTC } else { zone };
        Ok(Self { usual, windows: settings.windows.clone(), zone })
    }

    pub fn is_constant(&self) -> bool {
        self.windows.is_empty()
    }

    /// The first window that holds decides.
    pub fn at(&self, instant: Timestamp) -> Reserve {
        let clock = self.zone.to_datetime(instant);
        let window = self.windows.iter().find(|window| window.holds(clock));
        window.map_or(self.usual, |window| window.over(self.usual))
    }

    /// All instants from `start` to `end` at which the prices may change, and a few more.
    pub fn edges(&self, start: Timestamp, end: Timestamp) -> Vec<Timestamp> {
        let jumps = self.zone.following(start).map(|jump| jump.timestamp());
        let mut edges: Vec<Timestamp> = jumps.take_while(|jump| *jump < end).collect();
        let last_day = self.zone.to_datetime(end).date();
        let days = self.zone.to_datetime(start).date().series(jiff::Span::new().days(1));
        for day in days.take_while(|day| *day <= last_day) {
            for time in self.windows.iter().flat_map(|it| [it.from.time(), it.to.time()]) {
                // In the night when the clocks go back, they show some times twice.
                let shown = self.zone.to_ambiguous_timestamp(day.to_datetime(time));
                edges.extend([shown.earlier(), shown.later()].into_iter().flatten());
            }
        }
        edges
    }
}
