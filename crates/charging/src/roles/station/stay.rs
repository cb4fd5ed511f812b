//! What a station must not forget.

use std::collections::VecDeque;

use dezent_market::Money;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::meter::Metering;
use crate::plan::Course;
use crate::protocol::{Id, Plug, Refusal, RequestId, Reservation, StayState};
use crate::roles::Last;
use crate::{Account, Battery, NetEnergy, Window, decimal};

/// A car that is later than this no longer comes before others, and gets a new guarantee.
const GRACE_MS: i64 = 5 * 60_000;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct StationMemory {
    pub(super) last_number: u64,
    /// In the order of their reservation.
    pub(super) stays: Vec<Stay>,
    /// Oldest first. They answer a request that comes again, and a vehicle that missed its bill.
    pub(super) ended: VecDeque<Ended>,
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
    pub(super) metering: Option<Metering>,
    #[serde(rename = "market_ct", with = "decimal")]
    pub(super) market_cost: Money,
    /// The vehicle's latest proposals, each with its refusal if it had one.
    pub(super) decided: VecDeque<(RequestId, Option<Refusal>)>,
    pub(super) proposal: Option<Proposal>,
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
                let origin = self.stays.remove(index).origin;
                self.ended.push_back(Ended { origin, at: ended, reservation });
            }
        }
    }

    pub fn open_numbers(&self) -> impl Iterator<Item = u64> {
        self.stays.iter().map(|stay| stay.number)
    }
}

impl Stay {
    pub(super) fn window(&self) -> Window {
        Window::between(self.arrival, self.departure)
    }

    pub(super) fn fit(&mut self, plug: &Plug) {
        self.battery.charge = self.battery.charge.min(plug.charge);
        self.battery.discharge = self.battery.discharge.min(plug.discharge);
    }

    pub(super) fn is_overdue(&self, now: i64) -> bool {
        self.state == StayState::Reserved && now > self.window().start + GRACE_MS
    }

    /// What has stayed in the battery so far.
    pub(super) fn added(&self) -> NetEnergy {
        self.account.net() + self.metering.as_ref().map_or(NetEnergy::ZERO, Metering::unconfirmed)
    }

    /// What should have been added by `time`.
    pub(super) fn planned_by(&self, time: i64) -> NetEnergy {
        self.base + self.course.energy_until(time)
    }

    pub(super) fn planned(&self) -> NetEnergy {
        self.base + self.course.total()
    }

    pub(super) fn view(&self, station: &Id, now: i64) -> Reservation {
        let (mut account, rest) = (self.account.clone(), self.course.from(now));
        account.book(now, self.added() - account.net());
        rest.steps().for_each(|(window, energy)| account.book(window.start, energy));
        let bill = account.bill(self.battery.wear);
        let slots = account.prices.slots.windows(account.prices.buy.len());
        let present = self.window().from(now);
        let has_ended = self.state == StayState::Ended;
        Reservation {
            station: station.clone(),
            number: self.number,
            vehicle: self.vehicle.clone(),
            plug: self.plug,
            state: self.state,
            arrival: self.arrival,
            departure: self.departure,
            need: self.battery.need,
            planned: self.planned(),
            added: self.added(),
            powers: slots.map(|slot| rest.power_within(slot.within(present))).collect(),
            expected: bill.total(),
            guaranteed: account.guaranteed(),
            warning: self.battery.warning(self.planned()).filter(|_| !has_ended),
            bill: has_ended.then_some(bill),
            prices: account.prices,
        }
    }
}
