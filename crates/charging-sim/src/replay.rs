//! All sessions under one scheduler and one pricing rule.

use dezent_charging::plan::{self, Course, Scheduler, Site, Visit};
use dezent_charging::{
    Account, Battery, Calendar, Forecaster, Imbalance, NetEnergy, Outlay, Prices, Pricing, Rhythm,
    SlotTariff, TimeSpan,
};
use dezent_market::{Money, NetPower, Rules};

use crate::assumptions::possible;
use crate::grid::Grid;
use crate::{Assumptions, Session};

/// How often forecasts are made anew, and plans are looked at again.
const REVISE_MS: i64 = 3_600_000;

#[derive(Debug, Clone, Default)]
pub(crate) struct Replayed {
    /// For each of the grid's slots.
    pub(crate) energies: Vec<NetEnergy>,
    /// The drivers' bills and wear.
    pub(crate) cost: Money,
    /// The bills, less the stations' cost.
    pub(crate) gap: Money,
    pub(crate) losing: usize,
    pub(crate) charged: NetEnergy,
    pub(crate) discharged: NetEnergy,
    pub(crate) shortfall: NetEnergy,
    /// Cars that got less than their own time and power allow.
    pub(crate) short: usize,
}

struct Car {
    window: TimeSpan,
    battery: Battery,
    account: Account,
    promised: NetEnergy,
    /// What its power has cost the station.
    cost: Money,
    /// What has not been booked yet.
    course: Course,
}

pub(crate) struct Replay<'a> {
    grid: &'a Grid,
    calendar: &'a Calendar,
    rules: &'a Rules,
    tariff: SlotTariff,
    assumptions: Assumptions,
    scheduler: Scheduler,
    pricing: Pricing,
    /// For supply and for demand.
    forecasters: [Forecaster; 2],
    /// How many slots they have seen.
    observed: usize,
    /// From the slot of the last revision, an hour past the horizon.
    forecast: Imbalance,
    stations: Vec<Vec<Car>>,
    /// For each of the grid's slots.
    unmanaged: Vec<NetPower>,
    /// Its energies are as they were up to now, and as planned from there on.
    result: Replayed,
}

impl<'a> Replay<'a> {
    pub(crate) fn new(
        grid: &'a Grid,
        calendar: &'a Calendar,
        rules: &'a Rules,
        assumptions: Assumptions,
        (pricing, scheduler): (Pricing, Scheduler),
    ) -> Self {
        let count = grid.supply.len();
        Self {
            grid,
            calendar,
            rules,
            tariff: SlotTariff::constant(grid.slots, rules),
            assumptions,
            scheduler,
            pricing,
            forecasters: [Rhythm::Daily, Rhythm::Weekly]
                .map(|it| Forecaster::new(calendar.zone.clone(), it)),
            observed: 0,
            forecast: Imbalance::empty(grid.slots, 0),
            stations: Vec::new(),
            unmanaged: vec![NetPower(0); count],
            result: Replayed { energies: vec![NetEnergy::ZERO; count], ..Replayed::default() },
        }
    }

    /// A session is known from its arrival on, and no earlier.
    pub(crate) fn run(
        mut self,
        sessions: &[Session],
        span: TimeSpan,
        progress: impl Fn(u64),
    ) -> Replayed {
        self.stations
            .resize_with(sessions.iter().map(|it| it.station + 1).max().unwrap_or(0), Vec::new);
        let mut sessions = sessions.iter().peekable();
        for hour in (span.start..span.end).step_by(REVISE_MS as usize) {
            (0..self.stations.len()).for_each(|station| self.book(station, hour));
            let is_coming = |session: &&Session| session.window.start < hour + REVISE_MS;
            if self.stations.iter().all(Vec::is_empty) && !sessions.peek().is_some_and(is_coming) {
                continue;
            }
            self.look_ahead(hour);
            for station in 0..self.stations.len() {
                if self.scheduler != Scheduler::FirstSlot && !self.stations[station].is_empty() {
                    self.plan(station, hour, None);
                }
            }
            while let Some(session) = sessions.next_if(is_coming) {
                self.book(session.station, session.window.start);
                self.plan(session.station, session.window.start, Some(session));
                progress(1);
            }
        }
        (0..self.stations.len()).for_each(|station| self.book(station, span.end));
        self.result
    }

