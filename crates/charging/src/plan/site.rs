//! What plans are made from.

use dezent_market::{Money, Price, Watts};

use super::Scheduler;
use crate::{Battery, NetEnergy, Prices, Room, SlotTariff, Slots, TimeSpan};

/// A station, at the time of planning.
#[derive(Debug, Clone, Copy)]
pub struct Site<'a> {
    pub scheduler: Scheduler,
    /// From the slot of the earliest visit, or before.
    pub slots: Slots,
    /// Never exceeded, by all charging together or by all discharging.
    pub connection: Option<Watts>,
    /// The ratings of all its plugs together; none if any number of cars may come.
    pub plugs: Option<Watts>,
    /// Exceeded only as far as a need requires. First slot ignores it.
    pub room: Option<&'a Room>,
}

/// The rest of one car's stay.
#[derive(Debug, Clone, Copy)]
pub struct Visit<'a> {
    pub window: TimeSpan,
    /// With the power that the plug allows.
    pub battery: Battery,
    /// The rating of its plug.
    pub plug: Watts,
    /// What has stayed in the battery so far.
    pub charged: NetEnergy,
    /// The part of the need that comes before any other car's unpromised part.
    pub promised: NetEnergy,
    /// What to plan for.
    pub prices: &'a Prices,
    /// What the driver pays, and the driver's limit is about.
    pub reserved: &'a Prices,
    /// None where the station takes whatever risk its prices bring.
    pub budget: Option<Budget<'a>>,
}

/// What a stay's plans may risk.
#[derive(Debug, Clone, Copy)]
pub struct Budget<'a> {
    pub(crate) tariff: &'a SlotTariff,
    pub(crate) guaranteed: Price,
    /// What the guarantee allows for the stay so far, less what that has cost.
    pub(crate) cushion: Money,
}

/// What one car can do in one of the station's steps.
#[derive(Debug, Clone, Copy)]
pub(super) struct Step {
    pub(super) charge: NetEnergy,
    pub(super) discharge: NetEnergy,
    pub(super) buy: Price,
    pub(super) sell: Price,
}

impl Site<'_> {
    /// What plans that wait leave free of the connection. A car may come unannounced, just when
    /// the others can wait no longer.
    pub(super) fn spare(&self, window: TimeSpan, visits: &[Visit<'_>]) -> Watts {
        let there = visits.iter().filter(|visit| visit.window.overlaps(window));
        let taken: Watts = there.map(|visit| visit.plug).sum();
        let free = self.plugs.map_or(u64::MAX, |all| all.0.saturating_sub(taken.0));
        let waits = self.scheduler != Scheduler::FirstSlot;
        self.connection.filter(|_| waits).map_or(Watts::ZERO, |it| Watts(free.min(it.0 / 2)))
    }
}

impl Visit<'_> {
    pub(super) fn step(&self, window: TimeSpan) -> Step {
        let (battery, millis) = (&self.battery, window.millis());
        let (buy, sell) = self.prices.at(window.start);
        let (reserved_buy, reserved_sell) = self.reserved.at(window.start);
        // A driver gets a low price only as far as the station's cost allows, so a cycle that
        // counts on all of it would cost more than it brings.
        let (buy, sell) = match self.budget {
            Some(budget) => {
                // Where the tariff has risen past the reserved price, that price says nothing.
                let risen = Some(budget.tariff.safe_buy_at(window.start));
                let least = risen.filter(|&it| it > reserved_buy).unwrap_or(buy);
                (buy.mean(reserved_buy).max(buy).max(least), sell.min(reserved_sell))
            }
            None => (buy, sell),
        };
        let may_charge = battery.accepts(reserved_buy);
        let charge = NetEnergy::at_most(battery.charge, if may_charge { millis } else { 0 });
        Step { charge, discharge: NetEnergy::at_most(battery.discharge, millis), buy, sell }
    }
}
