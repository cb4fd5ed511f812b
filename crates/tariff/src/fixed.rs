//! Prices that the clock on the wall decides: constant ones, changes on a date, and windows of
//! the day.

use dezent_market::Rules;
use jiff::Timestamp;
use jiff::civil::{Date, Time};
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use crate::change::PriceChange;
use crate::window::{PriceWindow, check_spread};
use crate::{Reserve, TariffError, TariffSettings};

const MAX_WINDOWS: usize = 100;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct FixedPrices {
    /// Outside all windows, and before any change.
    usual: Reserve,
    /// In the order of time.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub changes: Vec<PriceChange>,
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
        if settings.windows.len() > MAX_WINDOWS {
            return Err(TariffError::TooManyWindows(MAX_WINDOWS));
        }
        for (number, window) in (1..).zip(&settings.windows) {
            window.check(number)?;
        }
        let changes = PriceChange::sorted(&settings.changes, settings.file.is_some())?;
        let mut prices = Self { usual, changes, windows: settings.windows.clone(), zone };
        if prices.is_constant() {
            // Another zone then does not make another tariff.
            prices.zone = TimeZone::UTC;
        }
        prices.check_spreads().map(|()| prices)
    }

    /// From each change to the next, with the windows of that time.
    fn check_spreads(&self) -> Result<(), TariffError> {
        let starts = self.changes.iter().map(|change| (change.since, change.place()));
        let starts = [(Date::MIN, "[tariff]".to_owned())].into_iter().chain(starts);
        let ends = self.changes.iter().map(|change| change.since).chain([Date::MAX]);
        for ((first, place), end) in starts.zip(ends) {
            let usual = self.usual_on(first);
            check_spread(place.clone(), usual)?;
            let windows = (1..).zip(&self.windows).filter(|(_, it)| it.reaches_into(first, end));
            for (number, window) in windows {
                let place = format!("[[tariff.window]] number {number}, under {place}");
                check_spread(place, window.over(usual))?;
            }
        }
        Ok(())
    }

    pub fn is_constant(&self) -> bool {
        !self.has_windows() && self.changes.is_empty()
    }

    pub fn has_windows(&self) -> bool {
        !self.windows.is_empty()
    }

    pub fn day_of(&self, instant: Timestamp) -> Date {
        self.zone.to_datetime(instant).date()
    }

    /// The changes that have come about by `day`, the latest last.
    pub fn changes_by(&self, day: Date) -> impl Iterator<Item = &PriceChange> {
        self.changes.iter().take_while(move |change| change.since <= day)
    }

    /// Outside all windows.
    pub fn usual_on(&self, day: Date) -> Reserve {
        self.changes_by(day).fold(self.usual, |before, change| Reserve {
            price: change.price_ct.unwrap_or(before.price),
            refund: change.refund_ct.unwrap_or(before.refund),
        })
    }

    /// The first window that holds decides.
    pub fn at(&self, instant: Timestamp) -> Reserve {
        let clock = self.zone.to_datetime(instant);
        let usual = self.usual_on(clock.date());
        let window = self.windows.iter().find(|window| window.holds(clock));
        window.map_or(usual, |window| window.over(usual))
    }

    /// The start of the first day for which it states something that `before` did not.
    pub fn first_news(&self, before: Option<&Self>) -> Option<Timestamp> {
        let (changes, windows) = before.map(|it| (&*it.changes, &*it.windows)).unwrap_or_default();
        let changed = self.changes.iter().filter(|it| !changes.contains(it)).map(|it| it.since);
        let dated = self.windows.iter().flat_map(|window| window.new_dates(windows)).flatten();
        self.zone.to_timestamp(changed.chain(dated).min()?.into()).ok()
    }

    /// All instants from `start` to `end` at which the prices may change, and a few more.
    pub fn edges(&self, start: Timestamp, end: Timestamp) -> Vec<Timestamp> {
        let jumps = self.zone.following(start).map(|jump| jump.timestamp());
        let mut edges: Vec<Timestamp> = jumps.take_while(|jump| *jump < end).collect();
        let last_day = self.zone.to_datetime(end).date();
        let days = self.zone.to_datetime(start).date().series(jiff::Span::new().days(1));
        for day in days.take_while(|day| *day <= last_day) {
            let changes =
                self.changes.iter().filter(|it| it.since == day).map(|_| Time::midnight());
            for time in
                self.windows.iter().flat_map(|it| [it.from.time(), it.to.time()]).chain(changes)
            {
                // In the night when the clocks go back, they show some times twice.
                let shown = self.zone.to_ambiguous_timestamp(day.to_datetime(time));
                edges.extend([shown.earlier(), shown.later()].into_iter().flatten());
            }
        }
        edges
    }
}
