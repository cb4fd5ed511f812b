//! Copies of a ledger, which must not pass for it.

use std::fs;
use std::process::Command;

use dezent_journal::Claims;
use dezent_ledger::testing::Postgres;

use super::operator::{CONFIG, config, dump};
use crate::common::Expect;
use crate::process::eventually;
use crate::site::{Site, block_on};

fn psql(postgres: &Postgres, sql: &str) {
    postgres.client("psql").args(["--set=ON_ERROR_STOP=1", "-c", sql]).exits(0);
}

/// A running server with January's readings, which has met its database.
fn site_on(postgres: &Postgres) -> Site {
    let site = Site::start(&config("main", Some(postgres)));
    site.fill_january();
    eventually("the database to be noted", || Claims::load(&site.state()).unwrap().database_run);
    site
}

#[test]
fn no_command_takes_a_copy_for_the_ledger_or_changes_its_place() {
    let postgres = Postgres::start();
    let mut site = site_on(&postgres);
    site.server.stop();
    let place = || Claims::load(&site.state()).unwrap().ledger;
    let (before, dump) = (place(), dump(&postgres));
    psql(&postgres, "CREATE DATABASE look");
    let look = format!("{}/look", postgres.url().rsplit_once('/').unwrap().0);
    postgres.client_for("psql", &look).arg("--file").arg(dump.path().join("dump.sql")).exits(0);

    let both = ["--state", "state", "--database", &look];
    site.closing("2025-01").args(both).is_refused(&["may be a copy"]);
    site.run("statement").args(both).is_refused(&["may be a copy"]);
    site.run("statement --database").arg(&look).exits(0);

    psql(
        &postgres,
        &format!("CREATE ROLE clerk LOGIN PASSWORD '{}' IN ROLE dezent", Postgres::PASSWORD),
    );
    let as_clerk = postgres.url().replace("//dezent:", "//clerk:");
    assert_eq!(site.close("2025-01", &["--database", &as_clerk]), [1, 2]);
    assert!(site.state().join("closed.sqlite").exists());
    assert_eq!(place(), before);

    // As in a dump of 0.1.0, nothing names the state directory or shows the restore.
    psql(
        &postgres,
        "UPDATE groups SET identity = NULL, state_dir = NULL, table_oid = NULL;
         DELETE FROM billed; DELETE FROM statements; DELETE FROM closed_months",
    );
    site.run("statement --database").arg(postgres.url()).exits(0);
    assert_eq!(
        super::number(
            &postgres.location(),
            "SELECT count(*) FROM statements WHERE number IN (1, 2)"
        ),
        2
    );
}

#[test]
fn a_database_that_is_restored_from_its_files_does_not_vouch_for_a_backup() {
    let mut postgres = Postgres::start();
    let mut site = site_on(&postgres);
    drop(block_on(site.member("revoked")));
    site.back_up();
    let (data, saved) = (postgres.data(), site.dir.path().join("base"));
    postgres.stop();
    // Postgres tells a file's age in whole seconds, and the copy must be younger than its original.
    let stopped = jiff::Timestamp::now();
    eventually("a second to pass", || {
        (stopped.duration_until(jiff::Timestamp::now()).as_secs() > 0).then_some(())
    });
    Command::new("cp").arg("-a").args([&data, &saved]).exits(0);
    let warning = String::from_utf8(site.run("member revoke revoked").exits(0).stderr).unwrap();
    assert!(warning.contains("dezent backup"), "{warning}");

    site.lose_state();
    fs::remove_dir_all(&data).unwrap();
    fs::rename(&saved, &data).unwrap();
    postgres.restart();
    site.restart();
    site.server.logs("dezent confirm-restore");
    site.closing("2025-01").args(CONFIG).is_refused(&["dezent confirm-restore"]);
    site.run("confirm-restore").exits(0);
    assert_eq!(site.close("2025-01", CONFIG), [1, 2]);
}

#[test]
fn an_old_file_goes_once_it_has_moved_and_holds_up_a_close_while_only_it_has_readings() {
    let postgres = Postgres::start();
    let mut site = Site::start(&config("main", None));
    site.fill_january();
    site.server.stop();
    site.back_up();
    site.run("ledger move --to").arg(postgres.url()).exits(0);
    site.reconfigure(&config("main", Some(&postgres)));
    site.run("ledger move --to").arg(postgres.url()).is_refused(&["already"]);
    site.restart();

    site.lose_state();
    let file = site.state().join("ledger.sqlite");
    site.run("statement").args(CONFIG).exits(0);
    assert!(file.exists(), "a command may have been given the backup itself");
    site.restart();
    eventually("the old file to go", || (!file.exists()).then_some(()));
    site.run("confirm-restore").exits(0);

    // As 0.1.0 left things when `database` was set.
    fs::copy(site.dir.path().join("backup/ledger.sqlite"), &file).unwrap();
    psql(&postgres, "DELETE FROM reading_runs");
    site.closing("2025-01").args(CONFIG).is_refused(&["import them again"]);
    site.run("readings import ann.csv --member ann").args(CONFIG).exits(0);
    assert_eq!(site.close("2025-01", CONFIG), [1, 2]);
}
