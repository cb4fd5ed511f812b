//! One stay to plan, as `dezent charging plan` reads it.

use std::time::Duration;

use dezent_base::{Number, parse_time, parse_zone};
use dezent_market::{Money, PeriodLength, Price, Watts};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

use crate::decimal::{self, Decimal};
use crate::plan::{Scheduler, Site, Visit};
use crate::{Battery, Invalid, MAX_SLOTS, NetEnergy, Prices, Slots, TimeSpan};
use crate::{instant, require};

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PlanRequest {
    scheduler: Scheduler,
    slot_minutes: Number,
    buy_ct: PerSlot,
    sell_ct: Option<PerSlot>,
    #[serde(with = "decimal", default)]
    wear_ct: Price,
    #[serde(with = "decimal", default)]
    limit_ct: Option<Price>,
    #[serde(with = "decimal")]
    charge_kw: Watts,
    #[serde(with = "decimal", default)]
    discharge_kw: Watts,
    #[serde(with = "decimal", default)]
    initial_kwh: NetEnergy,
    #[serde(with = "decimal")]
    need_kwh: NetEnergy,
    #[serde(with = "decimal", default)]
    min_kwh: NetEnergy,
    #[serde(with = "decimal", default)]
    max_kwh: Option<NetEnergy>,
    arrival: Option<String>,
    departure: Option<String>,
    timezone: Option<String>,
}

#[derive(Debug, Deserialize)]
#[serde(untagged, expecting = "expected a list of numbers, or one number for all slots")]
enum PerSlot {
    Each(Vec<Number>),
    All(Number),
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct PlannedStay {
    /// The mean while the car is there.
    pub kw: Vec<f64>,
    #[serde(rename = "cost_ct", with = "decimal")]
    pub cost: Money,
    #[serde(rename = "final_kwh", with = "decimal")]
    pub final_level: NetEnergy,
    #[serde(rename = "shortfall_kwh", with = "decimal")]
    pub shortfall: NetEnergy,
    /// Of each slot, if the request has times.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub starts: Vec<String>,
    pub warnings: Vec<String>,
}

impl PlanRequest {
    pub fn parse(json: &str) -> Result<Self, Invalid> {
        let mut reader = serde_json::Deserializer::from_str(json);
        require!(
            json.trim_start().starts_with('{'),
            "expected a JSON object; see docs/guide/charging.md"
        );
        let request = crate::read_json(&mut reader)?;
        reader.end().map_err(|error| Invalid(error.to_string()))?;
        Ok(request)
    }

    pub fn plan(&self) -> Result<PlannedStay, Invalid> {
        let battery = self.battery();
        battery.check()?;
        let zone = self.timezone.as_deref().map_or(Ok(TimeZone::UTC), parse_zone);
        let zone = zone.map_err(at("timezone"))?;
        let (slots, window) = self.time(&zone)?;
        let count = slots.count_until(window.end);
        let prices = self.prices(slots, count)?;

        let site =
            Site { scheduler: self.scheduler, slots, connection: None, plugs: None, room: None };
        let (charged, promised, plug) = (NetEnergy::ZERO, NetEnergy::ZERO, battery.charge);
        let (prices, reserved, budget) = (&prices, &prices, None);
        let visit = Visit { window, battery, plug, charged, promised, prices, reserved, budget };
        let plan = site.plan(&[visit]).remove(0);

        let present = slots.windows(count).map(|slot| slot.within(window));
        let kw =
            |slot: TimeSpan| plan.course.energy_within(slot).0 as f64 / slot.millis() as f64 / 1e3;
        let stamp = |time: Timestamp| time.display_with_offset(zone.to_offset(time)).to_string();
        let starts = present.clone().filter(|_| self.arrival.is_some());
        let added = plan.course.total();
        let unproven = "the search for the cheapest plan was cut short, so a cheaper one may exist; \
                        it is slow where selling pays more than buying costs in the same slot";
        let unproven = (!plan.is_optimal).then(|| unproven.to_owned());
        Ok(PlannedStay {
            kw: present.map(kw).collect(),
            cost: plan.course.cost(prices, battery.wear),
            final_level: battery.initial + added,
            shortfall: battery.need - added,
            starts: starts.map(|slot| stamp(instant(slot.start))).collect(),
            warnings: battery.warning(added).into_iter().chain(unproven).collect(),
        })
    }

    fn battery(&self) -> Battery {
        Battery {
            charge: self.charge_kw,
            discharge: self.discharge_kw,
            initial: self.initial_kwh,
            need: self.need_kwh,
            min: self.min_kwh,
            max: self.max_kwh,
            wear: self.wear_ct,
            limit: self.limit_ct,
        }
    }

    /// The slots, which are counted from the arrival's midnight, and the stay within them.
    fn time(&self, zone: &TimeZone) -> Result<(Slots, TimeSpan), Invalid> {
        let Number::Value(minutes) = self.slot_minutes;
        let millis = Duration::from_millis((minutes * 60_000.0).round() as u64);
        let length = PeriodLength::new(millis).map_err(|_| {
            Invalid(format!("slot_minutes: {minutes:?} is out of range; use 0.01 to 1440"))
        })?;
        let (arrival, departure) = match (&self.arrival, &self.departure, &self.buy_ct) {
            (Some(arrival), Some(departure), _) => (
                parse_time(arrival, zone).map_err(at("arrival"))?,
                parse_time(departure, zone).map_err(at("departure"))?,
            ),
            (None, None, PerSlot::Each(prices)) => {
                Slots::check_lists(&[("buy_ct", prices.len())])?;
                let slots = Slots::from(0, length);
                return Ok((slots, slots.span(prices.len())));
            }
            (None, None, PerSlot::All(_)) => {
                return Err(Invalid("buy_ct: give a list, or an arrival and a departure".into()));
            }
            _ => return Err(Invalid("give both arrival and departure, or neither".into())),
        };
        let stay = TimeSpan::between(arrival, departure);
        require!(!stay.is_empty(), "the departure must lie after the arrival");
        let since_midnight = zone.to_datetime(arrival).time().duration_since(Default::default());
        let into_slot = since_midnight.as_millis() as i64 % i64::from(length.millis());
        Ok((Slots { start: instant(stay.start - into_slot), length }, stay))
    }

    fn prices(&self, slots: Slots, count: usize) -> Result<Prices, Invalid> {
        require!(count <= MAX_SLOTS, "the stay has {count} slots; the limit is {MAX_SLOTS}");
        let read = |key: &'static str, given: &PerSlot| {
            let numbers = match given {
                PerSlot::Each(numbers) => numbers.clone(),
                PerSlot::All(number) => vec![*number; count],
            };
            let given = numbers.len();
            require!(given == count, "{key} has {given} values, but the stay has {count} slots");
            Vec::<Price>::read(numbers).map_err(at(key))
        };
        let buy = read("buy_ct", &self.buy_ct)?;
        let may_sell = self.scheduler == Scheduler::V2g && self.discharge_kw > Watts::ZERO;
        let sell = match &self.sell_ct {
            Some(PerSlot::Each(none)) if none.is_empty() && !may_sell => buy.clone(),
            Some(sell) => read("sell_ct", sell)?,
            None if may_sell => return Err(Invalid("v2g needs sell_ct to discharge".into())),
            None => buy.clone(),
        };
        Ok(Prices { slots, buy, sell })
    }
}

fn at<E: std::fmt::Display>(key: &'static str) -> impl Fn(E) -> Invalid {
    move |cause| Invalid(format!("{key}: {cause}"))
}
