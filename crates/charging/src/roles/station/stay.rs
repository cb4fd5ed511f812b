//! What a station must not forget.

use std::collections::{BTreeMap, VecDeque};

use dezent_market::{Money, Rules};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::uncounted::{Counter, Uncounted};
use crate::plan::Course;
use crate::protocol::{Id, Plug, Refusal, RequestId, Reservation, StayState};
use crate::roles::Last;
use crate::{Account, Battery, NetEnergy, Outlay, SlotTariff, TimeSpan, decimal};

const LAPSED: &str = "the car has not come in time, so its plug is free for others; it may still \
                      plug in if one is free";

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct StationMemory {
    pub(super) last_number: u64,
    /// In the order of their reservation.
    pub(super) stays: Vec<Stay>,
    /// Oldest first. They answer a request that comes again, and a vehicle that missed its bill.
    pub(super) ended: VecDeque<Ended>,
    /// The last reading of each plug, by its number.
    #[serde(default)]
    pub(super) counters: BTreeMap<usize, Counter>,
    /// It is kept, so that the station can take reservations while the market is away.
    #[serde(default)]
    pub(super) tariff: Option<SlotTariff>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Stay {
    pub(super) number: u64,
    pub(super) vehicle: Id,
    pub(super) origin: Origin,
    pub(super) plug: usize,
    pub(super) state: StayState,
    pub(super) arrival: Timestamp,
    pub(super) departure: Timestamp,
    /// With no more power than the plug has.
    pub(super) battery: Battery,
    #[serde(rename = "promised_kwh", with = "decimal")]
    pub(super) promised: NetEnergy,
    pub(super) account: Account,
    /// Its last reading; none while only set-points are known.
    pub(super) metering: Option<Counter>,
    #[serde(default)]
    pub(super) uncounted: Uncounted,
    /// What was ordered for it has cost this much.
    #[serde(rename = "market_ct", with = "decimal")]
    pub(super) market_cost: Money,
    /// The vehicle's latest proposals, each with its refusal if it had one.
    pub(super) decided: VecDeque<(RequestId, Option<Refusal>)>,
    pub(super) proposal: Option<Proposal>,
    /// Its car has not come within the grace time, so it holds no plug and has no plan.
    #[serde(skip)]
    pub(super) has_lapsed: bool,
    /// Plans are made anew on a start.
    #[serde(skip)]
    pub(super) course: Course,
    /// What had been added when the course began.
    #[serde(skip)]
    pub(super) base: NetEnergy,
}

/// The request that made a stay. Neither its id nor its recommendation makes a second.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Origin {
    pub(super) request_id: RequestId,
    pub(super) signature: String,
}

/// A later departure that the station has asked for. It asks once for each agreed one.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Proposal {
    pub(super) id: RequestId,
    pub(super) departure: Timestamp,
    pub(super) is_open: bool,
    #[serde(skip)]
    pub(super) sent: Last,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Ended {
    pub(super) origin: Origin,
    pub(super) at: Timestamp,
    pub(super) reservation: Reservation,
    /// The stay, for as long as a reading may still change its bill.
    #[serde(default)]
    pub(super) unread: Option<Box<Stay>>,
}

/// The operator's record of a stay.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Receipt {
    #[serde(flatten)]
    pub reservation: Reservation,
    pub ended: Timestamp,
    /// The stay's share of what the station paid on the market; none for a station without one.
    #[serde(rename = "market_ct", with = "decimal")]
    pub market_cost: Option<Money>,
}

impl StationMemory {
    /// The number of the latest reservation.
    pub fn last_number(&self) -> u64 {
        self.last_number
    }

    /// Drops what a crash left behind of stays that have a receipt, and never reuses their numbers.
    pub fn reconcile(&mut self, receipts: impl IntoIterator<Item = Receipt>) {
        for Receipt { reservation, ended, .. } in receipts {
            self.last_number = self.last_number.max(reservation.number);
            if let Some(index) = self.stays.iter().position(|it| it.number == reservation.number) {
                let stay = Stay { state: StayState::Ended, ..self.stays.remove(index) };
                let origin = stay.origin.clone();
                let unread = reservation.awaits_counter.then(|| Box::new(stay));
                self.ended.push_back(Ended { origin, at: ended, reservation, unread });
            }
        }
    }

    pub fn open_numbers(&self) -> impl Iterator<Item = u64> {
        self.stays.iter().map(|stay| stay.number)
    }
}

impl Stay {
    pub(super) fn window(&self) -> TimeSpan {
        TimeSpan::between(self.arrival, self.departure)
    }

    pub(super) fn fit(&mut self, plug: &Plug) {
        self.battery.charge = self.battery.charge.min(plug.charge);
        self.battery.discharge = self.battery.discharge.min(plug.discharge);
    }

    /// The time for which it holds its plug.
    pub(super) fn held(&self) -> TimeSpan {
        if self.has_lapsed { TimeSpan::default() } else { self.window() }
    }

    /// What should have been added by `time`.
    pub(super) fn planned_by(&self, time: i64) -> NetEnergy {
        self.base + self.course.energy_until(time)
    }

    pub(super) fn planned(&self) -> NetEnergy {
        self.base + self.course.total()
    }

    pub(super) fn view(&self, station: &Id, now: i64, rules: &Rules) -> Reservation {
        let has_ended = self.state == StayState::Ended;
        let mut account = if has_ended { self.billed_account() } else { self.expected_account() };
        let (added, rest) = (account.net(), self.course.from(now));
        // What is still to come is taken at its worst, so the bill only gets lower.
        let cost = self.cost(&account, rules) + rest.cost(&account.prices, Default::default());
        rest.steps().for_each(|(window, energy)| account.book(window.start, energy));
        let bill = account.bill(self.battery.wear, Outlay { cost, promised: self.promised });
        let warning = match self.has_lapsed {
            true => Some(LAPSED.to_owned()),
            false => self.battery.warning(self.planned()),
        };
        let slots = account.prices.slots.windows(account.prices.buy.len());
        let present = self.window().from(now);
        Reservation {
            station: station.clone(),
            number: self.number,
            vehicle: self.vehicle.clone(),
            plug: self.plug,
            state: self.state,
            arrival: self.arrival,
            departure: self.departure,
            need: self.battery.need,
            planned: if has_ended { added } else { self.planned() },
            added,
            powers: slots.map(|slot| rest.power_within(slot.within(present))).collect(),
            expected: bill.total(),
            guaranteed: account.guaranteed(),
            warning: warning.filter(|_| !has_ended),
            bill: has_ended.then_some(bill),
            awaits_counter: false,
            prices: account.prices,
        }
    }
}