    fn look_ahead(&mut self, now: i64) {
        let (grid, present) = (self.grid, self.grid.slots.index(now));
        for index in self.observed..present {
            let start = grid.slots.window(index).start;
            self.forecasters[0].observe(start, grid.supply[index]);
            self.forecasters[1].observe(start, grid.demand[index]);
        }
        self.observed = present;
        let slots = self.calendar.slots_from(now);
        let count = self.calendar.horizon + slots.count_until(now + REVISE_MS);
        let [supply, demand] = self.forecasters.each_ref().map(|forecaster| {
            let powers =
                forecaster.forecast(now, slots, count).map(|it| it.powers).unwrap_or_default();
            (0..count)
                .map(|it| powers.get(it).map_or(NetPower(0), |it| NetPower(it.0.max(0))))
                .collect()
        });
        let recent = present.saturating_sub(self.calendar.horizon)..present;
        let recent_peak =
            recent.clone().map(|it| grid.net(it) + self.unmanaged[it]).max().unwrap_or_default();
        let recent_charging_peak = self.unmanaged[recent].iter().copied().max().unwrap_or_default();
        let empty = Imbalance::empty(slots, count);
        self.forecast = Imbalance { supply, demand, recent_peak, recent_charging_peak, ..empty };
        let outlook = self.outlook(&[]);
        self.pricing.learn(&outlook);
    }

    /// With the schedules of all cars but `own`.
    fn outlook(&self, own: &[Car]) -> Imbalance {
        let (mut outlook, slots) = (self.forecast.clone(), self.forecast.slots);
        let first = self.grid.slots.index(slots.window(0).start);
        let range = first..first + outlook.supply.len();
        let mut energies = self.result.energies[range.clone()].to_vec();
        for (window, energy) in own.iter().flat_map(|car| car.course.steps()) {
            energies[slots.index(window.start)] -= energy;
        }
        outlook.charging = energies.iter().map(|energy| energy.per(slots.millis())).collect();
        outlook.unmanaged = self.unmanaged[range].to_vec();
        outlook
    }

    /// Books a station's cars up to `now`, and bills those that have left.
    fn book(&mut self, station: usize, now: i64) {
        for car in &mut self.stations[station] {
            for (window, energy) in car.course.steps_within(TimeSpan { start: i64::MIN, end: now })
            {
                car.account.book(window.start, energy);
                let slot = self.grid.slots.index(window.start);
                let surplus = -NetEnergy::of(self.grid.net(slot), self.grid.slots.millis());
                car.cost += match energy > NetEnergy::ZERO {
                    true => cost_of(energy, self.result.energies[slot], surplus, self.rules),
                    false => energy.worth(car.account.prices.at(window.start).1),
                };
            }
            car.course = car.course.from(now);
        }
        for car in self.stations[station].extract_if(.., |car| car.window.end <= now) {
            let outlay = Outlay { cost: car.cost, promised: car.promised };
            let (bill, added) = (car.account.bill(car.battery.wear, outlay), car.account.net());
            let result = &mut self.result;
            result.gap += bill.total() - car.cost;
            result.losing += usize::from(i128::from(bill.total_ct) * Money::CT.0 < car.cost.0);
            result.cost += bill.total() + bill.discharged.worth(car.battery.wear);
            result.charged += bill.charged;
            result.discharged += bill.discharged;
            result.shortfall += car.battery.need - added;
            result.short += usize::from(added < possible(&car.battery, car.window));
        }
    }

