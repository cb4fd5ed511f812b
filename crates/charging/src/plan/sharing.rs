//! Shares a station's connection among its cars.
//!
//! A car takes the steps that it likes best. If that is not enough, other cars move aside into
//! steps that it cannot use. These are the augmenting paths of a maximum flow, so a car stays short
//! only if no plan at all gives it more without taking from a car that came before.
//!
//! Three bounds give way in turn: first the grid's room, evenly; then the power that is kept spare
//! for newcomers, from the earliest window on; never the connection.

use std::collections::VecDeque;

use dezent_market::NetPower;

use super::{Course, Scheduler, Site, Step, Visit};
use crate::{NetEnergy, TimeSpan};

const UNLIMITED: NetEnergy = NetEnergy(i64::MAX / 4);
/// A need goes beyond the room in steps of a quarter, beginning with this.
const FIRST_EXCESS: NetPower = NetPower(250);
const ANY_EXCESS: NetPower = NetPower(i64::MAX);

pub(super) struct Sharing<'a> {
    windows: &'a [TimeSpan],
    /// One for each window.
    links: Vec<Link>,
    cars: Vec<Car>,
}

/// The connection during one window.
struct Link {
    limit: NetEnergy,
    /// The limit, less what is kept spare.
    usable: NetEnergy,
    charge_room: NetEnergy,
    discharge_room: NetEnergy,
    charging: NetEnergy,
    discharging: NetEnergy,
}

struct Car {
    /// The window of its first step.
    first: usize,
    steps: Vec<Step>,
    energies: Vec<NetEnergy>,
    /// Windows, best first.
    liked: Vec<usize>,
    /// How far the battery is below its minimum.
    urgent: NetEnergy,
}

/// A car takes more in `window`; the car before it in the path had wanted its place.
#[derive(Clone, Copy)]
struct Move {
    car: usize,
    window: usize,
}

