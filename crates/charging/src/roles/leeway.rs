//! The other preferences that a vehicle tries when no plug is to be had.

use jiff::Timestamp;

use crate::instant;
use crate::protocol::Wish;

/// How many later arrivals are tried, evenly up to the latest.
const LATER_TRIES: i64 = 24;

/// What a driver would accept in place of the wish. By default, nothing.
#[derive(Debug, Clone, Copy, Default)]
pub struct Leeway {
    pub farthest_m: Option<u32>,
    pub latest_arrival: Option<Timestamp>,
    /// A later arrival puts the departure off up to here, and so may a station.
    pub latest_departure: Option<Timestamp>,
}

impl Leeway {
    /// The wishes to try after `wish`, best first: farther away, then later and later.
    pub(super) fn alternatives(&self, now: i64, wish: &Wish) -> Vec<Wish> {
        let max_distance_m = wish.max_distance_m.map(|it| it.max(self.farthest_m.unwrap_or(0)));
        let farther = Wish { max_distance_m, ..wish.clone() };
        let arrival = wish.arrival.map_or(now, Timestamp::as_millisecond).max(now - now % 1_000);
        let slack = self.latest_arrival.map_or(0, |latest| latest.as_millisecond() - arrival);
        let last_departure = self.latest_departure.unwrap_or(wish.departure).max(wish.departure);
        let later = (1..=LATER_TRIES).filter(|_| slack > 0).filter_map(|step| {
            let delay = slack * step / LATER_TRIES / 1_000 * 1_000;
            let arrival = instant(arrival - arrival % 1_000 + delay);
            let departure = instant(wish.departure.as_millisecond() + delay).min(last_departure);
            (arrival < departure).then(|| Wish {
                arrival: Some(arrival),
                departure,
                ..farther.clone()
            })
        });
        // Even an unchanged wish is worth asking again: other cars may have taken the first offers.
        [farther.clone()].into_iter().chain(later).collect()
    }
}
