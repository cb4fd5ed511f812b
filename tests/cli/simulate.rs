//! `dezent simulate`: its figures, its flags, and the paper's experiment.

use std::collections::HashMap;
use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::common::{Expect, dezent};

/// A folder with `s.toml`: the group `north` with `members`, each a name and its keys.
pub fn street(members: &[(&str, &str)]) -> TempDir {
    let mut text = "timezone = 'Europe/Berlin'\n".to_owned();
    text += "[[group]]\nname = 'north'\nlevel = 1\nrating_kw = 1.5\n";
    for (name, keys) in members {
        let group = if keys.contains("group =") { "" } else { "group = 'north'" };
        text += &format!("[[member]]\nname = '{name}'\n{group}\n{keys}\n");
    }
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("s.toml"), text).unwrap();
    folder
}

pub fn pair() -> TempDir {
    street(&[("bakery", "load_kw = 3"), ("roof", "generation_kw = 1")])
}

pub fn simulate(folder: &TempDir, flags: &str) -> Command {
    let mut command = dezent(["simulate", "s.toml"].into_iter().chain(flags.split_whitespace()));
    command.current_dir(folder);
    command
}

pub fn rows(path: &Path) -> Vec<HashMap<String, String>> {
    let text = fs::read_to_string(path).unwrap();
    let mut lines = text.lines().map(|line| line.split(',').map(str::to_owned));
    let columns = lines.next().unwrap();
    lines.map(|cells| columns.clone().zip(cells).collect()).collect()
}

#[track_caller]
pub fn assert_near(value: &Value, expected: f64) {
    assert!((value.as_f64().unwrap() - expected).abs() < 1e-7, "{value} is not {expected}");
}

#[test]
fn without_flags_it_says_which_range_and_period_it_chose() {
    let folder = pair();
    let output = simulate(&folder, "--json").exits(0);
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(said.contains("2016-06-21T00:00 to 2016-06-22T00:00 in periods of 500ms"), "{said}");
    let summary: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(summary["periods"], 172_800);
    assert_near(&summary["traded_kwh"], 24.0);
    assert_near(&summary["reserve_bought_kwh"], 48.0);
    assert_near(&summary["savings_ct"], 24.0 * 17.0);
}

#[test]
fn energy_is_exact_for_any_period_and_range() {
    let folder = street(&[("bakery", "load = 'load.csv'"), ("roof", "generation_kw = 2")]);
    let quarters = ["00", "15", "30"].into_iter().zip(["15", "30", "45"]).zip([0.25, 1.0, 0.1]);
    let lines = quarters.map(|((start, end), kwh)| {
        format!("2016-06-21T10:{start}:00+02:00,2016-06-21T10:{end}:00+02:00,{kwh}\n")
    });
    let csv = "start,end,import_kwh\n".to_owned() + &lines.collect::<String>();
    fs::write(folder.path().join("load.csv"), csv).unwrap();
    for period in ["130ms", "7m", "15m", "1h", "24h"] {
        let range = "--from 2016-06-21T10:03 --to 2016-06-21T10:36";
        let summary = simulate(&folder, &format!("{range} --period {period} --json")).json();
        // 12 minutes of 1 kW, 15 of 4 kW and 6 of 0.4 kW, against 2 kW throughout.
        assert_near(&summary["demand_kwh"], 0.2 + 1.0 + 0.04);
        assert_near(&summary["supply_kwh"], 1.1);
        assert_near(&summary["ideal_kwh"], 0.2 + 0.5 + 0.04);
        assert_near(&summary["traded_kwh"], 0.2 + 0.5 + 0.04);
    }
}

#[test]
fn identical_sellers_get_equal_shares_in_any_file_order() {
    // Half of 140 W is no whole number of allowances, so the queue's turn matters.
    for (each, demand) in [(1.0, 1.5), (0.14, 0.21)] {
        let (seller, buyer) = (format!("generation_kw = {each}"), format!("load_kw = {demand}"));
        for [a, b, c] in [["a", "b", "c"], ["c", "a", "b"]] {
            let folder = street(&[(a, &seller), ("buyer", &buyer), (b, &seller), (c, &seller)]);
            for period in ["", "--period 1m", "--period 7m", "--period 15m", "--period 1h"] {
                simulate(&folder, &format!("--report out {period}")).exits(0);
                let members = rows(&folder.path().join("out/members.csv"));
                for seller in members.iter().filter(|row| row["member"] != "buyer") {
                    let share = seller["sold_kwh"].parse::<f64>().unwrap() / (12.0 * each);
                    assert!((share - 1.0).abs() < 0.01, "{each} kW {period}: {members:?}");
                }
            }
        }
    }
}

