//! `dezent demo`, from start to summary.

use std::io::{Read, Write};
use std::net::TcpStream;

use tempfile::TempDir;

use crate::common::{Expect, dezent};
use crate::process::{Process, Signal, eventually};

#[test]
fn the_papers_market_trades_on_all_three_levels() {
    let summary = dezent(["demo", "paper", "--for", "10s", "--port", "0", "--json"]).json();
    assert_eq!([&summary["members"], &summary["groups"], &summary["periods"]], [3_000, 43, 20]);
    let by_level = summary["traded_kwh_by_level"].as_array().unwrap();
    assert!(by_level.iter().all(|kwh| kwh.as_f64().unwrap() > 0.0), "{summary}");

    let kwh = |key: &str| summary[key].as_f64().unwrap();
    assert!((kwh("traded_kwh") + kwh("reserve_bought_kwh") - kwh("demand_kwh")).abs() < 1e-9);
}

#[test]
fn a_second_run_carries_on_in_the_same_state() {
    let state = TempDir::new().unwrap();
    let contracts_after_a_run = || {
        dezent(["demo", "--for", "2s", "--port", "0", "--state"]).arg(state.path()).exits(0);
        let audit = dezent(["audit", "--json", "--state"]).arg(state.path()).json();
        audit["contracts"].as_u64().unwrap()
    };
    let first = contracts_after_a_run();
    assert!(first > 0 && contracts_after_a_run() > first);
}

#[test]
fn a_battery_trades_live_and_keeps_its_charge_over_a_restart() {
    let folder = TempDir::new().unwrap();
    let scenario = "group = [{ name = 'street', level = 1, rating_kw = 20 }]
        member = [{ name = 'roof', group = 'street', generation_kw = 30 },
                  { name = 'store', group = 'street', battery = { kwh = 10, kw = 5 } }]
        learner = { name = 'static', first_strategy = { opening_percent = 100, slope = 0.5 } }";
    std::fs::write(folder.path().join("s.toml"), scenario).unwrap();
    let run = |flags: &[&str]| {
        let mut demo = dezent(["demo", "s.toml", "--for", "2s", "--port", "0", "--state", "books"]);
        demo.arg("--json").args(flags).current_dir(&folder).json()
    };
    let first = run(&[]);
    let number = |value: &serde_json::Value| value.as_f64().unwrap();
    let (charged, stored) = (&first["devices"]["charged_kwh"], &first["devices"]["stored_end_kwh"]);
    assert!(number(charged) > 0.0 && first["traded_kwh"] == *charged, "{first}");
    assert!((number(stored) - 0.9 * number(charged)).abs() < 1e-9, "{first}");
    assert_eq!(first["demand_kwh"], 0.0);
    let beyond = 10.0 * 2.0 / 3_600.0 - number(charged);
    assert!((number(&first["overload_kwh"]) - beyond).abs() < 1e-9, "{first}");

    // Ten hours on, nothing is cheap enough for it.
    let idle = run(&["--at", "2016-06-21T22:00", "--set", "battery.buy_limit_ct=0"]);
    assert_eq!(
        [&idle["devices"]["stored_start_kwh"], &idle["devices"]["stored_end_kwh"]],
        [stored; 2]
    );
    dezent(["audit", "--state", "books"]).current_dir(&folder).exits(0);

    let saved = || std::fs::read(folder.path().join("books/demo-devices.json")).unwrap();
    let (before, mut endless) =
        (saved(), dezent(["demo", "s.toml", "--port", "0", "--state", "books"]));
    let mut endless = Process::start(endless.current_dir(&folder));
    eventually("the charge to be saved", || (saved() != before).then_some(()));
    endless.kill();
    assert!(number(&run(&[])["devices"]["stored_start_kwh"]) > number(stored));
}

