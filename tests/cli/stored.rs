//! What a release has stored, every later build opens, audits and bills from, to the same cent.
//!
//! The files in `tests/stored` are never made again. A new format gets a folder of its own.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use dezent_journal::testing::three_levels;
use dezent_ledger::Location;
use dezent_ledger::testing::{Postgres, catch_up, settings};
use dezent_market::Rules;
use serde_json::Value;
use tempfile::TempDir;

use crate::common::{Expect, dezent};

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored/1").join(name)
}

fn copy_of(state: &str) -> TempDir {
    let copy = tempfile::tempdir().unwrap();
    Command::new("cp").arg("-r").arg(stored(state).join(".")).arg(copy.path()).exits(0);
    copy
}

/// A later build may add keys, and nothing else.
fn assert_holds(now: &Value, then: &Value, path: &str) {
    match (now, then) {
        (Value::Object(now), Value::Object(then)) => then.iter().for_each(|(key, then)| {
            let now = now.get(key).unwrap_or_else(|| panic!("{path}.{key} is gone"));
            assert_holds(now, then, &format!("{path}.{key}"));
        }),
        (Value::Array(now), Value::Array(then)) if now.len() == then.len() => {
            now.iter().zip(then).for_each(|(now, then)| assert_holds(now, then, path));
        }
        _ => assert_eq!(now, then, "{path}"),
    }
}

/// `answers` has commands with what they printed.
fn assert_same_answers(answers: &str, books: &[&str]) {
    let answers: Vec<(String, Value)> =
        serde_json::from_slice(&fs::read(stored(answers)).unwrap()).unwrap();
    assert!(answers.len() > 1);
    for (args, then) in answers {
        assert_holds(&dezent(args.split(' ')).args(books).json(), &then, &args);
    }
}

#[test]
fn the_stored_journals_and_sqlite_ledgers_give_the_same_audits_and_bills() {
    for name in ["tree", "ties"] {
        let state = copy_of(name);
        assert_same_answers(&format!("{name}.json"), &["--state", state.path().to_str().unwrap()]);
    }
}

#[test]
fn the_stored_postgres_ledger_gives_the_same_audit_and_bills() {
    let postgres = Postgres::start();
    postgres
        .client("psql")
        .args(["--set=ON_ERROR_STOP=1", "--file"])
        .arg(stored("tree.sql"))
        .exits(0);
    assert_same_answers("tree-postgres.json", &["--database", &postgres.url()]);
}

#[tokio::test]
async fn trade_goes_on_from_the_stored_journal_and_ledger() {
    let state = copy_of("tree");
    let periods = || crate::audit::audit(state.path()).json()["periods"].as_u64().unwrap();
    let before = periods();
    let rules = Rules { period: "15m".parse().unwrap(), ..Rules::default() };
    three_levels([state.path(); 4], rules, "2026-02-01T06:00Z".parse().unwrap()).run(4);
    catch_up(settings(state.path(), Location::in_state_dir(state.path()))).await.unwrap();
    assert_eq!(periods(), before + 4);
}

/// The stored close is of rule 1, which bills nothing from before the group's first period.
#[test]
fn a_month_that_a_release_has_closed_is_corrected_under_its_own_rule() {
    let state = copy_of("tree");
    let run = |args: &str| {
        dezent(args.split(' ')).arg("--state").arg(state.path()).current_dir(&state).json()
    };
    let rows = "start,end,import_kwh\n2026-01-31T21:30Z,2026-01-31T22:00Z,7\n2026-01-31T22:00Z,2026-01-31T23:00Z,81.001\n";
    fs::write(state.path().join("works.csv"), rows).unwrap();
    let report = run("readings import works.csv --member works --json");
    assert!(report["warnings"].to_string().contains("are not billed"), "{report}");
    let next = run("statement --member works --month 2026-02 --json");
    let lines = next["statements"][0]["lines"].as_array().unwrap();
    let correction = lines.iter().find(|line| line["item"] == "correction");
    assert_eq!(correction.unwrap()["amount_ct"], 21);
}
