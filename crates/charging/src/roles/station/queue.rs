//! The power that has been decided for the coming moments.

use std::collections::{BTreeMap, VecDeque};

use dezent_market::{NetPower, Price};

use crate::roles::Last;
use crate::{NetEnergy, TimeSpan};

pub(super) const RENEW_MS: i64 = 5_000;

#[derive(Debug)]
pub(super) struct Delivery {
    pub(super) window: TimeSpan,
    pub(super) portions: Vec<Portion>,
}

/// One car's part of a delivery.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Portion {
    pub(super) stay: u64,
    pub(super) power: NetPower,
    /// What the station pays or gets for it.
    pub(super) price: Price,
}

#[derive(Debug)]
pub(super) struct Deliveries {
    /// Everything before it is booked.
    pub(super) clock: i64,
    /// In order of time, from the clock on.
    pub(super) queue: VecDeque<Delivery>,
    /// By plug.
    pub(super) sent: BTreeMap<usize, (NetPower, Last)>,
    pub(super) saved: Last,
}

impl Deliveries {
    pub(super) fn new(now: i64) -> Self {
        Self { clock: now, queue: VecDeque::new(), sent: BTreeMap::new(), saved: Last::at(now) }
    }

    /// Time that is already booked or decided stays as it is.
    pub(super) fn push(&mut self, mut delivery: Delivery) {
        let decided = self.queue.back().map_or(self.clock, |last| last.window.end);
        delivery.window = delivery.window.from(decided);
        if !delivery.window.is_empty() && self.queue.len() < 8 {
            self.queue.push_back(delivery);
        }
    }

    /// In a market with long periods, a car that has just come cannot wait for its first one.
    pub(super) fn drop_the_distant(&mut self, now: i64) {
        self.queue.retain(|delivery| delivery.window.end <= now + RENEW_MS);
    }

    /// What the stay is still to get before `time`.
    pub(super) fn on_the_way(&self, stay: u64, stay_window: TimeSpan, time: i64) -> NetEnergy {
        let open = TimeSpan { start: self.clock, end: time }.within(stay_window);
        let energy =
            |it: &Delivery| NetEnergy::of(it.of(stay).power, it.window.within(open).millis());
        self.queue.iter().map(energy).sum()
    }

    /// All set-points together.
    pub(super) fn present(&self) -> NetPower {
        self.sent.values().map(|(power, _)| *power).sum()
    }
}

impl Delivery {
    pub(super) fn of(&self, stay: u64) -> Portion {
        self.portions.iter().find(|it| it.stay == stay).copied().unwrap_or_default()
    }
}
