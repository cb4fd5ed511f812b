//! What an operator does with a site's books, and with the database behind them.

use std::fs;
use std::process::Command;

use dezent_ledger::testing::Postgres;
use serde_json::Value;
use tempfile::TempDir;

use super::number;
use crate::common::{Expect, dezent};
use crate::process::{Process, eventually};
use crate::site::Site;

pub const CONFIG: &[&str] = &["--config", "dezent.toml"];
pub const METER: &str = "DE0007431";

/// One group that trades alone.
pub fn config(group: &str, postgres: Option<&Postgres>) -> String {
    let database = postgres.map(|it| format!("database = \"{}\"\n", it.url())).unwrap_or_default();
    format!("{database}timezone = \"Europe/Berlin\"\n[[group]]\nname = \"{group}\"\nlevel = 1\n")
}

/// A folder with this config, in which no server has run.
pub fn folder_with(config: &str) -> TempDir {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("dezent.toml"), format!("listen = \"127.0.0.1:0\"\n{config}"))
        .unwrap();
    folder
}

/// Neither `serve` nor `check` takes the config in `folder`, and both say why.
#[track_caller]
pub fn does_not_start(folder: &TempDir, cause: &str) {
    let mut server = Process::start(dezent(["serve"]).current_dir(folder));
    assert_eq!(server.wait(), Some(1));
    server.logs(cause);
    let checked = String::from_utf8(dezent(["check"]).current_dir(folder).exits(1).stdout).unwrap();
    assert!(checked.contains(cause), "{checked}");
}

pub fn dump(postgres: &Postgres) -> TempDir {
    let folder = TempDir::new().unwrap();
    postgres.client("pg_dump").arg("--file").arg(folder.path().join("dump.sql")).exits(0);
    folder
}

pub fn empty(postgres: &Postgres) {
    let sql = "DROP SCHEMA public CASCADE; CREATE SCHEMA public";
    // A server's transaction may make it lose a deadlock.
    eventually("an empty database", || {
        postgres.client("psql").args(["-c", sql]).output().unwrap().status.success().then_some(())
    });
}

pub fn restore(postgres: &Postgres, dump: &TempDir) {
    empty(postgres);
    let mut psql = postgres.client("psql");
    psql.args(["--set=ON_ERROR_STOP=1", "--file"]).arg(dump.path().join("dump.sql")).exits(0);
}

pub fn wait_for(postgres: &Postgres, count: &str) {
    let sql = format!("SELECT count(*) FROM {count}");
    eventually(count, || (number(&postgres.location(), &sql) > 0).then_some(()));
}

impl Site {
    /// `line` has no quoted words.
    pub fn run(&self, line: &str) -> Command {
        let mut command = self.command([]);
        command.args(line.split(' '));
        command
    }

    pub fn reconfigure(&self, config: &str) {
        let text = format!("listen = \"{}\"\n{config}", self.address);
        fs::write(self.dir.path().join("dezent.toml"), text).unwrap();
    }

    pub fn back_up(&self) {
        self.run("backup --state state backup").exits(0);
    }

    /// Kills the server, and puts the backup in its state directory's place.
    pub fn lose_state(&mut self) {
        self.server.kill();
        fs::remove_dir_all(self.state()).unwrap();
        Command::new("cp").args(["-a", "backup", "state"]).current_dir(&self.dir).exits(0);
    }

    /// "ann" has drawn 24 kWh on the last day of January 2025, and "bob" stays on without a meter.
    pub fn fill_january(&self) {
        self.run(&format!("member add ann --since 2025-01-31 --meter {METER}")).exits(0);
        self.run("member add bob --since 2025-01-31").exits(0);
        self.run("member end ann --at 2025-02-01").exits(0);
        let hours = (0..24).map(|hour| format!("2025-01-31T{hour:02}:00+01:00,1\n"));
        let export = format!("start,import kWh\n{}", hours.collect::<String>());
        fs::write(self.dir.path().join("ann.csv"), export).unwrap();
        eventually("the readings to be taken", || {
            let mut import = self.run("readings import ann.csv --member ann --config dezent.toml");
            import.output().unwrap().status.success().then_some(())
        });
    }

    pub fn closing(&self, month: &str) -> Command {
        let close = "statement --close --accept-unsettled --fee-ct 3100 --json --group main";
        self.run(&format!("{close} --month {month}"))
    }

    /// Returns the statements' numbers.
    pub fn close(&self, month: &str, books: &[&str]) -> Vec<u64> {
        let closed = self.closing(month).args(books).json();
        let members = closed["statements"][0]["books"]["members"].as_array().unwrap();
        members.iter().filter_map(|member| member["number"].as_u64()).collect()
    }

    pub fn january(&self) -> Value {
        self.run("statement --json --group main --month 2025-01 --config dezent.toml").json()
    }
}
