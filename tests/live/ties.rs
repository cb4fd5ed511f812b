//! Groups in different processes that trade over a tie line.

use serde_json::Value;

use crate::common::{Expect, dezent};
use crate::process::{Process, eventually};
use crate::site::{Site, levels};

fn group(name: &str, more: &str) -> String {
    format!("[[group]]\nname = \"{name}\"\nlevel = 1\n{more}\n")
}

fn tie(capacity_kw: u32, to: Option<&Site>) -> String {
    let address = to.map(|site| format!("address = \"{}\"", site.address)).unwrap_or_default();
    format!("[[tie]]\nbetween = [\"west\", \"east\"]\ncapacity_kw = {capacity_kw}\n{address}\n")
}

/// What an agent's line says that it got on level 1.
fn local_watts(told: &Value) -> u64 {
    let fills = told["fills"].as_array().unwrap().iter();
    fills.filter(|fill| fill["level"] == 1).map(|fill| fill["watts"].as_u64().unwrap()).sum()
}

fn is_tied(site: &Site) -> bool {
    let status = site.command(["status", "--json"]).output().unwrap().stdout;
    serde_json::from_slice::<Value>(&status).unwrap()["groups"][0]["ties"][0]["is_up"] == true
}

fn audit<const N: usize>(sites: [&mut Site; N]) -> Value {
    let mut audit = dezent(["audit", "--json"]);
    for site in sites {
        site.server.stop();
        audit.arg("--state").arg(site.state());
    }
    audit.json()
}

#[test]
fn two_trees_fill_their_tie_and_agree_after_either_is_killed() {
    // The lower of the two capacities counts.
    let mut east = Site::start(&(group("east", "") + &tie(20, None)));
    let mut west = Site::start(&(group("west", "") + &tie(25, Some(&east))));
    let (works, roofs) = (west.agent("works", 30_000), east.agent("roofs", -30_000));
    for site in [&mut east, &mut west] {
        works.prints("a full tie", |told| local_watts(told) == 20_000);
        site.server.kill();
        site.restart();
    }
    let in_a_row = |agent: &Process| {
        let lines = agent.json_lines();
        lines.iter().rev().take_while(|told| local_watts(told) == 20_000).count()
    };
    eventually("a full tie from one window to the next", || (in_a_row(&works) > 25).then_some(()));
    for agent in [&works, &roofs] {
        assert_eq!(agent.json_lines().iter().map(local_watts).max(), Some(20_000));
    }

    let audit = audit([&mut east, &mut west]);
    assert!(audit["ok"] == true && audit["ledger"]["deals"].as_u64() >= Some(2), "{audit}");
    let statement = west.command(["statement", "--state", "state", "--group", "west"]).text();
    assert!(statement.contains("the bridge to other groups"), "{statement}");
}

#[test]
fn tied_children_keep_trading_when_their_parent_is_killed() {
    let mut town = Site::top("town", 2);
    let parent = format!("parent = \"town\"\nparent_address = \"{}\"", town.address);
    let mut east = Site::start(&(group("east", &parent) + &tie(20, None)));
    let mut west = Site::start(&(group("west", &parent) + &tie(20, Some(&east))));
    let (works, _roofs) = (west.agent("works", 30_000), east.agent("roofs", -30_000));
    works.prints("trade through the parent", |told| levels(told).contains(&2));

    town.server.kill();
    let alone = works.prints("an outcome without the parent", |told| {
        told["is_final"] == true && !levels(told).contains(&2)
    });
    // By then every deal from before has ended.
    let later = alone["period"].as_u64().unwrap() + 30;
    works.prints("a new deal", |told| {
        told["period"].as_u64() > Some(later) && local_watts(told) == 20_000
    });
    assert_eq!(audit([&mut east, &mut west])["ok"], true);
}

#[test]
fn a_tie_needs_a_certificate_and_an_entry_at_both_ends() {
    let east = Site::secured("east", 1, &tie(5, None));
    let west =
        Site::start(&format!("plain_text = false\n{}{}", group("west", ""), tie(5, Some(&east))));
    west.server.logs("this group has no certificate for it");
    west.command(["check"]).exits(1);

    let token = east.token(["group", "add", "west", "--peer"]);
    west.command(["group", "join", &token.reveal()]).exits(0);
    west.command(["check"]).exits(0);
    eventually("the tie", || (is_tied(&west) && is_tied(&east)).then_some(()));
    east.command(["group", "revoke", "west"]).exits(0);
    west.server.logs("has been revoked");
    eventually("the end of the tie", || (!is_tied(&west) && !is_tied(&east)).then_some(()));

    let untied = Site::top("east", 1);
    Site::start(&(group("west", "") + &tie(5, Some(&untied)))).server.logs("has no [[tie]] to");
}

#[test]
fn a_bad_tie_is_refused_with_its_cause() {
    let folder = tempfile::tempdir().unwrap();
    for (ties, cause) in [
        (tie(5, None).replace("east", "west"), "joins a group to itself"),
        (tie(5, None).replace("west", "north"), "names no group of this file"),
        (tie(5, None).repeat(2), "comes twice"),
        (tie(5, None) + "loss_percent = 100", "use 0 to 99"),
        (tie(0, None), "the power is zero"),
        ("[winzent]\nttl = 0".into(), "1 to 32 ties"),
    ] {
        std::fs::write(folder.path().join("dezent.toml"), group("west", "") + &ties).unwrap();
        dezent(["check"]).current_dir(&folder).is_refused(&[cause]);
    }
}
