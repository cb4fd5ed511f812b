//! What the learners have to achieve, on the paper's grid and in single streets.

use dezent_market::{Energy, Money, Side};
use dezent_scenario::{Override, Scenario};

use crate::paper::with_supply;
use crate::plan::PERIODS_PER_STEP;
use crate::{MemberSums, Plan, Sampling, Simulation, Tally, Wishes};

const CLOSING_CALL: &str = "rules.closing_call=true";
const DECOLEARN: &str = "learner.name=decolearn";

fn paper(overrides: &[&str]) -> Scenario {
    let overrides: Vec<Override> = overrides.iter().map(|it| it.parse().unwrap()).collect();
    Scenario::load("paper", &overrides).unwrap()
}

fn whole_hour(scenario: &Scenario) -> Plan {
    Plan::choose(scenario, Wishes::default()).unwrap()
}

/// 600 periods around the time when supply overtakes demand, where trade is hardest.
fn crossing(scenario: &Scenario) -> Plan {
    let time = |text| Some(scenario.parse_time(text).unwrap());
    let (from, to) = (time("2016-06-21T12:33"), time("2016-06-21T12:38"));
    Plan::choose(scenario, Wishes { from, to, period: None }).unwrap()
}

fn run(overrides: &[&str], plan: fn(&Scenario) -> Plan) -> Tally {
    let scenario = paper(overrides);
    let mut simulation = Simulation::new(&scenario, &plan(&scenario), 1);
    while simulation.step().unwrap().is_some() {}
    simulation.finish().unwrap()
}

fn percent(overrides: &[&str], plan: fn(&Scenario) -> Plan) -> f64 {
    run(overrides, plan).percent_of_ideal().unwrap()
}

#[test]
fn the_ladder_trades_all_but_a_five_hundredth_of_the_ideal() {
    let ladder = percent(&[], whole_hour);
    assert!(ladder >= 99.8, "{ladder}");
}

#[test]
fn decolearn_is_close_to_the_ideal_and_far_ahead_of_static() {
    let decolearn = percent(&[DECOLEARN], whole_hour);
    let fixed = percent(&["learner.name=static"], whole_hour);
    assert!(decolearn >= 97.0 && fixed <= decolearn - 15.0, "{decolearn} and {fixed}");
}

#[test]
fn a_wider_neighbourhood_trades_less() {
    let shares = [2, 4, 8].map(|k| percent(&[DECOLEARN, &format!("learner.k={k}")], crossing));
    assert!(shares.is_sorted_by(|a, b| a > b), "{shares:?}");
}

#[test]
fn with_the_closing_call_the_ladder_keeps_trade_on_level_one() {
    let on_level_one = |overrides| run(overrides, crossing).totals.traded_by_level[0].as_kwh();
    let with_call = on_level_one(&[CLOSING_CALL]);
    assert!(with_call >= 0.99 * on_level_one(&[]));
    assert!(with_call > on_level_one(&[CLOSING_CALL, DECOLEARN]));
}

#[test]
fn a_street_that_balances_exactly_trades_at_home() {
    const STREET: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/src/balanced-street.toml");
    for seed in 1..=5 {
        let scenario = Scenario::load(STREET, &[]).unwrap();
        let to = Some(scenario.default_range().start + jiff::SignedDuration::from_mins(20));
        let plan = Plan::choose(&scenario, Wishes { to, ..Wishes::default() }).unwrap();
        let mut simulation = Simulation::new(&scenario, &plan, seed);
        while simulation.step().unwrap().is_some() {}
        let Tally { totals, ideal, .. } = simulation.finish().unwrap();
        let at_home = totals.traded_by_level[0].as_kwh() / ideal.as_kwh();
        assert!(at_home >= 0.9 && totals.traded() == ideal, "seed {seed}: {at_home}");
    }
}

