use dezent_charging::plan::{CarPlan, Scheduler, Site, Visit};
use dezent_charging::{
    Battery, Imbalance, NetEnergy, PlanRequest, PlannedStay, Prices, Room, TimeSpan,
};
use dezent_market::{NetPower, Price, Watts};
use proptest::collection::vec;
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::{HOUR, START, hourly};

fn plan(request: &Value) -> PlannedStay {
    PlanRequest::parse(&request.to_string()).unwrap().plan().unwrap()
}

/// Hourly slots and whole kW, so that an optimum lies on whole kWh.
#[derive(Debug, Clone)]
struct Case {
    prices: Vec<(i64, i64)>,
    wear: i64,
    powers: [i64; 2],
    /// The minimum, the initial level and the maximum.
    levels: [i64; 3],
    need: i64,
}

impl Case {
    fn request(&self, scheduler: Scheduler) -> Value {
        let (buy, sell): (Vec<i64>, Vec<i64>) = self.prices.iter().copied().unzip();
        json!({
            "scheduler": scheduler, "slot_minutes": 60, "buy_ct": buy, "sell_ct": sell,
            "wear_ct": self.wear, "charge_kw": self.powers[0], "discharge_kw": self.powers[1],
            "min_kwh": self.levels[0], "initial_kwh": self.levels[1], "max_kwh": self.levels[2],
            "need_kwh": self.need,
        })
    }

    /// Tries every plan. Returns the least energy missing, and the lowest cost with that.
    fn best(&self, slot: usize, level: i64) -> Option<(i64, i64)> {
        let Some(&(buy, sell)) = self.prices.get(slot) else {
            return Some((self.levels[1] + self.need - level, 0)).filter(|best| best.0 >= 0);
        };
        let allowed = (-self.powers[1]..=self.powers[0])
            .filter(|kw| (self.levels[0]..=self.levels[2]).contains(&(level + kw)));
        let outcomes = allowed.filter_map(|kw| {
            let (missing, cost) = self.best(slot + 1, level + kw)?;
            Some((missing, cost + kw * if kw > 0 { buy } else { sell - self.wear }))
        });
        outcomes.min()
    }
}

fn case() -> impl Strategy<Value = Case> {
    let prices = vec((-20..40_i64, -20..40_i64), 1..=5);
    (prices, 0..6_i64, [0..4_i64, 0..4], [0..3_i64, 0..5, 0..7], 0..8_i64).prop_map(
        |(prices, wear, powers, [min, above, room], need)| Case {
            prices,
            wear,
            powers,
            levels: [min, min + above, min + above + room],
            need,
        },
    )
}

fn prices(buy_ct: &[i32]) -> Prices {
    let buy: Vec<Price> = buy_ct.iter().map(|ct| Price(ct * 1_000)).collect();
    Prices { slots: hourly(), sell: buy.clone(), buy }
}

fn kwh(kwh: i64) -> NetEnergy {
    NetEnergy(kwh * NetEnergy::KWH.0)
}

fn visit(prices: &Prices, [from, to]: [i64; 2], kw: u64, need: NetEnergy) -> Visit<'_> {
    let (charge, initial) = (Watts(kw * 1_000), kwh(10));
    let battery = Battery {
        charge,
        discharge: charge,
        initial,
        need,
        max: Some(kwh(60)),
        ..Battery::default()
    };
    let window = TimeSpan { start: START + from, end: START + to };
    let (plug, charged) = (battery.charge, NetEnergy::ZERO);
    Visit { window, battery, plug, charged, promised: need, prices, reserved: prices, budget: None }
}

fn site(scheduler: Scheduler, connection_kw: u64, room: Option<&Room>) -> Site<'_> {
    let connection = Some(Watts(connection_kw * 1_000));
    Site { scheduler, slots: hourly(), connection, plugs: None, room }
}

fn hourly_kw(plans: &[CarPlan], hours: usize) -> Vec<f64> {
    let sum = |hour| plans.iter().map(|plan| plan.course.energy_within(hour).as_kwh()).sum();
    hourly().windows(hours).map(sum).collect()
}

