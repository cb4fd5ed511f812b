//! The statements of a rehearsed month against the report's bills.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use super::*;
use crate::simulate::rows;

/// A tree of three levels with a tie in it, and another to an island.
const VALLEY: &str = "timezone = 'Europe/Berlin'
group = [
  { name = 'valley', level = 3 },
  { name = 'town', level = 2, parent = 'valley' },
  { name = 'north', level = 1, parent = 'town', rating_kw = 12 },
  { name = 'south', level = 1, parent = 'town' },
  { name = 'hill', level = 1, parent = 'valley' },
  { name = 'island', level = 1 },
]
tie = [
  { between = ['north', 'hill'], capacity_kw = 3, loss_percent = 2 },
  { between = ['south', 'island'], capacity_kw = 4, loss_percent = 1 },
]
member = [
  { name = 'wind', group = 'valley', meter = 'wind.csv' },
  { name = 'works', group = 'town', meter = { file = 'shop.csv', scale = 2 } },
  { name = 'villa', group = 'north', meter = 'roof.csv', battery = { kwh = 10, kw = 4, lag = '3m' } },
  { name = 'flat', group = 'north', meter = 'home.csv' },
  { name = 'driver', group = 'north', meter = 'home.csv', wallbox = { kw = 11, need_kwh = 9, arrive = '17:40', depart = '07:10' } },
  { name = 'cottage', group = 'south', meter = 'roof.csv', agent = false, battery = { kwh = 5, kw = 2 } },
  { name = 'bakery', group = 'south', meter = 'shop.csv' },
  { name = 'widow', group = 'south', meter = 'home.csv', agent = false },
  { name = 'barn', group = 'hill', meter = { file = 'roof.csv', scale = 1.5 } },
  { name = 'mill', group = 'island', generation_kw = 3 },
]
";
const FEES: &str = "fee = [
  { name = 'Grid', price_ct = 8.2 },
  { name = 'Grid', price_ct = 3.5, levels = [1], since = 2025-10-26 },
  { name = 'Feed-in', price_ct = 0.3, direction = 'export' },
]
";
/// The window's edges lie within quarter hours.
const TARIFF: &str = "[tariff]
price_ct = 31
refund_ct = 7
window = [{ from = '06:05', to = '09:50', price_ct = 44.4 }]
file = { path = 'prices.csv', price_margin_ct = 19, refund_margin_ct = 1 }
";
const CLUSTERS: &str = r#"{"version": 1, "timezone": "Europe/Berlin", "windows": [
  {"start": "08:00", "end": "16:00", "clusters": [["villa", "flat"]]}]}"#;
/// With the autumn's clock change in it.
const WEEKEND: &str = "--from 2025-10-25 --to 2025-10-28";

