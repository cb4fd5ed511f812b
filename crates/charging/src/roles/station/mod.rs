//! The charging station agent, which is also a member of its group.
//!
//! | module | job |
//! |---|---|
//! | `providers` | CP4, CP6, CP7 and the tariff |
//! | `booking` | CP2 and CP5 |
//! | `changes`, `ending` | CP3, plugging in, and the bill |
//! | `planning` | plans and their revision; CP8, CP11 and CP12 |
//! | `wants`, `orders` | from plans to market orders, and from outcomes to power |
//! | `delivery` | set-points |
//! | `readings`, `meter` | chargers' counters, and what has flowed |
//! | `stay`, `uncounted`, `trading`, `queue` | the state that those work on |

mod booking;
mod changes;
mod delivery;
mod ending;
mod meter;
mod orders;
mod planning;
mod providers;
mod queue;
mod readings;
mod stay;
mod trading;
mod uncounted;
mod wants;

use std::time::Duration;

use dezent_market::{NetPower, Price};

use self::queue::Deliveries;
pub use self::stay::{Receipt, StationMemory};
pub use self::trading::Traded;
use self::trading::Trading;
use super::requests::Requests;
use super::{Last, Outbox, REFRESH_MS, Role, read_imbalance};
use crate::plan::Scheduler;
use crate::protocol::{
    Channel as C, Envelope, Id, Party, RequestId, Reservation, Reserve, StationInfo, StayState,
    Topic,
};
use crate::{Calendar, Imbalance, NetEnergy, Prices, TimeSpan};

#[derive(Debug, Clone)]
pub struct StationSettings {
    pub name: Id,
    pub info: StationInfo,
    pub scheduler: Scheduler,
    /// The limit of its flexible buy orders; without one, the middle of the market's frame.
    pub buy_below: Option<Price>,
    pub has_market: bool,
    /// How long after the arrival a plug is held for a car that has not come.
    pub grace: Duration,
}

#[derive(Debug)]
pub struct Station {
    settings: StationSettings,
    calendar: Calendar,
    memory: StationMemory,
    requests: Requests,
    /// Reservations that wait for the recommender's word.
    pending: Vec<Pending>,
    /// What it offers now.
    prices: Option<Prices>,
    /// Whether the mechanism leaves it to the station to cover its cost under the tariff.
    follows_tariff: bool,
    /// When it last got prices that were made for it.
    own_prices: Last,
    /// Without its own schedule.
    imbalance: Option<Imbalance>,
    deliveries: Deliveries,
    trading: Trading,
    is_linked: bool,
    is_ready: bool,
    /// When to see whether news makes better plans possible.
    revision_due: Option<i64>,
    /// Its own wait before that, so that stations do not all jump at the same cheap slot.
    revision_wait: i64,
    planned: Last,
    introduced: Last,
    complained: Last,
}

#[derive(Debug)]
struct Pending {
    id: RequestId,
    request: Reserve,
    /// The id of the question to the recommender.
    question: RequestId,
    came: Last,
    asked: Last,
}

/// A station at one moment.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Load {
    pub reserved: usize,
    pub plugged: usize,
    /// Stays whose plan falls short of their need.
    pub short: usize,
    pub planned: NetPower,
    pub delivered: NetPower,
}

impl Station {
    pub fn new(
        now: i64,
        settings: StationSettings,
        calendar: Calendar,
        mut memory: StationMemory,
        seed: u64,
    ) -> Self {
        for stay in &mut memory.stays {
            settings.info.plug(stay.plug).into_iter().for_each(|plug| stay.fit(plug));
        }
        let longest_wait = i64::from(calendar.slot.millis()).min(planning::LONGEST_WAIT_MS);
        let mut station = Self {
            settings,
            calendar,
            memory,
            requests: Requests::new(seed),
            pending: Vec::new(),
            prices: None,
            follows_tariff: false,
            own_prices: Last::default(),
            imbalance: None,
            deliveries: Deliveries::new(now),
            trading: Trading::new(seed),
            is_linked: false,
            is_ready: false,
            revision_due: None,
            revision_wait: longest_wait / 2 + (seed % (longest_wait as u64 / 2)) as i64,
            planned: Last::default(),
            introduced: Last::default(),
            complained: Last::at(now),
        };
        station.replan(now, &mut Outbox::default());
        station
    }