#[test]
fn separate_trees_do_not_trade_with_each_other() {
    let island = "group = 'island'\ngeneration_kw = 1\n[[group]]\nname = 'island'\nlevel = 2";
    let folder = street(&[("bakery", "load_kw = 3"), ("roof", island)]);
    let summary = simulate(&folder, "--period 15m --report out --json").json();
    assert_near(&summary["traded_kwh"], 0.0);
    assert_near(&summary["reserve_sold_kwh"], 24.0);
    for member in rows(&folder.path().join("out/members.csv")) {
        assert_eq!(member["sharing_bill_ct"], member["reserve_bill_ct"]);
    }
}

#[test]
fn a_seed_gives_the_same_bytes_on_any_number_of_threads() {
    let run = |flags: &str| {
        let folder = TempDir::new().unwrap();
        let fixed = "simulate paper --to 2016-06-21T12:00:05 --report . --trace trace.csv --json";
        let mut command = dezent(fixed.split(' ').chain(flags.split(' ')));
        let summary = command.current_dir(&folder).text();
        let files = ["index.html", "trade.csv", "members.csv", "transformers.csv", "trace.csv"];
        (summary, files.map(|file| fs::read(folder.path().join(file)).unwrap()))
    };
    let one = run("--threads 1");
    assert!(one == run("--threads 5"));
    assert!(one.1[4] != run("--threads 1 --seed 2").1[4]);
}

#[test]
fn several_seeds_give_each_run_and_their_mean() {
    let run = |flags: &str| {
        let fixed = "simulate paper --to 2016-06-21T12:00:02 --learner static --json";
        dezent(fixed.split(' ').chain(flags.split(' '))).json()
    };
    let (both, fourth, fifth) = (run("--seed 4 --seeds 2"), run("--seed 4"), run("--seed 5"));
    assert_eq!(both["runs"][1]["traded_kwh"], fifth["traded_kwh"]);
    let [fourth, fifth] = [fourth, fifth].map(|run| run["traded_kwh"].as_f64().unwrap());
    assert_ne!(fourth, fifth);
    assert_near(&both["traded_kwh"], (fourth + fifth) / 2.0);
}

#[test]
fn a_trace_follows_a_member_with_a_learner_of_its_own() {
    let own = "{ name = 'static', first_strategy = { opening_percent = 100, slope = 0.5 } }";
    let bakery = format!("load_kw = 3\nlearner = {own}");
    let folder = street(&[("bakery", &bakery), ("roof", "generation_kw = 1")]);
    let flags = "--period 1h --learner decolearn --trace t.csv --trace-member bakery";
    simulate(&folder, flags).exits(0);
    let trace = rows(&folder.path().join("t.csv"));
    assert_eq!((trace.len(), trace[0]["start"].as_str()), (24, "2016-06-21T00:00:00+02:00"));
    for row in trace {
        let cells = ["member", "opening_ct", "concession", "level1_w", "reserve_w"];
        assert_eq!(cells.map(|it| row[it].as_str()), ["bakery", "12.5", "8647", "1000", "2000"]);
    }
}

#[test]
fn a_bad_flag_is_named() {
    let folder = pair();
    for (flags, causes) in [
        ("--from 21.06.2016", ["--from", "is not a time"]),
        ("--from 2016-06-22 --to 2016-06-21", ["--to", "is empty"]),
        ("--period 1ms", ["--period", "out of range"]),
        ("--learner smart", ["--learner", "exec:COMMAND"]),
        ("--set learner.alpha=2", ["alpha", "out of range"]),
        ("--threads 0", ["--threads", "1..=1024"]),
        ("--seeds 2 --report out", ["--seeds", "--report"]),
        ("--report s.toml", ["--report", "cannot write s.toml"]),
        ("--report out --sharing-price 30", ["--sharing-price", "4 ct to 21 ct"]),
        ("--trace t.csv --trace-member mill", ["--trace-member", "\"mill\""]),
    ] {
        simulate(&folder, flags).is_refused(&causes);
    }
}

#[test]
fn the_papers_experiment_draws_the_pictures_that_the_docs_show() {
    let folder = TempDir::new().unwrap();
    let flags = ["paper", ".", "--seeds", "2", "--periods", "60"];
    let figures = dezent(flags).current_dir(&folder).text();
    let traded = |learner: &str| -> f64 {
        let line = figures.lines().find_map(|line| line.strip_prefix(learner)).unwrap();
        line.split_whitespace().next().unwrap().parse().unwrap()
    };
    assert!(traded("STATIC, mean of 2 seeds") < traded("DECOLEARN, k = 2"), "{figures}");

    let docs = include_str!("../../docs/reference/paper.md");
    let shown: Vec<_> =
        docs.split("](paper/").skip(1).flat_map(|it| it.split(')').next()).collect();
    assert_eq!(shown.len(), fs::read_dir(&folder).unwrap().count());
    for name in shown {
        let picture = fs::read_to_string(folder.path().join(name)).unwrap();
        assert!(picture.contains("<path") && !picture.contains("NaN"), "{name}");
    }
}
