//! What each hour of the day has been like: the price of power, and the home's own power.

use std::time::Duration;

use dezent_market::{Energy, NetPower, Price, Rules};
use serde::{Deserialize, Serialize};

use super::Share;

const HOURS: usize = 24;
const HOUR_MS: i64 = 3_600_000;
/// How many of a day's hours count as the dear ones.
const DEAR_HOURS: usize = 6;

/// Means over one hour. These names are the keys of stored files.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
pub(super) struct Hour {
    price_mct: i32,
    draw_w: u32,
    surplus_w: u32,
}

impl Hour {
    fn blend(self, other: Self) -> Self {
        Self {
            price_mct: self.price_mct.midpoint(other.price_mct),
            draw_w: self.draw_w.midpoint(other.draw_w),
            surplus_w: self.surplus_w.midpoint(other.surplus_w),
        }
    }
}

/// Each value times the milliseconds that it held for.
#[derive(Debug, Clone, Copy, Default)]
struct Sums {
    millis: i64,
    price: i64,
    draw: i64,
    surplus: i64,
}

impl Sums {
    fn mean(&self) -> Option<Hour> {
        (self.millis > 0).then(|| Hour {
            price_mct: (self.price / self.millis) as i32,
            draw_w: (self.draw / self.millis) as u32,
            surplus_w: (self.surplus / self.millis) as u32,
        })
    }
}

/// What the next 24 hours ask of a battery, if they are like the last.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Outlook {
    /// The charge that serves the home until power is next cheap.
    pub(super) keep: Energy,
    /// The charge that serves the home through all hours that are not cheap.
    pub(super) need: Energy,
    /// The room that the home's own surplus will fill.
    pub(super) room: Energy,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Day {
    /// By the hour of the day in UTC. The latest day weighs as much as all before it.
    pub(super) hours: [Option<Hour>; HOURS],
    /// In Unix milliseconds.
    now: i64,
    present: Sums,
    /// [`Self::dear`] once all hours have been seen. It is asked for in every period.
    known_dear: Option<Price>,
}

impl Day {
    pub(super) fn recall(&mut self, hours: &[Option<Hour>; HOURS]) {
        self.hours = hours.map(|hour| hour.filter(|it| Price(it.price_mct).is_in_range()));
        self.note_hours();
    }

    /// Moves to the Unix milliseconds `now`. What was `seen` has held for `time` until then.
    pub(super) fn advance(&mut self, now: i64, time: Duration, seen: Option<(Price, NetPower)>) {
        self.move_to(now - time.as_millis().min(HOURS as u128 * HOUR_MS as u128) as i64);
        while self.now < now {
            let millis = self.rest_of_hour().min(now - self.now);
            if let Some((price, NetPower(watts))) = seen {
                let watts = watts.clamp(i32::MIN.into(), i32::MAX.into());
                self.present.millis += millis;
                self.present.price += i64::from(price.0) * millis;
                self.present.draw += watts.max(0) * millis;
                self.present.surplus += (-watts).max(0) * millis;
            }
            self.move_to(self.now + millis);
        }
    }

    /// The mean price of the dearest hours. One that has not been seen counts at the reserve's.
    pub(super) fn dear(&self, rules: &Rules) -> Price {
        self.known_dear.unwrap_or_else(|| self.work_out_dear(rules.reserve_price))
    }

    fn work_out_dear(&self, unseen: Price) -> Price {
        let mut prices = self.hours.map(|hour| hour.map_or(unseen.0, |it| it.price_mct));
        let (_, _, dearest) = prices.select_nth_unstable(HOURS - DEAR_HOURS - 1);
        Price(dearest.iter().sum::<i32>() / DEAR_HOURS as i32)
    }

    fn note_hours(&mut self) {
        let has_seen_all = self.hours.iter().all(Option::is_some);
        self.known_dear = has_seen_all.then(|| self.work_out_dear(Price(0)));
    }

    /// The price of the cheapest hour that begins between now and the Unix milliseconds `end`.
    /// None unless all of them have been seen.
    pub(super) fn cheapest_until(&self, end: i64) -> Option<Price> {
        let hours = (end - 1).div_euclid(HOUR_MS) - self.now.div_euclid(HOUR_MS);
        let ahead = 1..=hours.clamp(0, HOURS as i64) as usize;
        let price =
            |ahead: usize| Some(Price(self.hours[(self.hour() + ahead) % HOURS]?.price_mct));
        ahead.map(price).min().flatten()
    }

    /// For an hour that has not been seen it errs on the home's side: the mean draw must be
    /// covered, and the present surplus of `home` must find room.
    pub(super) fn outlook(&self, home: NetPower, cheap: Price, efficiency: Share) -> Outlook {
        let seen = self.hours.iter().copied().chain([self.present.mean()]).flatten();
        let (count, sum) = seen.fold((0, 0), |(n, sum), it| (n + 1, sum + i64::from(it.draw_w)));
        let usual_draw = if count == 0 { home.0.max(0) } else { sum / count };
        let stored = |surplus: i64| surplus * efficiency.basis_points() / 10_000;

        let (mut drawn, mut filled, mut is_refilled) = (0, 0, false);
        let (mut keep, mut need, mut room) = (0, 0, 0);
        for ahead in 0..HOURS {
            let (drawing, filling) = match self.hours[(self.hour() + ahead) % HOURS] {
                Some(hour) => {
                    let is_cheap = Price(hour.price_mct) <= cheap;
                    is_refilled |= is_cheap && ahead > 0;
                    let draw = if is_cheap { 0 } else { hour.draw_w.into() };
                    let net = draw - stored(hour.surplus_w.into());
                    (net, -net)
                }
                None => (usual_draw, stored(-home.0.min(0))),
            };
            let millis = if ahead == 0 { self.rest_of_hour() } else { HOUR_MS };
            (drawn, filled) = (drawn + drawing * millis, filled + filling * millis);
            (need, room) = (need.max(drawn), room.max(filled));
            keep = if is_refilled { keep } else { need };
        }
        let [keep, need, room] = [keep, need, room].map(|energy: i64| Energy(energy as u128));
        Outlook { keep, need, room }
    }

    fn move_to(&mut self, now: i64) {
        if now < self.now || now.div_euclid(HOUR_MS) != self.now.div_euclid(HOUR_MS) {
            let (latest, hour) = (std::mem::take(&mut self.present).mean(), self.hour());
            let hour = &mut self.hours[hour];
            *hour = latest.map(|new| hour.map_or(new, |old| old.blend(new))).or(*hour);
            self.note_hours();
        }
        self.now = now;
    }

    fn hour(&self) -> usize {
        self.now.div_euclid(HOUR_MS).rem_euclid(HOURS as i64) as usize
    }

    fn rest_of_hour(&self) -> i64 {
        HOUR_MS - self.now.rem_euclid(HOUR_MS)
    }
}