/// Its files cover October 2025, and a day on either side.
fn valley(tables: &str) -> TempDir {
    const START: &str = "2025-09-30T00:00Z";
    let quarters = |kw: fn(i64, i64) -> f64| export(START, 15, 33 * 96, kw);
    let prices = (0..8 * 24).map(|hour| {
        let start = "2025-10-20T00:00Z".parse::<Timestamp>().unwrap();
        format!(
            "{},{:.2}\n",
            start + SignedDuration::from_hours(hour),
            16.0 * uneven(hour, 5) - 2.0
        )
    });
    let folder = TempDir::new().unwrap();
    for (name, text) in [
        ("s.toml", VALLEY.to_owned() + tables),
        ("plan.json", CLUSTERS.to_owned()),
        ("prices.csv", format!("start,price_ct\n{}", prices.collect::<String>())),
        ("home.csv", export(START, 5, 33 * 288, |row, _| 0.2 + 2.0 * uneven(row, 1))),
        ("roof.csv", quarters(|row, hour| 0.3 + uneven(row, 2) - 7.0 * sun(hour))),
        ("shop.csv", quarters(|row, hour| 1.0 + uneven(row, 3) + 2.0 * sun(hour))),
        ("wind.csv", quarters(|row, _| -9.0 * uneven(row / 8, 4))),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

/// Closes `months`, and returns each member's statements with its `market_bill_ct`.
fn rehearse(folder: &TempDir, flags: &str, months: &[&str]) -> Vec<(Vec<Value>, f64)> {
    let flags = format!("--report report --state books --no-baseline {flags}");
    run(folder, &format!("simulate s.toml {flags}")).exits(0);
    let mut each = Vec::new();
    for month in months {
        assert_money_sums_to_zero(&statements(folder, &format!("--month {month} --close")));
        each.extend(statements(folder, &format!("--month {month} --each-member")));
    }
    assert_eq!(run(folder, "audit --state books --json").json()["faults"], serde_json::json!([]));
    let members = rows(&folder.path().join("report/members.csv"));
    assert_eq!((members.len(), each.len()), (10, 10 * months.len()));
    let own = |name: &str| each.iter().filter(|it| it["member"] == name).cloned().collect();
    members
        .iter()
        .map(|row| (own(&row["member"]), row["market_bill_ct"].parse().unwrap()))
        .collect()
}

fn assert_money_sums_to_zero(groups: &[Value]) {
    let mut accounts = BTreeMap::<_, i128>::new();
    for group in groups {
        let own = group["books"]["accounts"].as_array().unwrap();
        let total: i128 = own.iter().map(|line| exact(&line["amount_exact"])).sum();
        let rounded = i128::from(group["net_ct"].as_i64().unwrap()) * CENT;
        assert!([exact(&group["net_exact"]), rounded].contains(&total), "{group}");
        for line in own {
            *accounts.entry(line["item"].as_str().unwrap()).or_default() +=
                exact(&line["amount_exact"]);
        }
    }
    for item in ["other_groups", "deals", "unmatched", "imbalance"] {
        assert_eq!(accounts.get(item).unwrap_or(&0), &0, "{item}");
    }
}

fn net_ct(statements: &[Value]) -> f64 {
    statements.iter().map(|it| exact(&it["net_exact"])).sum::<i128>() as f64 / CENT as f64
}

/// Returns the items of all lines, each with its level. The report has four decimals.
#[track_caller]
fn assert_agree(folder: &TempDir, flags: &str, months: &[&str]) -> BTreeSet<String> {
    let members = rehearse(folder, flags, months);
    let differences = members.iter().map(|(own, bill)| (&own[0]["member"], net_ct(own) - bill));
    let differences: Vec<_> = differences.filter(|(_, ct)| ct.abs() > 0.0001).collect();
    assert!(differences.is_empty(), "with {flags}: {differences:?}");
    let all = members.iter().flat_map(|(own, _)| own);
    let lines = all.flat_map(|statement| statement["lines"].as_array().unwrap());
    lines.map(|line| format!("{} {}", line["item"].as_str().unwrap(), line["level"])).collect()
}

#[test]
fn a_whole_month_agrees_with_all_that_a_bill_can_have() {
    let folder = valley(&format!("{FEES}{TARIFF}[billing]\nsurcharges = 'return'"));
    let flags = "--from 2025-10-01 --to 2025-11-01 --period 5m --clusters plan.json";
    let items = assert_agree(&folder, flags, &["2025-10"]);
    for item in [
        "bought 1",
        "bought 2",
        "bought 3",
        "shared_bought 1",
        "shared_bought 3",
        "import_above_orders null",
        "import_fee null",
        "export_fee null",
    ] {
        assert!(items.contains(item), "{item} is not among {items:?}");
    }
    let groups = statements(&folder, "--month 2025-10");
    let accounts = groups.iter().flat_map(|it| it["books"]["accounts"].as_array().unwrap());
    assert_eq!(accounts.filter(|it| it["item"] == "deals" && it["amount_ct"] != 0).count(), 4);
}

#[test]
fn they_agree_at_any_period_and_without_the_meter_call() {
    for flags in ["--period 7m", "--period 24h", "--period 1h --set billing.meter_call=false"] {
        for tables in ["", TARIFF] {
            assert_agree(&valley(tables), &format!("{WEEKEND} {flags}"), &["2025-10"]);
        }
    }
}

#[test]
fn they_agree_for_a_range_that_cuts_quarter_hours_and_two_months() {
    let range = "--from 2025-10-31T06:07 --to 2025-11-01T09:52:30 --period 10m";
    assert_agree(&valley(&format!("{FEES}{TARIFF}")), range, &["2025-10", "2025-11"]);
    // Periods this short negotiate over the ties as the live market does.
    let range = "--from 2025-10-26T09:41:07 --to 2025-10-26T10:20 --period 1300ms";
    assert_agree(&valley(TARIFF), range, &["2025-10"]);
}

#[test]
fn with_own_suppliers_the_reports_bill_is_the_statement_and_the_suppliers() {
    let folder = valley("[billing]\nsupplier = 'own'\nsharing_price_ct = 12");
    for (own, bill) in rehearse(&folder, &format!("{WEEKEND} --period 5m"), &["2025-10"]) {
        let kwh = |key: &str| own[0][key].as_f64().unwrap();
        let supplied = 21.0 * (kwh("import_kwh") - kwh("shared_bought_kwh"))
            - 4.0 * (kwh("export_kwh") - kwh("shared_sold_kwh"));
        assert!((net_ct(&own) + supplied - bill).abs() < 0.05, "{bill} against {}", own[0]);
    }
}
