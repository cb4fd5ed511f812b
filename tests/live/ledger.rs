//! Servers that write to a real Postgres, while it and they fail.

mod copies;
mod identity;
pub mod operator;
mod restores;

use std::collections::BTreeSet;
use std::path::Path;

use dezent_journal::Reader;
use dezent_ledger::testing::Postgres;
use dezent_ledger::{Ledger, Location, Row};
use serde_json::Value;
use tempfile::TempDir;

use crate::common::{Expect, dezent};
use crate::process::{Process, Signal, eventually};
use crate::site::{Site, block_on, levels};

fn rows(location: &Location, sql: &str) -> Option<Vec<Row>> {
    block_on(async {
        let mut ledger = Ledger::open(location).await.ok()?;
        Some(ledger.read().await.unwrap().rows(sql, &[]).await.unwrap())
    })
}

/// Zero while there is no ledger yet.
pub fn number(location: &Location, sql: &str) -> u64 {
    rows(location, sql).and_then(|rows| rows[0].get::<Option<u64>>(0).unwrap()).unwrap_or(0)
}

fn contracts(postgres: &Postgres) -> u64 {
    number(&postgres.location(), "SELECT count(*) FROM contracts")
}

/// The number and checksum of each record of a period.
fn in_journal(state_dir: &Path) -> BTreeSet<(u64, u32)> {
    let mut reader = Reader::from_start(state_dir).unwrap();
    let frames = std::iter::from_fn(|| reader.next_frame().unwrap());
    let of_periods = frames.filter(|frame| frame.place.period.is_some());
    of_periods.map(|frame| (frame.place.number.0, frame.checksum())).collect()
}

fn in_ledger(postgres: &Postgres) -> Vec<(u64, u32)> {
    let sql = "SELECT record, checksum FROM records ORDER BY serial";
    let mark = |row: &Row| (row.get(0).unwrap(), row.get::<i64>(1).unwrap() as u32);
    rows(&postgres.location(), sql).unwrap().iter().map(mark).collect()
}

fn config(postgres: &Postgres) -> String {
    let (url, group) = (postgres.url(), "[[group]]\nname = \"street\"\nlevel = 1\n");
    format!("http_listen = \"127.0.0.1:0\"\ndatabase = \"{url}\"\n{group}")
}

/// A buyer and a seller.
fn agents(site: &Site) -> [Process; 2] {
    let agents = [site.agent("bakery", 1_000), site.agent("roof", -300)];
    trades(&agents);
    agents
}

fn trades([buyer, _]: &[Process; 2]) {
    buyer.prints("trade", |told| levels(told) == [1] && told["is_final"] == true);
}

fn wait_for_a_backlog(site: &Site) {
    site.wait_for_metric("dezent_ledger_backlog_records", |records| records >= 16.0);
}

fn audit(postgres: &Postgres, site: &Site) -> Value {
    dezent(["audit", "--json", "--database", &postgres.url(), "--state"]).arg(site.state()).json()
}

#[test]
fn the_demos_summary_is_in_the_ledger_at_32_bytes_a_member_and_period() {
    let (postgres, state) = (Postgres::start(), TempDir::new().unwrap());
    let on_postgres =
        "SELECT CAST(sum(pg_total_relation_size(inhrelid)) AS BIGINT) FROM pg_inherits
                       WHERE inhparent = 'records'::regclass";
    let on_sqlite = "SELECT sum(pgsize) FROM dbstat WHERE name LIKE '%records%'";
    let ledgers = [
        (["--database", &postgres.url()], postgres.location(), on_postgres),
        (
            ["--state", state.path().to_str().unwrap()],
            Location::in_state_dir(state.path()),
            on_sqlite,
        ),
    ];
    for (flags, location, bytes) in ledgers {
        let summary =
            dezent(["demo", "paper", "--for", "10s", "--port", "0", "--json"]).args(flags).json();
        let (first, last) = (&summary["first_period"], &summary["last_period"]);
        let watts = format!(
            "SELECT CAST(sum(watts) AS BIGINT) FROM contracts
             WHERE kind <> 'bridge' AND period BETWEEN {first} AND {last}"
        );
        let kwh = number(&location, &watts) as f64 / 7_200_000.0;
        assert!(kwh > 0.0 && (kwh - summary["traded_kwh"].as_f64().unwrap()).abs() < 1e-9, "{kwh}");

        let periods = "SELECT count(DISTINCT time_ms) FROM records WHERE contracts > 0";
        let per_member = number(&location, bytes) / (3_000 * number(&location, periods));
        assert!((8..32).contains(&per_member), "{per_member} bytes in {location}");
        assert_eq!(dezent(["audit", "--json"]).args(flags).json()["ok"], true);
    }
}