    pub fn memory(&self) -> &StationMemory {
        &self.memory
    }

    pub fn load(&self, now: i64) -> Load {
        let stays = self.memory.stays.iter().filter(|stay| !stay.has_lapsed);
        let plugged = stays.clone().filter(|stay| stay.state == StayState::Plugged).count();
        let moment = TimeSpan { start: now, end: now + 1 };
        let planned: NetEnergy = stays.clone().map(|stay| stay.course.energy_within(moment)).sum();
        Load {
            reserved: stays.clone().count() - plugged,
            plugged,
            short: stays.filter(|stay| stay.battery.warning(stay.planned()).is_some()).count(),
            planned: planned.per(1),
            delivered: self.deliveries.present(),
        }
    }

    fn view(&self, index: usize, now: i64) -> Reservation {
        self.memory.stays[index].view(self.name(), now, &self.trading.rules)
    }

    fn name(&self) -> &Id {
        &self.settings.name
    }
}

impl Role for Station {
    fn party(&self) -> Party {
        Party::Station(self.name().clone())
    }

    fn handle_connected(&mut self, now: i64, out: &mut Outbox) {
        self.deliver_until(now);
        self.is_linked = true;
        self.introduce(now, out);
    }

    /// No set-point reaches a charger now, so nothing is ordered or billed.
    fn handle_disconnected(&mut self, now: i64, _: &mut Outbox) {
        self.deliver_until(now);
        self.is_linked = false;
        self.deliveries = Deliveries::new(now);
        self.trading.ordered = None;
    }

    fn handle_message(&mut self, now: i64, topic: &Topic, got: &Envelope, out: &mut Outbox) {
        self.deliver_until(now);
        self.end_the_departed(now, out);
        match (topic.channel, topic.ids()) {
            (C::RESERVE, _) => self.handle_reserve(now, got, out),
            (C::AUTHENTICATION_OUTCOME, _) => self.handle_authentication(now, got, out),
            (C::VEHICLE_PROPOSES, [_, vehicle]) => self.handle_proposal(now, vehicle, got, out),
            (C::VEHICLE_DECIDES, [_, vehicle]) => self.handle_decision(now, vehicle, got, out),
            (C::STAY, [_, vehicle]) => self.handle_stay(now, vehicle, got, out),
            (C::METER, [_, plug]) => self.handle_meter(now, plug, got, out),
            (C::PRICES_BROADCAST, _) => {
                if self.own_prices.is_older(now, 2 * REFRESH_MS) {
                    self.take_prices(now, got);
                }
                self.ask(now, C::PRICES_REQUEST, C::PRICES, out);
            }
            (C::PRICES, _) => {
                self.requests.settle(topic.channel, got);
                if self.take_prices(now, got) {
                    self.own_prices = Last::at(now);
                }
            }
            (C::IMBALANCE_BROADCAST, _) => self.ask(now, C::IMBALANCE_REQUEST, C::IMBALANCE, out),
            (C::IMBALANCE, _) => {
                self.requests.settle(topic.channel, got);
                self.imbalance = read_imbalance(got);
                self.expect_revision(now);
            }
            _ if self.requests.needs_all(now, topic, got, out) => self.introduce(now, out),
            _ => {}
        }
    }

    fn handle_tick(&mut self, now: i64, out: &mut Outbox) {
        self.deliver_until(now);
        self.end_the_departed(now, out);
        if !self.is_linked {
            return;
        }
        self.revise(now, out);
        self.send_set_points(now, out);
        self.propose(now, out);
        self.pursue_pending(now, out);
        self.requests.repeat(now, out);
        if self.introduced.is_older(now, REFRESH_MS) {
            self.introduce(now, out);
        }
        self.report_readiness(now, out);
    }
}
