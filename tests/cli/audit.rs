use std::path::Path;

use dezent_journal::testing::{alter_a_contract, rewrite, three_levels};
use dezent_ledger::testing::{Postgres, catch_up, settings};
use dezent_ledger::{Ledger, Location};
use dezent_market::Rules;
use serde_json::{Value, json};

use crate::common::{Expect, dezent};

const FIRST_PERIOD: u64 = 3_400_000_002;

/// Trades for ten periods on three levels, in one state directory.
pub fn trade(state_dir: &Path) -> dezent_journal::testing::Market {
    let start = jiff::Timestamp::from_second(1_700_000_000).unwrap();
    let mut market = three_levels([state_dir; 4], Rules::default(), start);
    market.run(10);
    market
}

pub fn audit(state_dir: &Path) -> std::process::Command {
    let mut command = dezent(["audit", "--json", "--state"]);
    command.arg(state_dir);
    command
}

fn only_fault(mut audit: std::process::Command) -> Value {
    let result: Value = serde_json::from_slice(&audit.exits(1).stdout).unwrap();
    assert_eq!(result["ok"], false);
    assert_eq!(result["faults"].as_array().unwrap().len(), 1, "{result}");
    result["faults"][0].clone()
}

async fn change(location: &Location, sql: &str) {
    let mut ledger = Ledger::open(location).await.unwrap();
    let mut transaction = ledger.write().await.unwrap();
    transaction.execute(sql, &[]).await.unwrap();
    transaction.commit().await.unwrap();
}

#[test]
fn a_running_market_passes_and_an_altered_contract_does_not() {
    let dir = tempfile::tempdir().unwrap();
    let market = trade(dir.path());
    let result = audit(dir.path()).json();
    let found = ["ok", "periods", "contracts", "faults"].map(|key| result[key].clone());
    assert_eq!(found, [json!(true), json!(10), json!(40), json!([])]);

    drop(market);
    let place = alter_a_contract(dir.path());
    let fault = only_fault(audit(dir.path()));
    assert_eq!((&fault["group"], &fault["period"]), (&json!(place.group), &json!(FIRST_PERIOD)));
    let text = dezent(["audit", "--state"]).arg(dir.path()).exits(1).stdout;
    let line = format!("FAULT group \"{}\", period {FIRST_PERIOD}: contract 1", place.group);
    assert!(String::from_utf8(text).unwrap().contains(&line));
}

#[test]
fn a_damaged_byte_is_named_by_group_and_period() {
    let dir = tempfile::tempdir().unwrap();
    drop(trade(dir.path()));
    let segment = dir.path().join("journal/0000000001.journal");
    let mut bytes = std::fs::read(&segment).unwrap();
    *bytes.iter_mut().nth_back(3).unwrap() ^= 1;
    std::fs::write(segment, bytes).unwrap();
    let fault = only_fault(audit(dir.path()));
    assert!(fault["group"].is_string() && fault["period"] == FIRST_PERIOD + 9, "{fault}");
}

#[tokio::test]
async fn the_ledger_in_a_state_directory_is_audited_too() {
    let dir = tempfile::tempdir().unwrap();
    let (_market, location) = (trade(dir.path()), Location::in_state_dir(dir.path()));
    let mut copier = catch_up(settings(dir.path(), location.clone())).await.unwrap();
    while copier.sum_up(true).await.unwrap() {}
    assert_eq!(audit(dir.path()).json()["ledger"]["contracts"], 40);

    change(&location, "UPDATE sums SET savings_mct = 7 WHERE group_name = 'south'").await;
    let fault = only_fault(audit(dir.path()));
    let place = ["source", "group", "quarter_hour"].map(|key| fault[key].clone());
    assert_eq!(place, ["ledger", "south", "2023-11-14T22:00:00Z"]);
}

#[tokio::test]
async fn a_journal_that_ends_before_its_ledger_is_a_fault_unless_it_is_a_backup() {
    let dir = tempfile::tempdir().unwrap();
    drop(trade(dir.path()));
    catch_up(settings(dir.path(), Location::in_state_dir(dir.path()))).await.unwrap();
    let last = FIRST_PERIOD + 9;
    rewrite(dir.path(), |place, _| place.period.is_none_or(|period| period.0 < last));

    let result: Value = serde_json::from_slice(&audit(dir.path()).exits(1).stdout).unwrap();
    let periods: Vec<_> =
        result["faults"].as_array().unwrap().iter().map(|f| f["period"].clone()).collect();
    assert_eq!(periods, [last; 4]);
    dezent_journal::StateDir::lock(dir.path()).unwrap().mark_as_backup().unwrap();
    audit(dir.path()).exits(0);
}

#[tokio::test]
async fn a_database_is_audited_without_its_journals() {
    let (dir, mut postgres) = (tempfile::tempdir().unwrap(), Postgres::start());
    let url = postgres.url();
    let audit = || dezent(["audit", "--json", "--database", &url]);
    audit().is_refused(&["holds no ledger"]);
    trade(dir.path());
    catch_up(settings(dir.path(), postgres.location())).await.unwrap();
    assert_eq!(audit().json()["contracts"], 40);

    let sql = format!(
        "UPDATE records SET prices = '\\x07'
         WHERE group_name = 'north' AND time_ms = {FIRST_PERIOD} * 500 AND contracts = 1"
    );
    change(&postgres.location(), &sql).await;
    let fault = only_fault(audit());
    assert_eq!((&fault["group"], &fault["period"]), (&json!("north"), &json!(FIRST_PERIOD)));

    postgres.stop();
    let message = String::from_utf8(audit().exits(1).stderr).unwrap();
    assert!(message.contains("cannot open the ledger") && !message.contains(Postgres::PASSWORD));
}

#[test]
fn bad_input_is_named() {
    let empty = tempfile::tempdir().unwrap();
    audit(empty.path()).is_refused(&["holds no journal"]);
    dezent(["audit"]).is_refused(&["--state", "--database"]);
    dezent(["audit", "--database", "mysql://db"]).is_refused(&["postgres://"]);
}
