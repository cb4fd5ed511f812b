//! Times a month's statements on a ledger with one month of history, and with ten.
//!
//! `cargo run --profile test -p dezent-billing --example history`. Postgres must be installed: the program
//! starts a private one.
#![allow(clippy::unwrap_used, reason = "a benchmark stops at the first fault")]

#[path = "../tests/billing/street.rs"]
mod street;

use std::ops::Range;
use std::time::{Duration, Instant};

use dezent_ledger::testing::Backend;
use dezent_market::Rules;
use jiff::{SignedDuration, Timestamp};
use street::{Street, export, group, member, of_group};

const MEMBERS: i64 = 20;
const DAYS: i32 = 30;
const RUNS: usize = 15;

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let names: Vec<String> = (0..MEMBERS).map(|number| format!("home{number}")).collect();
    let rules = Rules { period: "15m".parse().unwrap(), ..Rules::default() };
    let (start, month): (Timestamp, _) =
        ("2025-01-01T00:00Z".parse().unwrap(), SignedDuration::from_hours(24) * DAYS);
    println!("ledger    months  member's  group's");
    for (backend, name) in Backend::both().iter().zip(["SQLite", "Postgres"]) {
        let members = names.iter().map(|name| member(name, &[name]));
        let mut street = Street::open(Some(backend.location()), rules, start, members).await;
        for months in 1..=10 {
            let range = start + month * (months - 1)..start + month * months;
            trade_and_read_meters(&mut street, &names, range.start).await;
            if matches!(months, 1 | 10) {
                let (member, group) = best_times(&mut street, range).await;
                let (member, group) = (member.as_millis(), group.as_millis());
                println!("{name:<9} {months:>6} {member:>6} ms {group:>5} ms");
            }
        }
    }
}

async fn trade_and_read_meters(street: &mut Street, names: &[String], start: Timestamp) {
    let watts = |number: i64| if number % 3 == 0 { -1_500 - number } else { 1_000 + number };
    let orders: Vec<_> = (0..).zip(names).map(|(number, name)| (&**name, watts(number))).collect();
    for _ in 0..DAYS / 5 {
        street.run(5 * 96, &orders);
        street.copy().await;
    }
    for name in names {
        street.import(name, &export(start, 15, &[(260.0, 5.0); 96 * DAYS as usize])).await;
    }
}

async fn best_times(street: &mut Street, range: Range<Timestamp>) -> (Duration, Duration) {
    let (mut of_member, mut of_all) = (Vec::new(), Vec::new());
    for _ in 0..RUNS {
        let begun = Instant::now();
        assert_eq!(street.statement("home7", range.clone()).await.unsettled, []);
        of_member.push(begun.elapsed());
        let begun = Instant::now();
        of_group(&mut street.ledger, &group(), range.clone()).await;
        of_all.push(begun.elapsed());
    }
    (of_member.into_iter().min().unwrap(), of_all.into_iter().min().unwrap())
}
