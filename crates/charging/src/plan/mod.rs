//! When the cars of one station charge and discharge.
//!
//! Time is cut at every slot's edge, arrival and departure, so a limit holds at every instant.
//! `sharing` first gives each car its need. For V2G, `programme` then improves each car's plan in
//! turn, within what the others leave.

mod course;
mod programme;
mod sharing;

use std::fmt;
use std::str::FromStr;

use dezent_market::{Money, NetPower, Price, Watts};
use serde::{Deserialize, Serialize};

pub use self::course::Course;
use self::sharing::Sharing;
use crate::{Battery, Invalid, NetEnergy, Prices, Room, Slots, Window};

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Scheduler {
    FirstSlot,
    LowestPrices,
    V2g,
}

impl Scheduler {
    pub const ALL: [Self; 3] = [Self::FirstSlot, Self::LowestPrices, Self::V2g];
}

impl fmt::Display for Scheduler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::FirstSlot => "first-slot",
            Self::LowestPrices => "lowest-prices",
            Self::V2g => "v2g",
        })
    }
}

impl FromStr for Scheduler {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let found = Self::ALL.into_iter().find(|it| it.to_string() == text);
        found.ok_or_else(|| Invalid("expected first-slot, lowest-prices or v2g".into()))
    }
}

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
    pub window: Window,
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
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Plan {
    pub course: Course,
    /// The plan before any discharging was weighed.
    pub plain: Course,
    /// False if the solver gave up. The plan is then no worse than `plain`.
    pub is_optimal: bool,
}

/// What one car can do in one of the station's steps.
#[derive(Debug, Clone, Copy)]
struct Step {
    charge: NetEnergy,
    discharge: NetEnergy,
    buy: Price,
    sell: Price,
}

impl Site<'_> {
    /// A plan for each visit. Where they cannot all have their need, the earlier in the list wins.
    pub fn plan(&self, visits: &[Visit<'_>]) -> Vec<Plan> {
        let windows = self.cut_time(visits);
        let mut sharing = Sharing::new(self, &windows, visits);
        for (car, visit) in visits.iter().enumerate() {
            sharing.fill(car, visit.promised.min(visit.battery.target()) - visit.charged);
        }
        for (car, visit) in visits.iter().enumerate() {
            sharing.fill(car, visit.battery.target() - visit.charged);
        }
        let plans = visits.iter().enumerate().map(|(car, visit)| {
            let (plain, mut is_optimal) = (sharing.course(car), true);
            if self.scheduler == Scheduler::V2g {
                let (steps, energies) = sharing.options(car);
                let better = programme::improve(visit, &steps, energies);
                is_optimal = better.is_optimal;
                sharing.replace(car, better.energies);
            }
            Plan { course: sharing.course(car), plain, is_optimal }
        });
        plans.collect()
    }

    /// Whether new plans are worth leaving the `old` for. Chargers should not switch for nothing.
    pub fn is_better(&self, visits: &[Visit<'_>], old: &[Course], new: &[Plan]) -> bool {
        let (old, new) = (old.iter(), new.iter().map(|plan| &plan.course));
        let cost =
            |(visit, course): (&Visit<'_>, &Course)| course.cost(visit.prices, visit.battery.wear);
        let old_cost: Money = visits.iter().zip(old.clone()).map(cost).sum();
        let new_cost: Money = visits.iter().zip(new.clone()).map(cost).sum();
        let (old_excess, new_excess) = (self.excess(visits, old), self.excess(visits, new));
        new_excess.0 < old_excess.0 / 10 * 9 || (old_cost - new_cost).0 > old_cost.0.abs() / 100
    }

    /// The energy beyond the room.
    fn excess<'c>(
        &self,
        visits: &[Visit<'_>],
        courses: impl Iterator<Item = &'c Course> + Clone,
    ) -> NetEnergy {
        let end = visits.iter().map(|visit| visit.window.end).max().unwrap_or(0);
        let excesses = self.slots.windows(self.slots.count_until(end)).filter_map(|window| {
            let (charge, discharge) = self.room?.at(window.start)?;
            let energy: NetEnergy = courses.clone().map(|it| it.energy_within(window)).sum();
            let most = |power| NetEnergy::of(power, window.millis());
            Some((energy - most(charge)).max(-energy - most(discharge)).positive())
        });
        excesses.sum()
    }

    /// What plans that wait leave free of the connection. A car may come unannounced, just when
    /// the others can wait no longer.
    fn spare(&self, window: Window, visits: &[Visit<'_>]) -> Watts {
        let there = visits.iter().filter(|visit| visit.window.overlaps(window));
        let taken: Watts = there.map(|visit| visit.plug).sum();
        let free = self.plugs.map_or(u64::MAX, |all| all.0.saturating_sub(taken.0));
        let waits = self.scheduler != Scheduler::FirstSlot;
        self.connection.filter(|_| waits).map_or(Watts::ZERO, |it| Watts(free.min(it.0 / 2)))
    }

    fn cut_time(&self, visits: &[Visit<'_>]) -> Vec<Window> {
        let stays = visits.iter().map(|visit| visit.window).filter(|it| !it.is_empty());
        let mut edges: Vec<i64> = stays.flat_map(|window| [window.start, window.end]).collect();
        let count = edges.iter().max().map_or(0, |&end| self.slots.count_until(end));
        edges.extend(self.slots.windows(count).map(|window| window.start));
        edges.sort_unstable();
        edges.dedup();
        edges.windows(2).map(|pair| Window { start: pair[0], end: pair[1] }).collect()
    }
}

impl Visit<'_> {
    fn step(&self, window: Window) -> Step {
        let (battery, millis) = (&self.battery, window.millis());
        let (buy, sell) = self.prices.at(window.start);
        let may_charge = battery.accepts(self.reserved.at(window.start).0);
        let charge = NetEnergy::at_most(battery.charge, if may_charge { millis } else { 0 });
        Step { charge, discharge: NetEnergy::at_most(battery.discharge, millis), buy, sell }
    }
}

/// Each slot's mean power if every car charged from its arrival on, within the `connection`.
pub fn unmanaged<'a>(
    stays: impl Iterator<Item = (Window, &'a Battery)>,
    connection: Option<Watts>,
    slots: Slots,
    count: usize,
) -> Vec<NetPower> {
    let mut energies = vec![NetEnergy::ZERO; count];
    for (stay, battery) in stays.filter(|(_, battery)| battery.charge > Watts::ZERO) {
        let millis = battery.target().0 / battery.charge.0.cast_signed() + 1;
        let busy = stay.within(Window { start: stay.start, end: stay.start + millis });
        let touched = energies.iter_mut().enumerate().take(slots.count_until(busy.end));
        for (index, energy) in touched.skip(slots.index(busy.start)) {
            *energy +=
                NetEnergy::at_most(battery.charge, slots.window(index).within(busy).millis());
        }
    }
    let most = NetPower(connection.map_or(i64::MAX, |watts| watts.0.cast_signed()));
    energies.into_iter().map(|energy| energy.per(slots.millis()).min(most)).collect()
}
