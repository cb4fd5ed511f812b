//! A station as the recommender knows it.

use std::cmp::Reverse;

use dezent_market::Watts;

use super::Last;
use super::requests::Seen;
use crate::protocol::{Availability, StationInfo, Wish};
use crate::{NetEnergy, TimeSpan};

#[derive(Debug)]
pub(super) struct Known {
    pub(super) info: StationInfo,
    pub(super) availability: Availability,
    pub(super) heard: Last,
    pub(super) seen: Seen,
}

/// How much of the need a plug can meet, and then whether the car can discharge there.
pub(super) fn merit(
    wish: &Wish,
    stay: TimeSpan,
    charge: Watts,
    discharge: Watts,
) -> (NetEnergy, bool) {
    let most = NetEnergy::at_most(charge.min(wish.battery.charge), stay.millis());
    (most.min(wish.battery.target()), discharge.min(wish.battery.discharge) > Watts::ZERO)
}

impl Known {
    /// Of equally good plugs the weakest, which leaves the strong ones to cars that need them.
    pub(super) fn best_plug(&self, wish: &Wish, stay: TimeSpan) -> Option<(usize, Watts, Watts)> {
        let booked = || self.availability.booked.iter().filter(|it| it.window().overlaps(stay));
        let fitting = self.info.numbered_plugs().filter(|(number, plug)| {
            let connectors = wish.connector.as_ref().zip(plug.connector.as_ref());
            connectors.is_none_or(|(ours, its)| ours.as_str().eq_ignore_ascii_case(its.as_str()))
                && booked().all(|booking| booking.plug != *number)
        });
        let connection = self.info.connection;
        fitting
            .map(|(number, plug)| {
                (number, plug.charge.min(connection), plug.discharge.min(connection))
            })
            .min_by_key(|&(_, charge, discharge)| {
                let usable = charge.min(wish.battery.charge);
                (Reverse((merit(wish, stay, charge, discharge), usable)), discharge, charge)
            })
    }

    /// The connection's watts for each car, with one more.
    pub(super) fn share(&self, stay: TimeSpan) -> u64 {
        let others = self.availability.booked.iter().filter(|it| it.window().overlaps(stay));
        self.info.connection.0 / (others.count() as u64 + 1)
    }
}
