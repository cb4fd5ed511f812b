//! `dezent simulate` with the meter call, tariffs, fees, and members without an agent.

use std::fs;
use std::path::Path;

use serde_json::Value;
use tempfile::TempDir;

use crate::common::{Expect, dezent};
use crate::pro_rata::assert_keeps_up_with_pro_rata;
use crate::simulate::{assert_near, pair, rows, simulate, street};

/// A bakery of 3 kW and a roof of 1 kW in one street, and a park of 1 kW in the town above it.
fn town(tables: &str) -> TempDir {
    let above = "[[group]]\nname = 'town'\nlevel = 2";
    let park = format!("group = 'town'\ngeneration_kw = 1\n{above}\n{tables}");
    let folder =
        street(&[("bakery", "load_kw = 3"), ("roof", "generation_kw = 1"), ("park", &park)]);
    let file = folder.path().join("s.toml");
    let text =
        fs::read_to_string(&file).unwrap().replace("level = 1", "level = 1\nparent = 'town'");
    fs::write(file, text).unwrap();
    folder
}

fn cell(folder: &TempDir, member: &str, column: &str) -> f64 {
    let members = rows(&folder.path().join("out/members.csv"));
    members.iter().find(|row| row["member"] == member).unwrap()[column].parse().unwrap()
}

fn column_sum(table: &Path, column: &str) -> Value {
    rows(table).iter().map(|row| row[column].parse::<f64>().unwrap()).sum::<f64>().into()
}

#[test]
fn the_village_keeps_up_with_pro_rata_sharing_whoever_has_an_agent() {
    let flags = "--set ties=false --from 2016-06-21T17:40 --to 2016-06-21T18:20";
    assert_keeps_up_with_pro_rata("village".as_ref(), flags);
}

#[test]
fn without_an_agent_the_meters_are_shared_at_any_period() {
    let folder = pair();
    for period in ["1m", "7m", "1h", "24h"] {
        let flags = format!("--set agents=false --period {period} --report out --json");
        let summary = simulate(&folder, &flags).json();
        for (key, value) in
            [("traded_kwh", 0.0), ("shared_kwh", 24.0), ("reserve_bought_kwh", 48.0)]
        {
            assert_near(&summary[key], value);
            assert_near(&column_sum(&folder.path().join("out/trade.csv"), key), value);
        }
        assert_near(&summary["overload_kwh"], 12.0);
        // Power is short, so it goes at the top of the frame.
        assert_eq!(["bakery", "roof"].map(|it| cell(&folder, it, "savings_ct")), [24.0, 384.0]);
    }
    let page = fs::read_to_string(folder.path().join("out/index.html")).unwrap();
    assert!(page.contains("nobody has an agent") && !page.contains("negotiat"));
    let off = "--set agents=false --set billing.meter_call=false --period 1h --json";
    assert_near(&simulate(&folder, off).json()["savings_ct"], 0.0);
}

#[test]
fn surcharges_and_fees_come_to_the_same_by_contract_and_by_share() {
    let grid = "[[fee]]\nname = 'Grid'\nprice_ct = 8\n";
    let folder = town(&format!("{grid}{}levels = [1]\nsince = 2016-06-21", grid.replace('8', "3")));
    for agents in ["agents=true", "agents=false", "member.park.agent=false"] {
        let saved = |more: &str| {
            let flags = format!("--set {agents} --period 1h --report out --json {more}");
            simulate(&folder, &flags).json()["savings_ct"].take()
        };
        assert_near(&saved(""), 24.0 * (17.0 + 5.0) + 24.0 * (17.0 - 3.0));
        assert_near(&saved("--set billing.surcharges=return"), 24.0 * (17.0 + 5.0) + 24.0 * 17.0);
        assert_eq!(cell(&folder, "bakery", "reserve_bill_ct"), 72.0 * 29.0);
    }
}

#[test]
fn with_their_own_suppliers_members_share_whole_meters_at_the_fixed_price() {
    let folder = town("[billing]\nsupplier = 'own'\nsharing_price_ct = 12");
    let summary = simulate(&folder, "--period 1h --report out --json").json();
    assert_near(&summary["shared_kwh"], 48.0);
    assert_near(&summary["reserve_bought_kwh"], 24.0);
    assert_near(&summary["savings_ct"], 48.0 * 17.0);
    assert_eq!(["bakery", "park"].map(|it| cell(&folder, it, "savings_ct")), [432.0, 192.0]);
}

