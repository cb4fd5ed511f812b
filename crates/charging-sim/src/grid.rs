//! A scenario's supply and demand at the time of the sessions.

use std::time::Duration;

use dezent_charging::{Invalid, Slots, TimeSpan, instant};
use dezent_market::NetPower;
use dezent_report::text::counted;
use dezent_scenario::Scenario;
use jiff::civil::Date;
use jiff::{Timestamp, ToSpan};

/// A profile that is finer than the slots is looked at this often in each.
const SAMPLES: i64 = 3;

/// All members together, slot by slot.
#[derive(Debug)]
pub(crate) struct Grid {
    pub(crate) slots: Slots,
    pub(crate) supply: Vec<NetPower>,
    pub(crate) demand: Vec<NetPower>,
}

/// The whole days of a scenario's data that are played over and over.
#[derive(Debug, Clone, Copy)]
struct Cycle {
    data: TimeSpan,
    first: Date,
    days: i32,
}

impl Grid {
    /// With a note if the scenario has no data for some of `needed`.
    pub(crate) fn of(
        scenario: &Scenario,
        slots: Slots,
        count: usize,
        needed: TimeSpan,
    ) -> Result<(Self, Option<String>), Invalid> {
        let cycle = Cycle::of(scenario)?;
        let is_finer = scenario.step() < Duration::from_millis(slots.millis().unsigned_abs());
        let samples = if is_finer { SAMPLES } else { 1 };
        let mut powers = vec![NetPower(0); scenario.members.len()];
        let sides = slots.windows(count).map(|window| {
            let (mut supply, mut demand) = (0, 0);
            for sample in 0..samples {
                let time =
                    instant(window.start + window.millis() * (2 * sample + 1) / (2 * samples));
                let time = cycle.and_then(|cycle| cycle.moved(time, scenario)).unwrap_or(time);
                scenario.fill_power(time, 0..powers.len(), &mut powers);
                supply -= powers.iter().map(|power| power.0.min(0)).sum::<i64>();
                demand += powers.iter().map(|power| power.0.max(0)).sum::<i64>();
            }
            (NetPower(supply / samples), NetPower(demand / samples))
        });
        let (supply, demand) = sides.unzip();
        let note = cycle.filter(|cycle| cycle.data.within(needed) != needed).map(|it| {
            let (name, days, first) = (&scenario.name, counted(it.days as usize, "day"), it.first);
            format!("{name} does not cover the sessions' time; it repeats {days} from {first} on")
        });
        Ok((Self { slots, supply, demand }, note))
    }

    pub(crate) fn net(&self, index: usize) -> NetPower {
        self.demand[index] - self.supply[index]
    }
}

impl Cycle {
    /// None for a scenario that has data for every date.
    fn of(scenario: &Scenario) -> Result<Option<Self>, Invalid> {
        let Some(span) = scenario.span() else { return Ok(None) };
        let data = TimeSpan::between(span.start, span.end);
        let date = |millis| scenario.timezone.to_datetime(instant(millis)).date();
        let first = date(data.start - 1).saturating_add(1.day());
        // Whole weeks keep the weekdays, and whole years of them the seasons.
        let days = match (date(data.end) - first).get_days() {
            ..1 => return Err(Invalid(format!("{} has no whole day of data", scenario.name))),
            days @ 1..7 => days,
            days @ 7..364 => days / 7 * 7,
            days => days / 364 * 364,
        };
        Ok(Some(Self { data, first, days }))
    }

    /// The same time of day within the data; none for a time that lies in it.
    fn moved(self, time: Timestamp, scenario: &Scenario) -> Option<Timestamp> {
        let clock = scenario.timezone.to_datetime(time);
        let day = (clock.date() - self.first).get_days().rem_euclid(self.days);
        let moved = self.first.saturating_add(day.days()).to_datetime(clock.time());
        scenario
            .timezone
            .to_timestamp(moved)
            .ok()
            .filter(|_| !self.data.contains(time.as_millisecond()))
    }
}