proptest! {
    #![proptest_config(crate::seeded(1_000))]

    #[test]
    fn v2g_costs_the_brute_force_optimum_and_never_more_than_the_others(case in case()) {
        let [first, lowest, v2g] = Scheduler::ALL.map(|scheduler| plan(&case.request(scheduler)));
        let (missing, cost) = case.best(0, case.levels[1]).unwrap();
        prop_assert_eq!(v2g.cost.as_ct(), cost as f64);
        prop_assert!(v2g.cost <= lowest.cost && lowest.cost <= first.cost);
        for plan in [first, lowest, v2g] {
            prop_assert_eq!(plan.shortfall, kwh(missing));
            prop_assert_eq!(plan.warnings.len(), usize::from(missing > 0));
            let mut level = case.levels[1] as f64;
            for kw in plan.kw {
                level += kw;
                prop_assert!((-case.powers[1] as f64..=case.powers[0] as f64).contains(&kw));
                prop_assert!((case.levels[0] as f64..=case.levels[2] as f64).contains(&level));
            }
        }
    }

    /// By the theorem of maximum flow, the most is the least that any set of cars is held to.
    #[test]
    fn cars_share_a_connection_and_get_the_most_that_it_allows(
        cars in vec((0..12_i64, 1..8_i64, 1..12_u64, 0..20_i64), 1..6),
        buy_ct in vec(0..40, 7),
        connection_kw in 1..20_u64,
        scheduler in proptest::sample::select(&Scheduler::ALL[..]),
    ) {
        const THIRD: i64 = HOUR / 3;
        let prices = prices(&buy_ct);
        let visits: Vec<Visit<'_>> = (cars.iter())
            .map(|&(from, length, kw, need)| visit(&prices, [from * THIRD, (from + length) * THIRD], kw, kwh(need)))
            .collect();
        let plans = site(scheduler, connection_kw, None).plan(&visits);

        let thirds = (0..20).map(|it| TimeSpan { start: START + it * THIRD, end: START + (it + 1) * THIRD });
        let limit = NetEnergy::at_most(Watts(connection_kw * 1_000), THIRD);
        for third in thirds.clone() {
            let energies = plans.iter().map(|plan| plan.course.energy_within(third));
            // Cutting a step in three rounds each car's part.
            let most = limit + NetEnergy(cars.len() as i64);
            prop_assert!(energies.clone().map(NetEnergy::positive).sum::<NetEnergy>() <= most);
            prop_assert!(energies.map(|it| (-it).positive()).sum::<NetEnergy>() <= most);
        }
        for count in 1..=visits.len() {
            let cuts = (0..1 << count).map(|set: usize| {
                let side = |inside| (0..count).filter(move |car| (set >> car & 1 == 1) == inside).map(|car| &visits[car]);
                let through = |third: TimeSpan| {
                    let own = |it: &Visit<'_>| NetEnergy::at_most(it.battery.charge, it.window.within(third).millis());
                    side(true).map(own).sum::<NetEnergy>().min(limit)
                };
                side(false).map(|it| it.battery.need).chain(thirds.clone().map(through)).sum::<NetEnergy>()
            });
            let got: NetEnergy = plans[..count].iter().map(|plan| plan.course.total()).sum();
            prop_assert_eq!(Some(got), cuts.min(), "the first {} cars", count);
        }
    }
}

#[test]
fn a_battery_below_its_minimum_charges_at_once_under_every_scheduler() {
    for scheduler in [Scheduler::LowestPrices, Scheduler::V2g] {
        let request = json!({
            "scheduler": scheduler, "slot_minutes": 60, "buy_ct": [50, 40, 30, 10], "sell_ct": [9, 9, 9, 9],
            "charge_kw": 4, "discharge_kw": 4, "initial_kwh": 2, "min_kwh": 8, "need_kwh": 9, "max_kwh": 40,
        });
        assert_eq!(plan(&request).kw, [4.0, 2.0, 0.0, 3.0]);
    }
}

#[test]
fn no_cycle_is_made_for_nothing() {
    let request = json!({
        "scheduler": "v2g", "slot_minutes": 60, "buy_ct": [10, 13, 10, 13], "sell_ct": [10, 13, 10, 13],
        "wear_ct": 3, "charge_kw": 4, "discharge_kw": 4, "initial_kwh": 20, "need_kwh": 0, "max_kwh": 40,
    });
    assert_eq!(plan(&request).kw, [0.0; 4]);
}

#[test]
fn cheap_hours_take_no_more_than_the_room_unless_a_need_requires_it() {
    let prices = prices(&[30, 5, 20, 25]);
    let imbalance = Imbalance {
        recent_peak: NetPower(10_000),
        recent_charging_peak: NetPower(10_000),
        ..Imbalance::empty(hourly(), 4)
    };
    let room = imbalance.room(&[], Watts::ZERO);
    let cars = |need| [(); 3].map(|()| visit(&prices, [0, 4 * HOUR], 11, kwh(need)));
    let powers =
        |room, need| hourly_kw(&site(Scheduler::LowestPrices, 100, room).plan(&cars(need)), 4);

    assert_eq!(powers(None, 8), [0.0, 24.0, 0.0, 0.0]);
    assert_eq!(powers(Some(&room), 8), [0.0, 10.0, 10.0, 4.0]);
    let pressed = powers(Some(&room), 16);
    assert!((pressed.iter().sum::<f64>() - 48.0).abs() < 1e-9);
    assert!(pressed.iter().all(|kw| (11.0..13.0).contains(kw)), "{pressed:?}");
}

#[test]
fn cars_discharge_no_more_than_the_grid_is_short_of() {
    let prices = prices(&[40, 5]);
    let demand = vec![NetPower(3_000), NetPower(0)];
    let (recent_peak, recent_charging_peak) = (NetPower(50_000), NetPower(50_000));
    let imbalance =
        Imbalance { demand, recent_peak, recent_charging_peak, ..Imbalance::empty(hourly(), 2) };
    let cars = [(); 2].map(|()| visit(&prices, [0, 2 * HOUR], 11, NetEnergy::ZERO));
    let plans = site(Scheduler::V2g, 100, Some(&imbalance.room(&[], Watts::ZERO))).plan(&cars);
    assert_eq!(hourly_kw(&plans, 2), [-3.0, 3.0]);
}

#[test]
fn waiting_cars_leave_power_for_a_free_plug_and_charge_the_rest_early() {
    let prices = prices(&[30, 25, 20, 5]);
    let powers = |plugs_kw: u64, need| {
        let plugs = Some(Watts(plugs_kw * 1_000));
        let cars = [(); 2].map(|()| visit(&prices, [0, 4 * HOUR], 10, kwh(need)));
        hourly_kw(&Site { plugs, ..site(Scheduler::LowestPrices, 20, None) }.plan(&cars), 4)
    };
    assert_eq!(powers(20, 10), [0.0, 0.0, 0.0, 20.0]);
    assert_eq!(powers(24, 10), [0.0, 0.0, 4.0, 16.0]);
    assert_eq!(powers(90, 10), [0.0, 0.0, 10.0, 10.0]);
    assert_eq!(powers(90, 25), [20.0, 10.0, 10.0, 10.0]);
}
