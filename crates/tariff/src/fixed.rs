//! Prices that the clock on the wall decides: constant ones, and windows of the day.

use dezent_market::Rules;
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use crate::window::{PriceWindow, check_spread};
use crate::{Reserve, TariffError, TariffSettings};

const MAX_WINDOWS: usize = 100;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct FixedPrices {
    /// Outside all windows.
    pub usual: Reserve,
    windows: Vec<PriceWindow>,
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
