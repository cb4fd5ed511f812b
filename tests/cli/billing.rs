//! `dezent statement` and `dezent readings`, on a ledger that real groups filled.

use std::process::Command;

use dezent_journal::testing::{Market, three_levels};
use dezent_ledger::Location;
use dezent_ledger::testing::{catch_up, settings};
use dezent_market::{Rules, Side};
use serde_json::Value;
use tempfile::TempDir;

use crate::common::{Expect, dezent};

const HOSTILE: &str = "=cmd|<img src=x>\"a\";@SUM(1),b";

/// The last hour of January 2026 in Berlin, and the first of February.
fn state() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let rules = Rules { period: "15m".parse().unwrap(), ..Rules::default() };
    let mut market = three_levels([folder.path(); 4], rules, "2026-01-31T21:30Z".parse().unwrap());
    market.order("north", HOSTILE, &[Market::firm(Side::Buy, 400)]);
    market.order("south", "bakery", &[Market::firm(Side::Buy, 1)]);
    market.run(8);
    let copied = catch_up(settings(folder.path(), Location::in_state_dir(folder.path())));
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime.block_on(copied).unwrap();
    folder
}

fn command(state: &TempDir, args: &str) -> Command {
    let mut command = dezent(args.split(' '));
    command.arg("--state").arg(state.path()).current_dir(state.path());
    command
}

fn statement(state: &TempDir, args: &str) -> Value {
    command(state, &format!("statement --json {args}")).json()["statements"][0].take()
}

#[test]
fn a_range_is_in_the_groups_zone_and_the_default_is_the_latest_month() {
    let state = state();
    let all = command(&state, "statement --json").json();
    assert_eq!(all["statements"].as_array().unwrap().len(), 4);
    assert_eq!(all["statements"][0]["from"], "2026-01-31T23:00:00Z");

    let half_hour = statement(&state, "--member roof --from 2026-01-31T23:30 --to 2026-02-01");
    let lines = half_hour["lines"].as_array().unwrap();
    let sold: f64 = lines.iter().filter_map(|line| line["kwh"].as_f64()).sum();
    assert!((sold - 5.003 / 2.0).abs() < 1e-9, "{half_hour}");
    let table = command(&state, "statement --member roof").text();
    for words in ["Sold at level 3", "in your favour", "Unsettled", "Savings"] {
        assert!(table.contains(words), "{table}");
    }
}

#[test]
fn readings_settle_a_bill_and_a_late_one_goes_on_the_next_statement() {
    let state = state();
    let close = "--group region --close --month";
    let january = statement(&state, &format!("{close} 2026-01 --vat-percent 19 --fee-ct 500"));
    assert_eq!(january["books"]["members"][0]["number"], 1);
    let frozen = statement(&state, "--member works --month 2026-01");

    let text = "Von;Bis;Bezug\n31.01.2026 23:00;01.02.2026 00:00;80,001\n";
    std::fs::write(state.path().join("works.csv"), text).unwrap();
    let import = "readings import works.csv --member works";
    command(&state, import).is_refused(&["works.csv", "--unit"]);
    let import = format!("{import} --unit kWh");
    assert!(command(&state, &import).text().contains("80.001 kWh, export 0.000 kWh; 1 added"));
    assert_eq!(command(&state, &format!("{import} --json")).json()["meters"][0]["unchanged"], 1);

    assert_eq!(statement(&state, "--member works --month 2026-01"), frozen);
    let explained = command(&state, "statement --member works --month 2026-01 --explain").text();
    assert!(explained.contains("80.0010") && explained.contains("210.000"), "{explained}");
    statement(&state, &format!("{close} 2026-02"));
    let next = command(&state, "statement --group region --each-member --month 2026-02").text();
    let correction = next.lines().find(|line| line.starts_with("Correction for 2026-01"));
    assert!(correction.unwrap().ends_with(" 2.10") && next.contains("region/2"), "{next}");
}

#[test]
fn a_fee_for_a_mistyped_group_is_refused_before_the_close_too() {
    let state = state();
    let ask = |fee: &str| format!("--group region --month 2026-01 --fee-ct 500 --fee-ct {fee}");
    for close in ["", " --close"] {
        let mistyped = format!("statement {}{close}", ask("regoin=700"));
        command(&state, &mistyped).is_refused(&["no group \"regoin\""]);
    }
    let net_ct = |fee| statement(&state, &ask(fee))["net_ct"].as_i64().unwrap();
    // The member has been one for an hour and a half of January.
    assert_eq!(net_ct("region=50100") - net_ct("north=700"), 100);
}

#[test]
fn a_name_stays_text_in_a_spreadsheet_and_on_a_page() {
    let state = state();
    for args in ["--group north", "--group north --each-member"] {
        let csv = command(&state, &format!("statement {args} --format csv")).text();
        assert!(csv.contains(r#","'=cmd|<img src=x>""a"";'@SUM(1),b","#), "{csv}");
        let html = command(&state, &format!("statement {args} --format html")).text();
        assert!(html.contains("&lt;img src=x&gt;") && !html.contains("<img"), "{html}");
    }
}

#[test]
fn bad_requests_name_their_flag() {
    let state = state();
    std::fs::create_dir(state.path().join("empty")).unwrap();
    for (args, cause) in [
        ("statement --member nobody", "--member"),
        ("statement --member bakery", "give --group"),
        ("statement --group west", "\"north\""),
        ("statement --from soon", "--from"),
        ("statement --to 2026-02-01T00:10", "quarter hour"),
        ("statement --from 2026-03-29T02:30", "skipped"),
        ("statement --from 2026-02-01 --to 2026-02-01", "after the start"),
        ("statement --month 2026-13", "--month"),
        ("statement --close --month 8000-01", "has not ended"),
        ("statement --close --month 2025-12 --group north", "began to trade after"),
        ("statement --close --month 2025-12", "no group had traded"),
        ("statement --explain", "--member"),
        ("readings import missing.csv", "missing.csv"),
        ("readings import empty", "no files"),
        ("readings import members.json", "metering-point id"),
        ("readings import members.json --unit furlong", "--unit"),
    ] {
        command(&state, args).is_refused(&[cause]);
    }
    command(&tempfile::tempdir().unwrap(), "statement").is_refused(&["no ledger", "--database"]);
    command(&state, "statement --from 0001-01-01 --to 9999-01-01").text();
}
