//! Measures the price forecast on `village`, against "the same as yesterday" and the tariff alone.
//! It fails if yesterday's prices have the smaller squared error.
//!
//! `cargo bench --bench forecast` runs it. `docs/reference/agent.md` has the method and the figures.
#![cfg(test)]

use std::f64::consts::TAU;
use std::fmt::Write;
use std::ops::Range;
use std::process::ExitCode;
use std::time::Duration;

use clap::Parser;
use dezent_agent::{GroupPrices, PriceForecaster, QuarterPrices};
use dezent_market::{Fill, Outcome, PeriodLength, Rules, Side};
use dezent_scenario::Scenario;
use dezent_sim::{Plan, Simulation, Step};
use jiff::{Timestamp, ToSpan};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

const STEP: Duration = Duration::from_secs(60);
const QUARTER_MS: i64 = 900_000;
const QUARTERS_A_DAY: usize = 96;
/// The agents learn for so many days before their forecasts count.
const FIRST_DAYS: i64 = 7;
/// The next day's prices arrive at this hour.
const AUCTION_HOUR: i8 = 13;
const SIDES: [Side; 2] = [Side::Buy, Side::Sell];

#[derive(Debug, Parser)]
struct Args {
    /// The first measured day of each run. Two of the default runs cross a change of the clocks
    #[arg(default_values = ["2025-01-10", "2025-03-25", "2025-07-10", "2025-10-15"])]
    starts: Vec<String>,
    /// The measured days of each run
    #[arg(long, default_value_t = 14, value_parser = clap::value_parser!(i64).range(1..=366))]
    days: i64,
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

/// Of the forecast, of yesterday's prices and of the tariff alone, in ct/kWh.
#[derive(Debug, Default)]
struct Errors {
    count: f64,
    absolute: [f64; 3],
    squared: [f64; 3],
}

/// What a member's firm orders came to on each side, in each quarter hour of a run.
type Paid = Vec<[Fill; 2]>;

/// The forecasts that all members made at the start of one quarter hour.
struct Issue {
    quarter: usize,
    tariff: Vec<QuarterPrices>,
    by_member: Vec<Vec<QuarterPrices>>,
}

fn main() -> ExitCode {
    let args = Args::parse();
    println!("error in ct/kWh, mean absolute / root mean square");
    println!("{:13}{:>15}{:>15}{:>15}", "", "forecast", "yesterday", "tariff alone");
    let mut beats_yesterday = true;
    for (name, is_dynamic) in [("fixed", false), ("dynamic", true)] {
        let mut errors = [(); 2].map(|()| Errors::default());
        for (start, seed) in args.starts.iter().zip(args.seed..) {
            run(start, args.days, is_dynamic, seed, &mut errors);
        }
        for (side, Errors { count, absolute, squared }) in SIDES.into_iter().zip(errors) {
            let [forecast, yesterday, tariff] = [0, 1, 2].map(|n| {
                format!("{:.2} / {:.2}", absolute[n] / count, (squared[n] / count).sqrt())
            });
            println!("{name:8}{side:5}{forecast:>15}{yesterday:>15}{tariff:>15}");
            beats_yesterday &= squared[0] < squared[1];
        }
    }
    if beats_yesterday { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn run(start: &str, days: i64, is_dynamic: bool, seed: u64, errors: &mut [Errors; 2]) {
    let start = Scenario::load("village", &[]).unwrap().parse_time(start).unwrap();
    let range = start - (24 * FIRST_DAYS).hours()..start + (24 * days).hours();
    let period = PeriodLength::new(STEP).unwrap();
    let scenario = village(&range, is_dynamic, seed).held_for(period);
    let plan = Plan { range: range.clone(), period, sampling: None };
    let quarter_of = |millis: i64| ((millis - plan.millis().start) / QUARTER_MS) as usize;

    let mut forecasters = vec![PriceForecaster::default(); scenario.members.len()];
    let mut paid =
        vec![vec![[Fill::default(); 2]; quarter_of(plan.millis().end)]; forecasters.len()];
    let (mut simulation, mut issues) = (Simulation::new(&scenario, &plan, seed), Vec::new());
    while let Some(step) = simulation.step().unwrap() {
        let now = Timestamp::from_millisecond(step.millis.start).unwrap();
        let quarter = quarter_of(step.millis.start);
        if now >= start && step.millis.start % (4 * QUARTER_MS) == 0 {
            let tariff = QuarterPrices::of_tariff(&announced(&scenario, now), now);
            let by_member = forecasters.iter().map(|it| it.forecast(&tariff)).collect();
            issues.push(Issue { quarter, tariff, by_member });
        }
        let (firm, groups) = outcomes(&scenario, &step);
        let rules = Rules { period, ..*step.rules };
        for (member, own) in firm.iter().enumerate() {
            let group = groups[scenario.members[member].group];
            forecasters[member].observe(now, own.as_ref(), group, &rules);
            if let Some(own) = own {
                paid[member][quarter][own.order().side() as usize] += own.total(&rules);
            }
        }
    }
    issues.iter().for_each(|issue| score(issue, &paid, errors));
}

/// Each member's firm order, and each group's prices.
fn outcomes(scenario: &Scenario, step: &Step) -> (Vec<Option<Outcome>>, Vec<GroupPrices>) {
    let mut firm = vec![None; scenario.members.len()];
    let mut totals = vec![[Fill::default(); 2]; scenario.groups.len()];
    step.for_each_outcome(|member, outcome| {
        let (group, order) = (scenario.members[member].group, outcome.order());
        totals[group][order.side() as usize] += outcome.total(step.rules);
        if order.is_firm() {
            firm[member] = Some(*outcome);
        }
    });
    let prices =
        |[buy, sell]: [Fill; 2]| GroupPrices { buy: buy.mean_price(), sell: sell.mean_price() };
    (firm, totals.into_iter().map(prices).collect())
}

/// A quarter hour counts where the member was on that side in it, and 24 hours earlier.
fn score(issue: &Issue, paid: &[Paid], errors: &mut [Errors; 2]) {
    for (forecast, paid) in issue.by_member.iter().zip(paid) {
        for (ahead, quarter) in (issue.quarter..paid.len()).take(QUARTERS_A_DAY).enumerate() {
            for (side, errors) in SIDES.into_iter().zip(&mut *errors) {
                let price = |quarter: usize| paid[quarter][side as usize].mean_price();
                let Some((real, yesterday)) = price(quarter).zip(price(quarter - QUARTERS_A_DAY))
                else {
                    continue;
                };
                let guesses =
                    [forecast[ahead].price(side), yesterday, issue.tariff[ahead].price(side)];
                errors.count += 1.0;
                for (n, guess) in guesses.into_iter().enumerate() {
                    let error = (guess - real).as_ct();
                    errors.absolute[n] += error.abs();
                    errors.squared[n] += error * error;
                }
            }
        }
    }
}

/// What a group knows at `now`: the auctioned days' prices, and after them the fallback.
fn announced(scenario: &Scenario, now: Timestamp) -> Vec<(Timestamp, Rules)> {
    let (tariff, local) =
        (&scenario.pricing.tariff, now.to_zoned_datetime(scenario.timezone.clone()));
    let days: i64 = if local.hour() < AUCTION_HOUR { 1 } else { 2 };
    let end = local.start_of_day().unwrap().checked_add(days.days()).unwrap().timestamp();
    let changes = std::iter::successors(Some(now), |time| Some(tariff.steady_until(*time)));
    let known = changes.take_while(|time| *time < end).map(|time| (time, tariff.rules_at(time)));
    // The file has no price for 1970.
    known.chain([(end, tariff.rules_at(Timestamp::UNIX_EPOCH))]).collect()
}

fn village(range: &Range<Timestamp>, is_dynamic: bool, seed: u64) -> Scenario {
    let mut keys = vec!["tariff.price_ct=30".to_owned(), "tariff.refund_ct=8".to_owned()];
    let folder = tempfile::tempdir().unwrap();
    if is_dynamic {
        let path = folder.path().join("prices.csv");
        std::fs::write(&path, day_ahead_prices(range, seed)).unwrap();
        keys.push(format!("tariff.file.path={}", path.display()));
        keys.push("tariff.file.price_margin_ct=21".to_owned());
        keys.push("tariff.file.refund_margin_ct=1".to_owned());
    }
    let keys: Vec<_> = keys.iter().map(|key| key.parse().unwrap()).collect();
    Scenario::load("village", &keys).unwrap()
}

/// Made up: two peaks a day, whose level and height are drawn anew each day, and noise each hour.
fn day_ahead_prices(range: &Range<Timestamp>, seed: u64) -> String {
    let (mut dice, mut file) = (Pcg64::seed_from_u64(seed), "start,price (EUR/MWh)\n".to_owned());
    for day in 0..range.end.duration_since(range.start).as_hours() / 24 + 3 {
        let (level, height): (f64, f64) =
            (dice.random_range(60.0..120.0), dice.random_range(15.0..55.0));
        for hour in 0..24_i32 {
            let peaks = height * (TAU * f64::from(hour - 7) / 12.0).cos();
            let price: f64 = level + peaks + dice.random_range(-10.0..10.0_f64);
            let start = range.start + (24 * day + i64::from(hour)).hours();
            writeln!(file, "{start},{price:.2}").unwrap();
        }
    }
    file
}
