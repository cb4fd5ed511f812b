//! SQLite needs no folder but the state directory.

use std::fs::File;
use std::time::SystemTime;

use dezent_ledger::Location;
use tempfile::TempDir;

use super::GROUP;
use crate::common::Expect;
use crate::ledger::number;
use crate::process::eventually;
use crate::site::Site;

#[test]
fn no_temporary_file_is_made_outside_the_state_directory() {
    // SQLite unlinks such a file at once, but the folder's time tells.
    let elsewhere = TempDir::new().unwrap();
    File::open(&elsewhere).unwrap().set_modified(SystemTime::UNIX_EPOCH).unwrap();
    let runner = vec!["env".to_owned(), format!("TMPDIR={}", elsewhere.path().display())];
    let site = Site::start_through(runner, TempDir::new().unwrap(), GROUP);
    let _agents = [site.agent("bakery", 1_000), site.agent("roof", -300)];
    let ledger = Location::in_state_dir(&site.state());
    // The server makes the tables, and not this process.
    eventually("a statement", || {
        site.command(["statement", "--config", "dezent.toml", "--member", "roof"])
            .output()
            .unwrap()
            .status
            .success()
            .then_some(())
    });
    eventually("a contract", || {
        (number(&ledger, "SELECT count(*) FROM contracts") > 0).then_some(())
    });
    site.command(["backup", "--state", "state", "copy"]).exits(0);
    site.command(["audit", "--state", "copy"]).exits(0);
    assert_eq!(elsewhere.path().metadata().unwrap().modified().unwrap(), SystemTime::UNIX_EPOCH);
}
