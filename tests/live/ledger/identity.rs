//! Whose ledger it is: strangers, new databases and new names.

use std::path::Path;
use std::process::Command;

use dezent_ledger::testing::Postgres;

use super::operator::{CONFIG, config, does_not_start, folder_with, wait_for};
use super::{agents, in_journal, in_ledger, number, rows};
use crate::common::{Expect, dezent};
use crate::process::{Process, eventually};
use crate::site::Site;

const FOREIGN: &str = "is another server's";

fn settings_and_members(postgres: &Postgres) -> impl PartialEq + std::fmt::Debug + use<> {
    let groups =
        "SELECT group_name, identity, time_zone, currency, retention_ms FROM groups ORDER BY 1";
    [groups, "SELECT * FROM members ORDER BY 1, 2"]
        .map(|sql| rows(&postgres.location(), sql).unwrap())
}

#[test]
fn a_stranger_of_the_same_name_changes_nothing_and_an_heir_needs_the_operators_word() {
    let mut postgres = Postgres::start();
    let mut first = Site::start(&config("main", Some(&postgres)));
    first.run("member add ann").exits(0);
    wait_for(&postgres, "members");
    let before = settings_and_members(&postgres);
    let other = format!(
        "retention = \"1d\"\n{}",
        config("main", Some(&postgres)).replace("Berlin", "Oslo")
    );
    let heir = folder_with(&other);
    does_not_start(&heir, FOREIGN);
    dezent(["ledger", "adopt"]).current_dir(&heir).is_refused(&["stop that one first"]);
    first.server.stop();

    postgres.stop();
    let mut unseen = Site::start(&other);
    unseen.run("member add ann").exits(0);
    unseen.run("member add eve").exits(0);
    postgres.restart();
    assert_eq!(unseen.server.wait(), Some(1));
    unseen.server.logs(FOREIGN);
    unseen.run("statement").args(CONFIG).is_refused(&[FOREIGN]);
    assert_eq!(settings_and_members(&postgres), before);
    first.restart();
    first.server.stop();

    dezent(["ledger", "adopt"]).current_dir(&heir).exits(0);
    let heir = Site::start_in(heir, &other);
    assert!(heir.run("member list").text().contains("ann"));
}

