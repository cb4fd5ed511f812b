//! A cooperative's books, as one would keep them on paper: whole days, whole kWh, and 21 ct for each.

use std::collections::BTreeMap;
use std::ops::Range;

use jiff::ToSpan;
use jiff::civil::{Date, date};

pub const PRICE_CT: i64 = 21;
/// Counted from 1 January 2025.
pub type Day = i64;
pub const YEAR: Range<Day> = 0..365;

pub fn date_of(day: Day) -> Date {
    date(2025, 1, 1) + day.days()
}

/// Months count from January 2025, which is 0.
pub fn days_of(month: i64) -> Range<Day> {
    let first = |month: i64| (date_of(0) + month.months() - date_of(0)).get_days().into();
    first(month)..first(month + 1)
}

pub fn name_of(month: i64) -> String {
    date_of(days_of(month).start).strftime("%Y-%m").to_string()
}

#[derive(Debug, Clone)]
pub struct Tenant {
    pub name: String,
    pub flat: usize,
    pub days: Range<Day>,
    /// By the day from which each holds.
    pub meters: BTreeMap<Day, String>,
    /// The meter and its kWh.
    pub readings: BTreeMap<Day, (String, i64)>,
    /// In ct, by the month that it was for.
    pub billed: BTreeMap<i64, i64>,
    pub is_erased: bool,
}

#[derive(Debug, Clone, Default)]
pub struct Model {
    pub tenants: Vec<Tenant>,
    pub next_month: i64,
}

impl Tenant {
    pub fn new(name: String, flat: usize, since: Day, meter: String) -> Self {
        let (readings, billed) = Default::default();
        let meters = BTreeMap::from([(since, meter)]);
        Self { name, flat, days: since..YEAR.end, meters, readings, billed, is_erased: false }
    }

    pub fn meter_on(&self, day: Day) -> Option<&String> {
        let held = self.meters.range(..=day).next_back();
        held.filter(|_| self.days.contains(&day) && !self.is_erased).map(|(_, meter)| meter)
    }

    pub fn kwh_on(&self, day: Day) -> Option<i64> {
        let (meter, kwh) = self.readings.get(&day)?;
        (self.meter_on(day) == Some(meter)).then_some(*kwh)
    }

    pub fn lacks_readings(&self, mut days: Range<Day>) -> bool {
        days.any(|day| self.meter_on(day).is_some() && self.kwh_on(day).is_none())
    }

    /// What a statement for `last` must bill, by the month that it is for. Nothing is zero.
    pub fn due(&self, last: i64) -> BTreeMap<i64, i64> {
        let open = |month| {
            let kwh: i64 = days_of(month).filter_map(|day| self.kwh_on(day)).sum();
            (month, kwh * PRICE_CT - self.billed.get(&month).unwrap_or(&0))
        };
        (0..=last).map(open).filter(|(_, ct)| *ct != 0 && !self.is_erased).collect()
    }
}

impl Model {
    pub fn members(&self) -> impl Iterator<Item = &Tenant> {
        self.tenants.iter().filter(|tenant| !tenant.is_erased)
    }

    pub fn import(&mut self, meter: &String, rows: &BTreeMap<Day, i64>) {
        for tenant in &mut self.tenants {
            for (&day, &kwh) in rows {
                if tenant.meter_on(day) == Some(meter) {
                    tenant.readings.insert(day, (meter.clone(), kwh));
                }
            }
        }
    }

    /// Returns whether there was anything to take back.
    pub fn withdraw(&mut self, meter: &str, days: &Range<Day>) -> bool {
        let members = self.tenants.iter_mut().filter(|tenant| !tenant.is_erased);
        let gone = members.map(|tenant| {
            tenant.readings.extract_if(days.clone(), |_, (own, _)| own == meter).count()
        });
        gone.sum::<usize>() > 0
    }

    pub fn close(&mut self) {
        for tenant in &mut self.tenants {
            for (month, ct) in tenant.due(self.next_month) {
                *tenant.billed.entry(month).or_default() += ct;
            }
        }
        self.next_month += 1;
    }

    pub fn may_erase(&self, tenant: &Tenant) -> bool {
        let is_closed = tenant.days.end <= days_of(self.next_month).start;
        is_closed && tenant.due(self.next_month).is_empty()
    }

    /// The database goes back to a dump. All but the readings is in the state directory too.
    pub fn lose_readings_since(&mut self, dump: &Self) {
        for tenant in &mut self.tenants {
            let then = dump.tenants.iter().find(|then| then.name == tenant.name);
            tenant.readings = then.map(|then| then.readings.clone()).unwrap_or_default();
        }
    }
}
