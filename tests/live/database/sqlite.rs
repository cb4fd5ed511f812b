//! SQLite needs no folder but the state directory.

use dezent_ledger::Location;
use tempfile::TempDir;

use super::GROUP;
use crate::common::Expect;
use crate::ledger::number;
use crate::process::eventually;
use crate::site::Site;

#[test]
fn the_ledger_statements_and_backups_work_where_no_temporary_file_can_be_made() {
    // It looks writable and takes no file, even from root. So SQLite tries no other folder.
    let runner = ["env", "TMPDIR=/proc/self/fd"].map(String::from).to_vec();
    let site = Site::start_through(runner, TempDir::new().unwrap(), GROUP);
    let _agents = [site.agent("bakery", 1_000), site.agent("roof", -300)];
    let ledger = Location::in_state_dir(&site.state());
    eventually("a contract", || {
        (number(&ledger, "SELECT count(*) FROM contracts") > 0).then_some(())
    });
    site.command(["backup", "--state", "state", "copy"]).exits(0);
    site.command(["audit", "--state", "copy"]).exits(0);
    site.command(["statement", "--config", "dezent.toml", "--member", "roof"]).exits(0);
    assert!(!site.server.log().contains("the journal keeps every record"));
}
