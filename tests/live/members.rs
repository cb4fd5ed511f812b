//! A community's members, from its spreadsheet.

use serde_json::Value;

use crate::common::Expect;
use crate::process::eventually;
use crate::site::Site;

const GROUPS: &str =
    "[[group]]\nname = \"north\"\nlevel = 1\n[[group]]\nname = \"south\"\nlevel = 1\n";

fn listed(site: &Site, group: &str, key: &str) -> Vec<Value> {
    let list = site.command(["member", "list", "--json", "--group", group]).json();
    list["members"].as_array().unwrap().iter().map(|member| member[key].clone()).collect()
}

#[test]
fn one_file_fills_all_groups_or_none_and_nobody_trades_for_a_member_without_an_agent() {
    let mut site = Site::start(GROUPS);
    let add = |site: &Site, rows: &str| {
        let text = format!("Our members\nName;Gruppe;Zählpunkt;Agent;Telefon\n{rows}");
        std::fs::write(site.dir.path().join("members.csv"), text).unwrap();
        site.command(["member", "add", "--csv", "members.csv", "--since", "2025-01-01"])
    };
    add(&site, "ann;north;A1\nbob;west;B1\n").is_refused(&["no group \"west\""]);
    add(&site, "ann;north;A1\nbob;south;B1\neve;south;B1\n").is_refused(&["belongs to \"bob\""]);
    assert!(listed(&site, "north", "name").is_empty());

    let added = add(&site, "ann;North;A1;;0664 1\nbob;south;B1;ja\n").exits(0);
    let tokens = String::from_utf8(added.stdout).unwrap();
    assert!(tokens.starts_with("name,token\nbob,dz1_") && tokens.lines().count() == 2, "{tokens}");
    assert!(String::from_utf8(added.stderr).unwrap().contains("left out 1 column: \"Telefon\""));
    assert_eq!(listed(&site, "north", "since"), ["2025-01-01T00:00:00Z"]);

    site.server.stop();
    site.restart();
    assert_eq!(listed(&site, "north", "standing"), ["no token"]);
    let mut stranger = site.command(["agent", "--member", "ann", "--group", "north"]);
    let refused = stranger.args(["--server", &site.address, "--watts", "500"]).exits(1);
    assert!(String::from_utf8(refused.stderr).unwrap().contains("dezent member token"));

    for (has_agent, standing) in [("yes", "invited"), ("no", "locked out")] {
        site.command(["member", "set", "ann", "--group", "north", "--agent", has_agent]).exits(0);
        assert_eq!(listed(&site, "north", "standing"), [standing]);
    }
}

#[test]
fn check_says_on_both_sides_that_sharing_stops_at_a_ledgers_edge() {
    let town = Site::top("town", 2);
    assert!(!town.command(["check"]).text().contains("the meter call stops"));
    let street = town.child("town", "street", 1);
    let checked = street.command(["check"]).text();
    assert!(checked.contains("stops at \"street\", because its parent \"town\""), "{checked}");
    eventually("the town to see its child", || {
        town.command(["check"]).text().contains("stops at \"town\", because a child").then_some(())
    });
}