#[test]
fn the_ledger_equals_the_journal_after_postgres_stopped_and_the_group_died_catching_up() {
    let mut postgres = Postgres::start();
    let mut site = Site::start(&config(&postgres));
    let agents = agents(&site);
    eventually("a contract in the ledger", || (contracts(&postgres) > 0).then_some(()));
    let statement =
        dezent(["statement", "--json", "--member", "bakery", "--database", &postgres.url()]).json();
    assert!(statement.to_string().contains("\"level\":1"), "the running quarter hour: {statement}");

    postgres.stop();
    wait_for_a_backlog(&site);
    trades(&agents);

    // The lock stops the batch halfway, with its cursor moved and its rows not yet in.
    site.server.signal(Signal::STOP);
    postgres.restart();
    let (runtime, location) = (tokio::runtime::Runtime::new().unwrap(), postgres.location());
    let mut ledger = runtime.block_on(Ledger::open(&location)).unwrap();
    let mut lock = runtime.block_on(ledger.write()).unwrap();
    runtime.block_on(lock.script("LOCK TABLE records IN SHARE MODE")).unwrap();
    site.server.signal(Signal::CONT);
    let waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted";
    eventually("the catch-up to begin", || (number(&location, waiting) > 0).then_some(()));
    site.server.kill();
    assert!(!site.server.log().contains(Postgres::PASSWORD));
    runtime.block_on(lock.commit()).unwrap();
    assert!(in_ledger(&postgres).len() + 16 <= in_journal(&site.state()).len());

    site.restart();
    trades(&agents);
    site.server.stop();
    assert_eq!(in_ledger(&postgres), Vec::from_iter(in_journal(&site.state())));
    let audit = audit(&postgres, &site);
    assert_eq!(audit["ledger"]["contracts"], audit["contracts"]);
}

#[test]
fn a_frozen_postgres_holds_up_neither_trade_nor_a_stop() {
    let mut postgres = Postgres::start();
    let mut site = Site::start(&config(&postgres));
    let agents = agents(&site);
    eventually("a contract in the ledger", || (contracts(&postgres) > 0).then_some(()));
    postgres.freeze();
    wait_for_a_backlog(&site);
    trades(&agents);
    site.server.stop();
    site.server.logs("the ledger lacks");

    site.restart();
    trades(&agents);
    postgres.thaw();
    let journaled = in_journal(&site.state()).len();
    eventually("the catch-up", || (in_ledger(&postgres).len() >= journaled).then_some(()));
    site.server.stop();
    assert_eq!(in_ledger(&postgres), Vec::from_iter(in_journal(&site.state())));
}

#[test]
fn a_group_trades_on_beside_a_newer_ledger() {
    let postgres = Postgres::start();
    block_on(async {
        let mut ledger = Ledger::create(&postgres.location()).await.unwrap();
        let mut transaction = ledger.write().await.unwrap();
        transaction.script("INSERT INTO ledger_versions VALUES (999)").await.unwrap();
        transaction.commit().await.unwrap();
    });
    let mut site = Site::start(&config(&postgres));
    site.server.logs("leaves the ledger alone");
    agents(&site);
    site.server.stop();
}

#[test]
fn a_backup_takes_over_from_a_dead_machine_only_and_for_good() {
    let postgres = Postgres::start();
    let mut old = Site::start(&config(&postgres));
    let mut on_old = agents(&old);
    let new_machine = TempDir::new().unwrap();
    dezent(["backup", "--state"]).arg(old.state()).arg(new_machine.path().join("state")).exits(0);

    let twin = TempDir::new().unwrap();
    dezent(["backup", "--state"]).arg(old.state()).arg(twin.path().join("state")).exits(0);
    assert_eq!(Site::start_in(twin, &config(&postgres)).server.wait(), Some(1));

    let _newcomer = old.agent("newcomer", 40);
    let billed = "SELECT count(*) FROM contracts WHERE buyer = 'newcomer'";
    eventually("a later contract", || (number(&postgres.location(), billed) > 0).then_some(()));
    old.server.kill();
    on_old.iter_mut().for_each(Process::kill);
    let from_old = in_ledger(&postgres);

    let mut new = Site::start_in(new_machine, &config(&postgres));
    new.server.logs("the roster has taken over changes");
    let (before, _on_new) = (contracts(&postgres), (agents(&new), new.agent("next", 50)));
    let billed = "SELECT min(buyer_account) FROM contracts WHERE buyer = 'next'";
    eventually("a new member's own account", || {
        (number(&postgres.location(), billed) == 19).then_some(())
    });
    assert!(contracts(&postgres) > before && in_ledger(&postgres).starts_with(&from_old));

    old.server = Process::start(&mut old.command(["serve"]));
    assert_eq!(old.server.wait(), Some(1));
    old.server.logs("another process trades");
    new.server.stop();
    assert_eq!(audit(&postgres, &new)["ok"], true);
}

#[test]
fn a_demo_fails_if_its_only_books_are_incomplete() {
    let mut postgres = Postgres::start();
    let mut demo =
        Process::start(&mut dezent(["demo", "--port", "0", "--database", &postgres.url()]));
    eventually("trade", || {
        demo.stdout().iter().any(|line| line.contains("traded on")).then_some(())
    });
    postgres.stop();
    let shown = demo.stdout().len();
    eventually("trade without the database", || (demo.stdout().len() > shown + 1).then_some(()));
    demo.signal(crate::process::Signal::TERM);
    assert_eq!(demo.wait(), Some(1));
    assert!(demo.log().contains("without --state they are lost"), "{}", demo.log());
}
