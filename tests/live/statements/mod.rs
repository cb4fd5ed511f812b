//! An operator's books: from meter files to closed statements, through the binary.

mod audit;
mod closing;
mod memory;
pub mod office;
mod readings;
mod year;

use dezent_client::{StatementFormat, Target};
use dezent_journal::testing::three_levels;
use dezent_ledger::Location;
use dezent_ledger::testing::{catch_up, settings};
use dezent_market::Rules;
use serde_json::Value;
use tempfile::TempDir;

use crate::common::{Expect, dezent};
use crate::site::{Site, block_on, seat};

#[test]
fn a_member_gets_the_same_frozen_statement_as_the_operator() {
    let dir = TempDir::new().unwrap();
    let state = dir.path().join("state");
    let rules = Rules { period: "15m".parse().unwrap(), ..Rules::default() };
    three_levels([state.as_path(); 4], rules, "2026-01-31T21:30Z".parse().unwrap()).run(8);
    block_on(catch_up(settings(&state, Location::in_state_dir(&state)))).unwrap();
    let january = |args: &[&str]| {
        dezent(["statement", "--month", "2026-01", "--json"])
            .args(args)
            .arg("--state")
            .arg(&state)
            .json()
    };
    january(&["--group", "region", "--close", "--vat-percent", "19", "--fee-ct", "500"]);
    let frozen = january(&["--member", "works"]);

    let region = "timezone = \"Europe/Berlin\"\n[rules]\nperiod = \"15m\"\n[[group]]\nname = \"region\"\nlevel = 3\n";
    let site = Site::start_in(dir, region);
    let works = seat(Target::plain_text(site.address.parse().unwrap()), "works");
    let until = |to| {
        let asked = works.statement(
            &works.members()[0],
            Some("2026-01-01"),
            Some(to),
            StatementFormat::Json,
        );
        serde_json::from_str::<Value>(&block_on(asked).unwrap()).unwrap()
    };
    assert_eq!(until("2026-02-01"), frozen);
    assert_ne!(until("2026-02-02"), frozen);
}