#[test]
fn in_a_mixed_market_the_ladder_gets_the_better_prices() {
    for rules in ["rules.closing_call=false", CLOSING_CALL] {
        let mut scenario = paper(&[rules]);
        let decolearn = paper(&[DECOLEARN]).learner;
        for member in scenario.members.iter_mut().skip(1).step_by(2) {
            member.learner = Some(decolearn.clone().into());
        }
        let mut plan = crossing(&scenario);
        plan.range.start -= jiff::SignedDuration::from_mins(5);
        let mut simulation = Simulation::new(&scenario, &plan, 1);
        let mut sums = [[(Money::ZERO, Energy::ZERO); 2]; 2];
        while let Some(step) = simulation.step().unwrap() {
            for (member, outcome) in step.outcomes() {
                let total = outcome.total(&scenario.rules);
                let sum = &mut sums[usize::from(outcome.order().side() == Side::Sell)][member % 2];
                sum.0 += total.value.over(plan.period);
                sum.1 += total.watts.over(plan.period);
            }
        }
        let [paid, earned] = sums.map(|side| side.map(|(money, energy)| money.per(energy)));
        assert!(paid[0] < paid[1] && earned[0] > earned[1], "{rules}: {paid:?} {earned:?}");
    }
}

#[test]
fn the_price_follows_a_step_in_supply_within_a_minute() {
    for rules in ["rules.closing_call=false", CLOSING_CALL] {
        let scenario = paper(&[rules]);
        let mut simulation = Simulation::new(&scenario, &whole_hour(&scenario), 1);
        let mut prices = |supply_percent, periods| -> Vec<f64> {
            simulation.hold(&with_supply(&scenario, supply_percent));
            let next_price = |_| {
                let totals = simulation.step().unwrap().unwrap().tally().totals;
                let paid: Money = totals.paid_by_level.into_iter().sum();
                paid.per(totals.traded()).unwrap().as_ct()
            };
            (0..periods).map(next_price).collect()
        };
        let (scarce, ample) = (prices(70, 250), prices(130, 450));
        let settled = |prices: &[f64]| prices.iter().rev().take(50).sum::<f64>() / 50.0;
        let (before, after) = (settled(&scarce), settled(&ample));
        assert!(before - after > 10.0, "{rules}: from {before} to {after} ct");
        let last_above = ample.iter().rposition(|&price| price > after + 0.1 * (before - after));
        assert!(last_above < Some(119), "{rules}: {last_above:?}");
    }
}

/// Each member's savings in ct.
fn savings(scenario: &Scenario, plan: &Plan) -> Vec<f64> {
    let (mut simulation, mut sums) =
        (Simulation::new(scenario, plan, 1), MemberSums::new(scenario));
    while let Some(step) = simulation.step().unwrap() {
        sums.add(&step);
    }
    sums.members().iter().map(|it| it.savings.as_ct()).collect()
}

#[test]
fn sampled_periods_give_the_savings_of_the_live_market() {
    const STREET: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/street.toml");
    let devices = [
        "member.farmhouse.battery={kwh=10,kw=5}",
        "member.cottage.wallbox={kw=11,need_kwh=12,arrive='05:00',depart='19:00'}",
    ];
    for changes in [&[][..], &devices] {
        let overrides: Vec<Override> = changes.iter().map(|it| it.parse().unwrap()).collect();
        let scenario = Scenario::load(STREET, &overrides).unwrap();
        let live = Plan::choose(&scenario, Wishes::default()).unwrap();
        assert_eq!((live.period, live.sampling), (scenario.rules.period, None));
        let sampling = Some(Sampling { periods: PERIODS_PER_STEP, millis: 900_000 });
        let [sampled, live] =
            [Plan { sampling, ..live.clone() }, live].map(|it| savings(&scenario, &it));
        let is_close = |(sampled, live): (&f64, &f64)| (sampled / live - 1.0).abs() < 0.05;
        assert!(sampled.iter().zip(&live).all(is_close), "{sampled:?} against {live:?}");
    }
}