impl<'a> Sharing<'a> {
    pub(super) fn new(site: &Site<'_>, windows: &'a [TimeSpan], visits: &[Visit<'_>]) -> Self {
        let room = site.room.filter(|_| site.scheduler != Scheduler::FirstSlot);
        let links = windows.iter().map(|window| {
            let millis = window.millis();
            let limit = site.connection.map_or(UNLIMITED, |it| NetEnergy::at_most(it, millis));
            let usable = limit - NetEnergy::at_most(site.spare(*window, visits), millis);
            let capped = |power| NetEnergy::of(power, millis).min(limit);
            let room = room.and_then(|room| room.at(window.start));
            Link {
                limit,
                usable,
                charge_room: room.map_or(limit, |(charge, _)| capped(charge)),
                discharge_room: room.map_or(limit, |(_, discharge)| capped(discharge)),
                charging: NetEnergy::ZERO,
                discharging: NetEnergy::ZERO,
            }
        });
        let cars = visits.iter().map(|visit| Car::new(site.scheduler, windows, visit));
        Self { windows, links: links.collect(), cars: cars.collect() }
    }

    /// Raises what `car` gets to `total`, or as near as can be.
    pub(super) fn fill(&mut self, car: usize, total: NetEnergy) {
        let possible = self.cars[car].steps.iter().map(|step| step.charge).sum();
        self.hurry(car, total);
        let mut missing = total.min(possible) - self.cars[car].total();
        let mut excess = NetPower(0);
        loop {
            missing = self.take(car, missing, excess);
            let is_open = |window| self.capacity(window, excess) == self.links[window].usable;
            if missing <= NetEnergy::ZERO || (0..self.links.len()).all(is_open) {
                return self.take_from_the_spare(car, missing);
            }
            excess = (excess + NetPower(excess.0 / 4)).max(excess + FIRST_EXCESS);
        }
    }

    /// Returns what is still missing.
    fn take(&mut self, car: usize, mut missing: NetEnergy, excess: NetPower) -> NetEnergy {
        while missing > NetEnergy::ZERO
            && let Some(path) = self.find_path(car, excess)
        {
            missing -= self.push(&path, missing, excess);
        }
        missing
    }

    /// What is charged early stands in no newcomer's way.
    fn take_from_the_spare(&mut self, car: usize, mut missing: NetEnergy) {
        let (mut before, count) = (Vec::new(), self.links.len());
        while missing > NetEnergy::ZERO && before.len() < count {
            let next = before.len()..(before.len() * 5 / 4 + 1).min(count);
            let links = self.links[next].iter_mut();
            before.extend(links.map(|link| std::mem::replace(&mut link.usable, link.limit)));
            missing = self.take(car, missing, ANY_EXCESS);
        }
        self.links.iter_mut().zip(before).for_each(|(link, usable)| link.usable = usable);
    }

    /// A battery below its minimum charges at once, whatever the price and the room.
    fn hurry(&mut self, car: usize, total: NetEnergy) {
        let car = &mut self.cars[car];
        let mut missing = car.urgent.min(total) - car.total();
        for (window, link) in
            self.links.iter_mut().enumerate().skip(car.first).take(car.steps.len())
        {
            let amount = missing.min(car.slack(window)).min(link.limit - link.charging).positive();
            car.add(window, amount);
            link.charging += amount;
            missing -= amount;
        }
    }

    pub(super) fn course(&self, car: usize) -> Course {
        self.course_of(car, &self.cars[car].energies)
    }

    pub(super) fn course_of(&self, car: usize, energies: &[NetEnergy]) -> Course {
        let windows = self.windows[self.cars[car].first..].iter().copied();
        Course::new(windows.zip(energies.iter().copied()))
    }

    /// The car's steps within what the others leave, and its present plan, which they allow.
    pub(super) fn options(&self, car: usize) -> (Vec<Step>, &[NetEnergy]) {
        let Car { first, steps, energies, .. } = &self.cars[car];
        let options = steps.iter().zip(energies).zip(&self.links[*first..]);
        let options = options.map(|((step, &own), link)| Step {
            charge: step
                .charge
                .min(own + (link.charge_room.min(link.usable) - link.charging).positive()),
            discharge: step.discharge.min(link.discharge_room - link.discharging),
            ..*step
        });
        (options.collect(), energies)
    }

    pub(super) fn replace(&mut self, car: usize, energies: Vec<NetEnergy>) {
        let car = &mut self.cars[car];
        for ((link, old), new) in
            self.links[car.first..].iter_mut().zip(&car.energies).zip(&energies)
        {
            link.charging += new.positive() - *old;
            link.discharging += (-*new).positive();
        }
        car.energies = energies;
    }

    fn capacity(&self, window: usize, excess: NetPower) -> NetEnergy {
        let link = &self.links[window];
        let beyond = NetEnergy::of(excess, self.windows[window].millis()).min(UNLIMITED);
        (link.charge_room + beyond).min(link.usable)
    }

    fn free(&self, window: usize, excess: NetPower) -> NetEnergy {
        self.capacity(window, excess) - self.links[window].charging
    }

    /// The shortest chain of moves that ends in a window with power to spare, last move first.
    fn find_path(&self, start: usize, excess: NetPower) -> Option<Vec<Move>> {
        let mut displaced_by: Vec<Option<Move>> = vec![None; self.cars.len()];
        let mut is_searched = vec![false; self.links.len()];
        let mut queue = VecDeque::from([start]);
        while let Some(car) = queue.pop_front() {
            let own = &self.cars[car];
            let open = own.liked.iter().copied().filter(|&it| own.slack(it) > NetEnergy::ZERO);
            if let Some(window) = open.clone().find(|&it| self.free(it, excess) > NetEnergy::ZERO) {
                let last = Some(Move { car, window });
                return Some(std::iter::successors(last, |it| displaced_by[it.car]).collect());
            }
            for window in open.filter(|&it| !std::mem::replace(&mut is_searched[it], true)) {
                for (other, mover) in displaced_by.iter_mut().enumerate() {
                    let is_new = other != start && mover.is_none();
                    if is_new && self.cars[other].energy(window) > NetEnergy::ZERO {
                        *mover = Some(Move { car, window });
                        queue.push_back(other);
                    }
                }
            }
        }
        None
    }

    /// Moves up to `most` along the path, and returns how much.
    fn push(&mut self, path: &[Move], most: NetEnergy, excess: NetPower) -> NetEnergy {
        let gains = path.iter().map(|it| self.cars[it.car].slack(it.window));
        let losses = path.windows(2).map(|pair| self.cars[pair[0].car].energy(pair[1].window));
        let amount =
            gains.chain(losses).fold(most.min(self.free(path[0].window, excess)), Ord::min);
        self.links[path[0].window].charging += amount;
        path.iter().for_each(|it| self.cars[it.car].add(it.window, amount));
        path.windows(2).for_each(|pair| self.cars[pair[0].car].add(pair[1].window, -amount));
        amount
    }
}

impl Car {
    fn new(scheduler: Scheduler, windows: &[TimeSpan], visit: &Visit<'_>) -> Self {
        let first = windows.partition_point(|window| window.start < visit.window.start);
        let own = windows[first..].iter().take_while(|window| window.end <= visit.window.end);
        let steps: Vec<Step> = own.map(|&window| visit.step(window)).collect();
        let mut liked: Vec<usize> = (first..first + steps.len()).collect();
        if scheduler != Scheduler::FirstSlot {
            liked.sort_by_key(|window| steps[window - first].buy);
        }
        let urgent = visit.battery.min - visit.battery.initial - visit.charged;
        Self { first, energies: vec![NetEnergy::ZERO; steps.len()], steps, liked, urgent }
    }

    fn total(&self) -> NetEnergy {
        self.energies.iter().copied().sum()
    }

    fn energy(&self, window: usize) -> NetEnergy {
        let step = window.checked_sub(self.first);
        step.and_then(|step| self.energies.get(step).copied()).unwrap_or_default()
    }

    fn slack(&self, window: usize) -> NetEnergy {
        self.steps[window - self.first].charge - self.energy(window)
    }

    fn add(&mut self, window: usize, amount: NetEnergy) {
        self.energies[window - self.first] += amount;
    }
}
