//! When plans are made anew, and who hears of them.

use dezent_market::{Money, NetPower, Price, Watts};

use super::Station;
use super::stay::Stay;
use crate::plan::{self, CarPlan, Course, Scheduler, Site, Visit};
use crate::protocol::{
    Availability, Booking, Channel as C, Confidence, Profile, Reservation, Schedule, StayState,
};
use crate::roles::{Event, Last, Outbox, REFRESH_MS};
use crate::{NetEnergy, Room, Slots};

/// The longest wait from news to a revision.
pub(super) const LONGEST_WAIT_MS: i64 = 10_000;
/// A car is off its course by what this long at full power brings, or by a whole slot's.
const DRIFT_MS: i64 = 5_000;
/// How sure a station is of a car that has not come yet.
const CONFIDENCE_BEFORE_ARRIVAL: f64 = 0.5;

impl Station {
    /// Plans a new or changed stay at its reserved prices, and promises it the result.
    pub(super) fn quote(&mut self, now: i64, index: usize, out: &mut Outbox) -> Reservation {
        if let Some(tariff) = &self.memory.tariff {
            self.memory.stays[index].account.cover(tariff, now);
        }
        let mut plans = self.promise(now, index);
        if let Some(extra) = self.price_of_displacing(now, index, &plans) {
            self.memory.stays[index].account.surcharge(extra, now);
            plans = self.promise(now, index);
        }
        out.must_save = true;
        self.tell_availability(now, out);
        self.adopt(now, plans, Some(index), out);
        self.view(index, now)
    }

    fn promise(&mut self, now: i64, index: usize) -> Vec<CarPlan> {
        let room = self.room();
        let site = self.site(now, room.as_ref());
        let plain = site.plain(&self.visits_for(now, index), index);
        let stay = &mut self.memory.stays[index];
        stay.account.guarantee(stay.added(), &plain);
        stay.promised = stay.added() + plain.total();
        site.plan(&self.visits_for(now, index))
    }