#[test]
fn a_released_ledger_knows_its_state_directory_and_its_backups_and_no_other() {
    let (postgres, stored) =
        (Postgres::start(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored/1"));
    postgres
        .client("psql")
        .args(["--set=ON_ERROR_STOP=1", "--file"])
        .arg(stored.join("tree.sql"))
        .exits(0);
    let identities = || number(&postgres.location(), "SELECT count(identity) FROM groups");
    let stranger = folder_with(&config("north", Some(&postgres)));
    let version = || {
        postgres.client("psql").args(["-Atc", "SELECT max(version) FROM ledger_versions"]).text()
    };
    let checked = dezent(["check"]).current_dir(&stranger).exits(1).stdout;
    assert!(String::from_utf8(checked).unwrap().contains(FOREIGN));
    assert_eq!(version().trim(), "4", "servers of that release must be able to go on");
    does_not_start(&stranger, FOREIGN);
    assert_eq!(identities(), 0);
    let with_its_file = folder_with(&config("north", None));
    let state = with_its_file.path().join("state");
    std::fs::create_dir(&state).unwrap();
    std::fs::copy(stored.join("tree/ledger.sqlite"), state.join("ledger.sqlite")).unwrap();
    assert_eq!(Process::start(dezent(["serve"]).current_dir(&with_its_file)).wait(), Some(1));
    does_not_start(&with_its_file, FOREIGN);

    for _original_and_backup in 0..2 {
        let own = folder_with(&config("north", Some(&postgres)));
        Command::new("cp")
            .arg("-r")
            .arg(stored.join("tree"))
            .arg(own.path().join("state"))
            .exits(0);
        dezent(["statement"]).args(CONFIG).current_dir(&own).exits(0);
        assert_eq!(identities(), 4);
    }
    does_not_start(&stranger, FOREIGN);
}

#[test]
fn a_ledger_goes_to_a_shared_database_and_back_only_by_a_move() {
    let postgres = Postgres::start();
    let mut neighbour = Site::start(&config("other", Some(&postgres)));
    let mut site = Site::start(&config("main", None));
    site.fill_january();
    assert_eq!(site.close("2025-01", CONFIG), [1, 2]);
    let move_there = format!("ledger move --to {}", postgres.url());
    site.run(&move_there).is_refused(&["another process is using"]);
    let trading = agents(&site);
    eventually("some periods", || (in_journal(&site.state()).len() > 16).then_some(()));
    drop(trading);
    site.server.stop();
    let books = |site: &Site| {
        let open = site
            .run("statement --json --group main --from 2025-02-01 --to 2100-01-01")
            .args(CONFIG)
            .json();
        (site.january(), open["statements"][0]["lines"].clone())
    };
    let before = books(&site);

    site.reconfigure(&config("main", Some(&postgres)));
    does_not_start(&site.dir, "dezent ledger move");
    site.run("statement").args(CONFIG).is_refused(&["dezent ledger move"]);
    site.run("audit").args(CONFIG).exits(1);
    site.run("ledger rebuild").is_refused(&["dezent ledger move"]);

    // A copy that differs from its original is taken back whole.
    let psql = |sql: &str| postgres.client("psql").args(["-c", sql]).exits(0);
    psql(
        "CREATE FUNCTION skip() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
          CREATE TRIGGER skip BEFORE INSERT ON statements FOR EACH ROW EXECUTE FUNCTION skip()",
    );
    site.run(&move_there).exits(1);
    for table in ["groups", "members", "records"] {
        let sql = format!("SELECT count(*) FROM {table} WHERE group_name = 'main'");
        assert_eq!(number(&postgres.location(), &sql), 0, "{table}");
    }
    psql("DROP TRIGGER skip ON statements");

    assert!(!site.run(&move_there).text().contains(Postgres::PASSWORD));
    assert_eq!(books(&site), before);
    site.run("audit").args(CONFIG).exits(0);
    site.run("readings import ann.csv --member ann --state state")
        .is_refused(&["the ledger is at postgres://"]);
    assert!(!site.state().join("ledger.sqlite").exists());
    site.restart();
    assert_eq!(site.close("2025-02", CONFIG), [3]);
    site.server.stop();

    site.reconfigure(&config("main", None));
    does_not_start(&site.dir, "the ledger is at postgres://");
    site.run("ledger rebuild").is_refused(&["may be whole", "--abandon-old-place"]);
    site.run(&format!("ledger move --to sqlite --database {}", postgres.url())).exits(0);
    assert_eq!(site.january(), before.0);
    assert_eq!(site.close("2025-03", &["--state", "state"]), [4]);
    site.run("audit").args(CONFIG).exits(0);
    assert_eq!(
        number(&postgres.location(), "SELECT count(*) FROM records WHERE group_name = 'main'"),
        0
    );
    neighbour.server.stop();
    neighbour.run("audit").args(CONFIG).exits(0);
}

#[test]
fn a_rename_is_refused_and_a_group_that_is_left_out_still_gets_its_periods_billed() {
    let mut postgres = Postgres::start();
    let mut site = Site::start(&config("main", Some(&postgres)));
    let trading = agents(&site);
    wait_for(&postgres, "contracts");
    postgres.stop();
    let copied = in_journal(&site.state()).len();
    eventually("a backlog", || (in_journal(&site.state()).len() > copied + 16).then_some(()));
    drop(trading);
    site.server.stop();

    site.reconfigure(&config("renamed", Some(&postgres)));
    does_not_start(&site.dir, "cannot be renamed");
    postgres.restart();
    let faults = String::from_utf8(site.run("audit").args(CONFIG).exits(1).stdout).unwrap();
    assert!(faults.contains("the ledger lacks them"), "{faults}");

    postgres.stop();
    let renamed = config("renamed", Some(&postgres));
    site.reconfigure(&format!("{renamed}[[group]]\nname = \"main\"\nlevel = 1\n"));
    site.restart();
    site.server.stop();
    site.reconfigure(&renamed);
    postgres.restart();
    site.restart();
    site.server.stop();
    assert_eq!(
        in_ledger(&postgres).into_iter().collect::<std::collections::BTreeSet<_>>(),
        in_journal(&site.state())
    );
    site.run("audit").args(CONFIG).exits(0);
}
