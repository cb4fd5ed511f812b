//! From a station's visits to a plan for each.

use dezent_market::{Money, NetPower, Watts};

use super::sharing::Sharing;
use super::{Course, Scheduler, Site, Visit, programme};
use crate::{Battery, NetEnergy, Slots, TimeSpan};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct CarPlan {
    pub course: Course,
    /// False if the solver gave up. The plan is then no worse than one that only charges.
    pub is_optimal: bool,
}

impl Site<'_> {
    /// A plan for each visit. Where they cannot all have their need, the earlier in the list wins.
    pub fn plan(&self, visits: &[Visit<'_>]) -> Vec<CarPlan> {
        let windows = self.cut_time(visits);
        let (mut sharing, mut visits) = (self.share(&windows, visits), visits.to_vec());
        // A car that risks too much first gives up the forecast, and then regard for the grid's peak.
        for site in [*self, Site { room: None, ..*self }] {
            let mut is_too_risky = false;
            for (car, visit) in visits.iter_mut().enumerate() {
                if visit.risk(&sharing.course(car)) > Money::ZERO {
                    (visit.prices, is_too_risky) = (visit.reserved, true);
                }
            }
            if !is_too_risky {
                break;
            }
            sharing = site.share(&windows, &visits);
        }
        let plans = visits.iter().enumerate().map(|(car, visit)| {
            let mut is_optimal = true;
            if self.scheduler == Scheduler::V2g {
                let (steps, plain) = sharing.options(car);
                let better = programme::improve(visit, &steps, plain);
                is_optimal = better.is_optimal;
                let course = |energies: &[NetEnergy]| sharing.course_of(car, energies);
                let energies = visit.affordable(plain, better.energies, course);
                sharing.replace(car, energies);
            }
            CarPlan { course: sharing.course(car), is_optimal }
        });
        plans.collect()
    }

    /// The plan of one of the visits if no car discharged. Its guarantee is made from this.
    pub fn plain(&self, visits: &[Visit<'_>], car: usize) -> Course {
        self.share(&self.cut_time(visits), visits).course(car)
    }

    fn share<'w>(&self, windows: &'w [TimeSpan], visits: &[Visit<'_>]) -> Sharing<'w> {
        let mut sharing = Sharing::new(self, windows, visits);
        for (car, visit) in visits.iter().enumerate() {
            sharing.fill(car, visit.promised.min(visit.battery.target()) - visit.charged);
        }
        for (car, visit) in visits.iter().enumerate() {
            sharing.fill(car, visit.battery.target() - visit.charged);
        }
        sharing
    }

    /// Whether new plans are worth leaving the `old` for. Chargers should not switch for nothing.
    pub fn is_better(&self, visits: &[Visit<'_>], old: &[Course], new: &[CarPlan]) -> bool {
        let (old, new) = (old.iter(), new.iter().map(|plan| &plan.course));
        let cost = |(visit, course): (&Visit<'_>, &Course)| {
            course.cost(visit.prices, visit.battery.wear) + visit.risk(course)
        };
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

    fn cut_time(&self, visits: &[Visit<'_>]) -> Vec<TimeSpan> {
        let stays = visits.iter().map(|visit| visit.window).filter(|it| !it.is_empty());
        let mut edges: Vec<i64> = stays.flat_map(|window| [window.start, window.end]).collect();
        let count = edges.iter().max().map_or(0, |&end| self.slots.count_until(end));
        edges.extend(self.slots.windows(count).map(|window| window.start));
        edges.sort_unstable();
        edges.dedup();
        edges.windows(2).map(|pair| TimeSpan { start: pair[0], end: pair[1] }).collect()
    }
}

/// Each slot's mean power if every car charged from its arrival on, within the `connection`.
pub fn unmanaged<'a>(
    stays: impl Iterator<Item = (TimeSpan, &'a Battery)>,
    connection: Option<Watts>,
    slots: Slots,
    count: usize,
) -> Vec<NetPower> {
    let mut energies = vec![NetEnergy::ZERO; count];
    for (stay, battery) in stays.filter(|(_, battery)| battery.charge > Watts::ZERO) {
        let millis = battery.target().0 / battery.charge.0.cast_signed() + 1;
        let busy = stay.within(TimeSpan { start: stay.start, end: stay.start + millis });
        let touched = energies.iter_mut().enumerate().take(slots.count_until(busy.end));
        for (index, energy) in touched.skip(slots.index(busy.start)) {
            *energy +=
                NetEnergy::at_most(battery.charge, slots.window(index).within(busy).millis());
        }
    }
    let most = NetPower(connection.map_or(i64::MAX, |watts| watts.0.cast_signed()));
    energies.into_iter().map(|energy| energy.per(slots.millis()).min(most)).collect()
}