#[test]
fn an_interrupted_demo_has_served_metrics_sums_up_and_leaves_nothing_behind() {
    let scratch = TempDir::new().unwrap();
    let mut command = dezent(["demo", "--port", "0"]);
    let mut demo = Process::start(command.env("TMPDIR", scratch.path()).current_dir(&scratch));
    let printed = |text: &str| demo.stdout().into_iter().find(|line| line.contains(text));
    eventually("a plain line", || printed("traded on level 1"));

    let url = printed("metrics at").unwrap();
    let mut http = TcpStream::connect(url.split('/').nth(2).unwrap()).unwrap();
    http.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
    let mut metrics = String::new();
    http.read_to_string(&mut metrics).unwrap();
    assert!(metrics.contains("dezent_outcome_seconds_bucket{le=\"0.04\"}"), "{metrics}");
    assert!(metrics.contains("dezent_traded_watts{group="), "{metrics}");

    demo.signal(Signal::INT);
    assert_eq!(demo.wait(), Some(0));
    let output = demo.stdout().join("\n");
    assert!(output.contains("missed periods: ") && !output.contains('\x1b'), "{output}");
    assert_eq!(scratch.path().read_dir().unwrap().count(), 0);
}

#[test]
fn a_long_wait_is_announced_and_a_stop_within_it_is_no_success() {
    let mut demo = Process::start(&mut dezent(["demo", "--set", "rules.period=1h", "--port", "0"]));
    let is_announced = || demo.stdout().iter().any(|line| line.contains("first period clears in"));
    eventually("word of the wait", || is_announced().then_some(()));
    demo.signal(Signal::INT);
    assert_eq!(demo.wait(), Some(1));
    demo.logs("stopped before the first period");
}

#[test]
fn a_damaged_journal_stops_the_start_and_the_error_says_what_to_do() {
    let state = TempDir::new().unwrap();
    std::fs::create_dir(state.path().join("journal")).unwrap();
    std::fs::write(state.path().join("journal/0000000001.journal"), "not a journal").unwrap();
    let output = dezent(["demo", "--port", "0", "--state"]).arg(state.path()).exits(1);
    let error = String::from_utf8(output.stderr).unwrap();
    assert!(error.contains("0000000001.journal") && error.contains("restore a backup"), "{error}");
}

#[test]
fn a_demo_keeps_out_of_a_real_servers_books() {
    let mut site = crate::site::Site::top("street", 1);
    site.command(["member", "add", "flat"]).exits(0);
    site.server.stop();
    site.command(["demo", "--port", "0", "--state", "state"])
        .is_refused(&["books of `dezent serve`"]);
}

#[test]
fn members_without_an_agent_place_no_orders_and_the_tariff_holds() {
    let folder = TempDir::new().unwrap();
    let scenario = "group = [{ name = 'street', level = 1 }]
        tariff = { price_ct = 40, refund_ct = 10 }
        learner = { name = 'static', first_strategy = { opening_percent = 100, slope = 0.5 } }
        [[member]]
        name = 'absent'
        group = 'street'
        agent = false
        load_kw = 9
        battery = { kwh = 10, kw = 5, initial_percent = 50 }
        [[member]]
        name = 'bakery'
        group = 'street'
        load_kw = 3
        [[member]]
        name = 'roof'
        group = 'street'
        generation_kw = 30";
    std::fs::write(folder.path().join("s.toml"), scenario).unwrap();
    let mut demo = dezent(["demo", "s.toml", "--for", "2s", "--port", "0", "--json"]);
    let summary = demo.current_dir(&folder).json();
    let number = |value: &serde_json::Value| value.as_f64().unwrap();
    let (traded, stored) =
        (number(&summary["traded_kwh"]), number(&summary["devices"]["discharged_kwh"]));
    assert!(traded > 0.0 && traded < 3.001 * 2.0 / 3_600.0 && stored > 0.0, "{summary}");
    // The battery would serve its home without a market too.
    let saved = 30.0 * traded;
    assert!((number(&summary["savings_ct"]) - saved).abs() < 1e-9, "{summary}");
    let bought = number(&summary["demand_kwh"]) - traded - stored;
    assert!((number(&summary["reserve_bought_kwh"]) - bought).abs() < 1e-9, "{summary}");
}
