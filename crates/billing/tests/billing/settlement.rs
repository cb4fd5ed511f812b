//! What the meter adds to a bill, and that lying to the market never pays.

use dezent_billing::{Item, Stretch};
use dezent_ledger::testing::Backend;
use dezent_market::Money;
use dezent_scenario::Scenario;
use jiff::{SignedDuration, Timestamp};

use crate::street::{Street, export, group, member};
use crate::{at, balanced, exact, explain, rules};

const NOON: &str = "2026-01-13T12:00Z";

fn quarter(number: i64) -> Timestamp {
    at(NOON) + SignedDuration::from_mins(15 * number)
}

fn ct(cents: i128) -> Money {
    Money(cents * Money::CT.0)
}

#[tokio::test]
async fn directions_are_never_netted_and_a_gap_stays_unsettled() {
    for backend in Backend::both() {
        let members = [member("home", &["M1"])];
        let mut street =
            Street::open(Some(backend.location()), rules("5m"), at(NOON), members).await;
        // Each quarter hour orders 2 kWh in and 1 kWh out.
        for _ in 0..4 {
            street.run(2, &[("home", 12_000)]);
            street.run(1, &[("home", -12_000)]);
        }
        street.copy().await;
        street.import("M1", &export(quarter(0), 15, &[(3e3, 2e3), (1e3, 0.0)])).await;
        street.import("M1", &export(quarter(3), 15, &[(2e3, 1e3)])).await;

        crate::turn_the_call_off(&mut street.ledger).await;
        let bill = street.statement("home", quarter(0)..quarter(4)).await;
        let items = [
            Item::ImportAboveOrders,
            Item::ImportBelowOrders,
            Item::ExportAboveOrders,
            Item::ExportBelowOrders,
        ];
        assert_eq!(items.map(|item| exact(&bill.lines, item)), [21, -4, -4, 21].map(ct));
        assert_eq!((bill.total_ct, bill.savings_ct), (4 * (42 - 4) + 34, -34));
        assert_eq!(bill.unsettled, [Stretch { from: quarter(2), to: quarter(3) }]);

        let home = street.account("home");
        let explained = explain(&mut street.ledger, &group(), home, quarter(0)..quarter(4)).await;
        let rows = explained.quarter_hours;
        let found: Vec<_> =
            rows.iter().map(|row| (row.import.metered_kwh, row.is_settled)).collect();
        assert_eq!(found, [(Some(3.0), true), (Some(1.0), true), (None, false), (Some(2.0), true)]);
        balanced(&mut [street.ledger], quarter(0)..quarter(4)).await;
    }
}

#[tokio::test]
async fn an_hourly_reading_counts_once_and_time_without_a_market_is_at_the_reserve() {
    let mut street = Street::open(None, rules("15m"), at(NOON), [member("home", &["M1"])]).await;
    street.run(4, &[("home", 1_000)]);
    street.market.skip(std::time::Duration::from_secs(2 * 3_600));
    street.run(3, &[]);
    street.copy().await;
    street.import("M1", &export(quarter(0), 60, &[(2e3, 0.0); 5])).await;

    let mut paid = Vec::new();
    for range in [0..2, 2..4, 8..12, 12..20] {
        paid.push(street.statement("home", quarter(range.start)..quarter(range.end)).await);
    }
    assert_eq!(paid[0].net_exact.0 + paid[1].net_exact.0, ct(42));
    assert_eq!((paid[1].lines[0].kwh, paid[1].unsettled.len()), (Some(0.5), 0));
    assert_eq!(paid[2].net_exact.0, ct(42));
    // The ledger's periods end within the first of these two hours.
    assert_eq!((paid[3].net_exact.0, paid[3].unsettled.len()), (ct(84), 0));
}