    fn visits_for(&self, now: i64, quoted: usize) -> Vec<Visit<'_>> {
        let mut visits = self.visits(now);
        visits[quoted].prices = self.memory.stays[quoted].account.asked();
        visits
    }

    /// A car that pushes others into slots which their guarantees do not cover pays for that.
    /// Returns what that comes to for each of its kWh.
    fn price_of_displacing(&self, now: i64, index: usize, plans: &[CarPlan]) -> Option<Price> {
        let visits = self.visits(now);
        let others = (0..visits.len()).filter(|&other| other != index);
        let added = others.map(|it| {
            let old = self.memory.stays[it].course.from(now);
            visits[it].risk(&plans[it].course) - visits[it].risk(&old)
        });
        let energy = plans[index].course.total().positive();
        let each = added.sum::<Money>().0.checked_div(energy.0.into())?;
        let most = self.memory.tariff.as_ref()?.spread();
        Some(Price(each.clamp(0, most.0.into()) as i32)).filter(|extra| extra.0 > 0)
    }

    pub(super) fn replan(&mut self, now: i64, out: &mut Outbox) {
        let plans = self.site(now, self.room().as_ref()).plan(&self.visits(now));
        self.adopt(now, plans, None, out);
    }

    pub(super) fn expect_revision(&mut self, now: i64) {
        self.revision_due.get_or_insert(now + self.revision_wait);
    }

    /// Plans anew if a car is off its course, or if news has made a better plan possible.
    pub(super) fn revise(&mut self, now: i64, out: &mut Outbox) {
        let slot = i64::from(self.calendar.slot.millis());
        let has_drifted = |stay: &Stay| {
            let most = NetEnergy::at_most(stay.battery.charge, DRIFT_MS.min(slot));
            (stay.added() - stay.planned_by(now)).0.abs() > most.0
        };
        let is_off_course = self.memory.stays.iter().any(has_drifted);
        let is_due =
            self.revision_due.take_if(|due| !(now + 1..=now + LONGEST_WAIT_MS).contains(due));
        if is_off_course && (is_due.is_some() || self.planned.is_older(now, slot.min(REFRESH_MS))) {
            self.replan(now, out);
        } else if is_due.is_some() {
            let (room, visits) = (self.room(), self.visits(now));
            let site = self.site(now, room.as_ref());
            let old: Vec<Course> = self.memory.stays.iter().map(|it| it.course.from(now)).collect();
            let new = site.plan(&visits);
            if site.is_better(&visits, &old, &new) {
                out.events.push(Event::Revised);
                self.adopt(now, new, None, out);
            }
        }
    }

    /// Tells each driver whose plan has moved, but the one at `answered`.
    fn adopt(&mut self, now: i64, plans: Vec<CarPlan>, answered: Option<usize>, out: &mut Outbox) {
        let slots = self.calendar.slots_from(now);
        for (index, plan) in plans.into_iter().enumerate() {
            let stay = &mut self.memory.stays[index];
            let notable = NetEnergy::at_most(stay.battery.charge, slots.millis() / 50);
            let mut windows = slots.windows(slots.count_until(stay.window().end));
            let has_moved = windows.any(|window| {
                let [old, new] =
                    [&stay.course, &plan.course].map(|it| it.energy_within(window.from(now)));
                (old - new).0.abs() > notable.0
            });
            (stay.base, stay.course) = (stay.added(), plan.course);
            if has_moved && answered != Some(index) {
                self.tell_vehicle(&self.view(index, now), out);
            }
        }
        self.planned = Last::at(now);
        self.tell_schedule(now, out);
    }

    fn site<'a>(&self, now: i64, room: Option<&'a Room>) -> Site<'a> {
        let scheduler = match self.settings.scheduler {
            // With nowhere to sell, a plan to discharge would only mislead the driver.
            Scheduler::V2g if !self.settings.has_market => Scheduler::LowestPrices,
            scheduler => scheduler,
        };
        let connection = Some(self.settings.info.connection);
        let plugs = Some(self.settings.info.plugs.iter().map(|plug| plug.charge).sum());
        Site { scheduler, slots: self.calendar.slots_from(now), connection, plugs, room }
    }

    fn visits(&self, now: i64) -> Vec<Visit<'_>> {
        let visits = self.memory.stays.iter().map(|stay| Visit {
            // After the clock was set back, a stay may end beyond the horizon.
            window: stay.held().from(now).within(self.calendar.ahead(now)),
            battery: stay.battery,
            plug: self.settings.info.plug(stay.plug).map_or(Watts::ZERO, |plug| plug.charge),
            charged: stay.added(),
            promised: stay.promised,
            prices: self.current_prices(now).unwrap_or(stay.account.asked()),
            reserved: &stay.account.prices,
            budget: self.memory.tariff.as_ref().and_then(|tariff| {
                let account = stay.expected_account();
                account.budget(tariff, stay.battery.wear, stay.cost(&account, &self.trading.rules))
            }),
        });
        visits.collect()
    }

    fn room(&self) -> Option<Room> {
        let imbalance = self.imbalance.as_ref()?;
        let strongest = self.memory.stays.iter().map(|stay| stay.battery.charge).max()?;
        Some(imbalance.room(&self.unmanaged(imbalance.slots, imbalance.supply.len()), strongest))
    }

    fn unmanaged(&self, slots: Slots, count: usize) -> Vec<NetPower> {
        let stays = self.memory.stays.iter().map(|stay| (stay.held(), &stay.battery));
        plan::unmanaged(stays, Some(self.settings.info.connection), slots, count)
    }

    pub(super) fn tell_vehicle(&mut self, reservation: &Reservation, out: &mut Outbox) {
        let id = self.requests.new_id();
        out.send(C::RESERVATION_UPDATE.of([&reservation.vehicle]), &id, reservation);
    }

    /// CP8 and CP11.
    pub(super) fn tell_schedule(&mut self, now: i64, out: &mut Outbox) {
        let (slots, stays) = (self.calendar.slots_from(now), &self.memory.stays);
        let end = stays.iter().map(|stay| stay.window().end).max().unwrap_or(now);
        let count = slots.count_until(end).clamp(1, self.calendar.horizon);
        let powers = slots.windows(count).map(|window| {
            stays.iter().map(|stay| stay.course.power_within(window.from(now))).sum()
        });
        let profile = Profile { slots, powers: powers.collect() };
        let tariff = self.memory.tariff.clone().filter(|_| self.settings.has_market);
        let schedule = Schedule { profile, unmanaged: Some(self.unmanaged(slots, count)), tariff };
        let size = |stay: &Stay| stay.course.steps().map(|it| it.1.as_kwh().abs()).sum::<f64>();
        let all: f64 = stays.iter().map(size).sum();
        let away: f64 = stays.iter().filter(|it| it.state == StayState::Reserved).map(size).sum();
        let doubt = if all > 0.0 { (1.0 - CONFIDENCE_BEFORE_ARRIVAL) * away / all } else { 0.0 };
        let confidence = Confidence { confidence: ((1.0 - doubt) * 1e3).round() / 1e3 };

        let awaited = [C::EI_SCHEDULE_OUTCOME, C::MD_SCHEDULE_OUTCOME];
        self.requests.send(now, C::SCHEDULE.of([self.name()]), &schedule, &awaited, out);
        let awaited = [C::EI_CONFIDENCE_OUTCOME, C::MD_CONFIDENCE_OUTCOME];
        self.requests.send(
            now,
            C::STATION_CONFIDENCE.of([self.name()]),
            &confidence,
            &awaited,
            out,
        );
    }

    /// CP12.
    pub(super) fn tell_availability(&mut self, now: i64, out: &mut Outbox) {
        let booking =
            |it: &Stay| Booking { plug: it.plug, arrival: it.arrival, departure: it.departure };
        let held = self.memory.stays.iter().filter(|stay| !stay.has_lapsed);
        let availability = Availability { booked: held.map(booking).collect() };
        let topic = C::AVAILABILITY.of([self.name()]);
        self.requests.send(now, topic, &availability, &[C::AVAILABILITY_OUTCOME], out);
    }
}