    fn plan(&mut self, station: usize, now: i64, arrival: Option<&Session>) {
        let mut cars = std::mem::take(&mut self.stations[station]);
        let battery = arrival.map(|session| (session.window, self.assumptions.battery(session)));
        if let Some((window, battery)) = &battery {
            self.add_unmanaged(&cars, *window, battery);
        }
        let outlook = self.outlook(&cars);
        let slots = self.calendar.slots_from(now);
        let prices = self.pricing.prices(&outlook, &self.tariff);
        let prices = prices.offer(slots, prices.span());
        cars.extend(battery.map(|(window, battery)| Car {
            window,
            battery,
            account: Account::new(prices.offer(slots, window), Some(&self.tariff)),
            promised: NetEnergy::ZERO,
            cost: Money::ZERO,
            course: Course::default(),
        }));

        let strongest = cars.iter().map(|car| car.battery.charge).max().unwrap_or_default();
        let room = outlook.room(&[], strongest);
        let (scheduler, connection) = (self.scheduler, self.assumptions.connection);
        let site = Site { scheduler, slots, connection, plugs: None, room: Some(&room) };
        if arrival.is_some() {
            let visits: Vec<Visit<'_>> =
                cars.iter().map(|car| car.visit(now, &prices, &self.tariff)).collect();
            let (plain, newest) = (site.plain(&visits, cars.len() - 1), cars.len() - 1);
            cars[newest].account.guarantee(NetEnergy::ZERO, &plain);
            cars[newest].promised = plain.total();
        }
        let visits: Vec<Visit<'_>> =
            cars.iter().map(|car| car.visit(now, &prices, &self.tariff)).collect();
        let plans = site.plan(&visits);
        let old = || cars.iter().map(|car| car.course.clone()).collect::<Vec<_>>();
        if arrival.is_some() || site.is_better(&visits, &old(), &plans) {
            for (car, plan) in cars.iter_mut().zip(plans) {
                let withdrawn = car.course.steps().map(|(window, energy)| (window, -energy));
                for (window, energy) in withdrawn.chain(plan.course.steps()) {
                    self.result.energies[self.grid.slots.index(window.start)] += energy;
                }
                car.course = plan.course;
            }
        }
        self.stations[station] = cars;
    }

    fn add_unmanaged(&mut self, cars: &[Car], window: TimeSpan, battery: &Battery) {
        let slots = self.calendar.slots_from(window.start);
        let (count, connection) = (slots.count_until(window.end), self.assumptions.connection);
        let stays = cars.iter().map(|car| (car.window, &car.battery));
        let before = plan::unmanaged(stays.clone(), connection, slots, count);
        let after = plan::unmanaged(stays.chain([(window, battery)]), connection, slots, count);
        let sums = &mut self.unmanaged[self.grid.slots.index(window.start)..];
        for (sum, (before, after)) in sums.iter_mut().zip(before.into_iter().zip(after)) {
            *sum += after - before;
        }
    }
}

/// What one car's `energy` costs while `all` cars share a `surplus`. That goes at the middle of the
/// frame, which is the most that a flexible order pays, and the rest comes from the reserve.
fn cost_of(energy: NetEnergy, all: NetEnergy, surplus: NetEnergy, rules: &Rules) -> Money {
    let all = all.max(energy);
    let local =
        i128::from(energy.0) * i128::from(surplus.positive().min(all).0) / i128::from(all.0);
    let local = NetEnergy(local as i64);
    local.worth(rules.floor.mean(rules.ceiling)) + (energy - local).worth(rules.reserve_price)
}

impl Car {
    fn visit<'a>(&'a self, now: i64, prices: &'a Prices, tariff: &'a SlotTariff) -> Visit<'a> {
        let Self { window, battery, promised, .. } = *self;
        let (charged, reserved) = (self.account.net(), &self.account.prices);
        let (window, plug) = (window.from(now), battery.charge);
        let budget = self.account.budget(tariff, battery.wear, self.cost);
        Visit { window, battery, plug, charged, promised, prices, reserved, budget }
    }
}