#[test]
fn the_market_and_the_call_follow_windows_changes_and_a_price_file() {
    let tariff = "[tariff]\nprice_ct = 30\nrefund_ct = 8\n\
        [[tariff.window]]\nfrom = '06:05'\nto = '07:05'\nprice_ct = 45\n\
        [[tariff.change]]\nsince = 2016-06-22\nrefund_ct = 5\n\
        [tariff.file]\npath = 'prices.csv'\nprice_margin_ct = 15";
    let folder =
        street(&[("bakery", "load_kw = 3"), ("roof", &format!("generation_kw = 1\n{tariff}"))]);
    let prices = "start,price_ct\n2016-06-21T12:00,5\n2016-06-21T13:00,10\n";
    fs::write(folder.path().join("prices.csv"), prices).unwrap();
    let spreads = (21.0 * 22.0 + 37.0 + 12.0 + 17.0) + (23.0 * 25.0 + 40.0);
    for flags in ["--period 7m", "--period 24h", "--period 1h --set agents=false"] {
        let output =
            simulate(&folder, &format!("{flags} --to 2016-06-23 --report out --json")).exits(0);
        assert!(
            String::from_utf8(output.stderr).unwrap().contains("no price for 2016-06-21T00:00")
        );
        let summary: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_near(&summary["savings_ct"], spreads);
        let table = folder.path().join("out/members.csv");
        assert_near(&column_sum(&table, "savings_against_sharing_ct"), 0.0);
    }
}

#[test]
fn a_battery_without_an_agent_serves_only_its_home() {
    let home = "load_kw = 1\nagent = false\nbattery = { kwh = 10, kw = 5, initial_percent = 100 }";
    let folder = street(&[("home", home), ("roof", "generation_kw = 2")]);
    let summary = simulate(&folder, "--period 15m --report out --json").json();
    assert_near(&summary["devices"]["charged_kwh"], 0.0);
    assert_near(&summary["shared_kwh"], 14.0);
    // Power is ample, so the other 14 hours go at the bottom of the frame.
    assert_near(&summary["devices"]["bill_ct"], 14.0 * 5.0);
    assert_eq!(cell(&folder, "home", "market_bill_ct"), 14.0 * 5.0);
}

#[test]
fn an_agents_unordered_flow_is_shared_only_on_a_day_without_any_order() {
    // It means to cover the home, and comes five minutes late. Once it is empty, the agent orders.
    let shared = |kwh: u8| {
        let battery =
            format!("kwh = {kwh}, kw = 5, initial_percent = 100, trade = false, lag = '5m'");
        let home = format!("load_kw = 1.2\nbattery = {{ {battery} }}");
        let folder = street(&[("home", &home), ("roof", "generation_kw = 2")]);
        simulate(&folder, "--period 5m --report out --no-baseline").exits(0);
        rows(&folder.path().join("out/trade.csv"))[0]["shared_kwh"].clone()
    };
    assert_eq!([shared(100), shared(10)], ["0.1", "0"]);
}

#[test]
fn the_call_is_the_same_on_any_number_of_threads() {
    let run = |threads: &str| {
        let flags = "simulate paper --from 2016-06-21T12:14:58 --to 2016-06-21T12:15:02 --json";
        let more = ["--set", "agents_percent=40", "--threads", threads];
        dezent(flags.split(' ').chain(more)).json()
    };
    let one = run("1");
    assert!(one["agents"] == 1_200 && one["shared_kwh"].as_f64() > Some(0.0), "{one}");
    assert_eq!(one, run("3"));
}

#[test]
fn a_bad_price_or_share_of_agents_is_named() {
    let folder = pair();
    for (change, cause) in [
        ("agents_percent=101", "0 to 100"),
        ("billing.supplier=own", "sharing_price_ct"),
        ("tariff.price_ct=0.3", "hundredths"),
        ("fee=[{name='',price_ct=1}]", "needs a name"),
        ("tariff={price_ct=30,refund_ct=8,file={path='no.csv',price_margin_ct=1}}", "no.csv"),
    ] {
        simulate(&folder, &format!("--set {change}")).is_refused(&[cause]);
    }
}

#[test]
fn a_grid_gets_the_scenarios_prices_and_tokens_only_for_its_agents() {
    let folder = town(
        "[billing]\nsurcharges = 'return'\n[[fee]]\nname = 'Grid'\nprice_ct = 8\n\
         [tariff]\nprice_ct = 30\nrefund_ct = 8\nchange = [{ since = 2016-06-22, refund_ct = 5 }]\n\
         file = { path = 'data/prices.csv', price_margin_ct = 15 }",
    );
    fs::create_dir(folder.path().join("data")).unwrap();
    let prices = "start,price_ct\n2016-06-21T12:00,5\n2016-06-21T13:00,10\n";
    fs::write(folder.path().join("data/prices.csv"), prices).unwrap();
    let init = "init --scenario s.toml --hosts 2 --set member.roof.agent=false";
    dezent(init.split(' ')).current_dir(&folder).exits(0);

    let grid = folder.path().join("grid");
    let tokens: Vec<_> =
        rows(&grid.join("tokens.csv")).iter().map(|it| it["name"].clone()).collect();
    assert!(tokens.len() == 2 && !tokens.contains(&"roof".to_owned()), "{tokens:?}");
    for host in ["host-1", "host-2"].map(|host| grid.join(host)) {
        let config = fs::read_to_string(host.join("dezent.toml")).unwrap();
        assert!(
            config.contains("[[fee]]") && config.contains("surcharges = \"return\""),
            "{config}"
        );
        let is_top = config.contains("[rules]");
        assert_eq!(
            [config.contains("[[tariff.change]]"), host.join("prices.csv").exists()],
            [is_top; 2]
        );
    }
}