#[tokio::test]
async fn ordering_only_more_or_only_less_than_flows_never_pays() {
    let members = [member("liar", &["M1"]), member("others", &[]), member("rival", &[])];
    let mut street = Street::open(None, rules("15m"), at(NOON), members).await;
    // The first of each is the truth. The market is short, long, or has no other side at all.
    let percents = [100, 0, 10, 50, 90, 99, 101, 110, 200, 1_000];
    let cases = [4_000, -4_000].map(|flow| [0, -1_000, -6_000, -90_000].map(|n| (flow, n)));
    let mut flows = Vec::new();
    for &(flow, others) in cases.as_flattened() {
        for percent in percents {
            let (others, rival) = (others * i64::signum(flow), flow / 2);
            street.run(1, &[("liar", flow * percent / 100), ("others", others), ("rival", rival)]);
            flows.push(if flow > 0 { (1e3, 0.0) } else { (0.0, 1e3) });
        }
    }
    street.copy().await;
    street.import("M1", &export(quarter(0), 15, &flows)).await;

    let (liar, all) = (street.account("liar"), quarter(0)..quarter(flows.len() as i64));
    let rows = explain(&mut street.ledger, &group(), liar, all).await.quarter_hours;
    assert_eq!(rows.len(), flows.len());
    for (rows, case) in rows.chunks(percents.len()).zip(cases.as_flattened()) {
        for (row, percent) in rows.iter().zip(percents) {
            assert!(row.is_settled);
            assert!(
                row.amount_exact.0 >= rows[0].amount_exact.0,
                "{case:?} at {percent} %: {row:?}"
            );
        }
    }
}

/// What a street of the village pays, and saves, on a summer's day with orders `lag` behind.
async fn village_day(lag: SignedDuration) -> (f64, f64) {
    const PERIOD: SignedDuration = SignedDuration::from_secs(10);
    let (village, start) = (Scenario::load("village", &[]).unwrap(), at("2026-06-17T00:00+02"));
    let street_number = village.groups.iter().position(|group| group.level.number() == 1).unwrap();
    let homes = (0..village.members.len()).filter(|&n| village.members[n].group == street_number);
    let homes: Vec<(usize, String)> = homes.take(24).map(|n| (n, format!("home{n}"))).collect();
    let members = homes.iter().map(|(_, name)| member(name, &[name]));
    let mut street = Street::open(None, rules("10s"), start, members).await;

    let mut metered = vec![[(0.0, 0.0); 96]; homes.len()];
    for period in 0..8_640 {
        let time = start + PERIOD * period;
        let order =
            |(n, name): &'_ (usize, String)| (name.clone(), village.power(*n, time - lag).0);
        let orders: Vec<_> = homes.iter().map(order).collect();
        street.run(1, &orders.iter().map(|(name, watts)| (&**name, *watts)).collect::<Vec<_>>());
        for ((n, _), quarters) in homes.iter().zip(&mut metered) {
            let wh = village.power(*n, time).0 as f64 / 360.0;
            let (import, export) = &mut quarters[period as usize / 90];
            (*import, *export) = (*import + wh.max(0.0), *export + (-wh).max(0.0));
        }
    }
    street.copy().await;
    for ((_, name), quarters) in homes.iter().zip(&metered) {
        street.import(name, &export(start, 15, quarters)).await;
    }
    let day = balanced(&mut [street.ledger], start..start + PERIOD * 8_640).await.remove(0);
    assert_eq!(day.unsettled, []);
    (day.net_exact.0.as_ct(), day.savings_ct as f64)
}

#[tokio::test]
async fn an_honest_lag_of_ten_seconds_costs_under_5_percent_of_the_savings() {
    let (prompt, savings) = village_day(SignedDuration::ZERO).await;
    let (lagging, _) = village_day(SignedDuration::from_secs(10)).await;
    let cost = lagging - prompt;
    println!("the lag costs {cost:.2} ct of {savings} ct saved");
    assert!(savings > 100.0 && cost > 0.0 && cost < 0.05 * savings);
}
