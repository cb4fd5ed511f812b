//! What is refused at the door: names, flags that would waste a token, and orders.

use std::fs;

use dezent_client::{Session, Update};
use dezent_group::GroupTotals;
use dezent_journal::{Membership, Roster, StateDir};
use dezent_market::{Concession, Order, Price, Side, Watts};
use jiff::Timestamp;
use serde_json::Value;
use tempfile::TempDir;

use crate::common::Expect;
use crate::process::Process;
use crate::site::{Site, block_on, seat};

const COMPOSED: &str = "Jos\u{e9}";
const DECOMPOSED: &str = "Jose\u{301}";

fn names(site: &Site) -> Vec<Value> {
    let listed = site.command(["member", "list", "--json"]).json();
    listed["members"].as_array().unwrap().iter().map(|member| member["name"].clone()).collect()
}

#[test]
fn a_new_name_hides_nothing_and_passes_for_no_other() {
    let site = Site::top("town", 2);
    site.command(["member", "add", DECOMPOSED, "--meter", "DE01"]).exits(0);
    site.command(["member", "token", DECOMPOSED]).exits(0);
    site.command(["group", "add", "north"]).exits(0);
    for (name, cause) in [
        ("an\u{202e}na", "U+202E"),
        ("an\u{200b}na", "U+200B"),
        ("(erased)", "erased members"),
        (COMPOSED, "has or had a member"),
        ("J\u{43e}s\u{e9}", "cannot be told from"),
    ] {
        site.command(["member", "add", name]).is_refused(&[cause]);
        fs::write(site.dir.path().join("new.csv"), format!("name\nflat\n{name}\n")).unwrap();
        site.command(["member", "add", "--csv", "new.csv"]).is_refused(&[cause]);
        assert_ne!(site.agent(name, 300).wait(), Some(0));
    }
    for (bad, cause) in [("DE\u{200b}02", "U+200B"), ("D\u{415}01", "cannot be told from")] {
        site.command(["member", "add", "flat", "--meter", bad]).is_refused(&[cause]);
        site.command(["member", "set", COMPOSED, "--meter", bad]).is_refused(&[cause]);
    }
    assert_eq!(names(&site), [COMPOSED]);

    for (bad, cause) in [("sou\u{200b}th", "U+200B"), ("n\u{43e}rth", "cannot be told from")] {
        site.command(["group", "add", bad]).is_refused(&[cause]);
        site.command(["group", "add", "south", "--subtree", bad]).is_refused(&[cause]);
        site.command(["group", "extend", "north", bad]).is_refused(&[cause]);
    }
    site.command(["init", "--config", "new/a.toml", "--name", "a\u{202e}"]).is_refused(&["U+202E"]);
    let config = "listen = '127.0.0.1:0'\nstate = 'b'\n[[group]]\nname = 'b\u{202e}'\nlevel = 1\n";
    fs::write(site.dir.path().join("b.toml"), config).unwrap();
    site.command(["check", "--config", "b.toml"]).exits(1);
    site.command(["serve", "--config", "b.toml"]).is_refused(&["U+202E"]);
}

#[test]
fn stored_names_of_any_spelling_open_and_are_addressed_as_they_are() {
    let (dir, mut roster) = (TempDir::new().unwrap(), Roster::default());
    let stored = [DECOMPOSED, COMPOSED, "an\u{200b}na"];
    for name in stored {
        let member = Membership::new(name.parse().unwrap(), Timestamp::UNIX_EPOCH);
        roster.add(&"street".parse().unwrap(), member).unwrap();
    }
    roster.save(&StateDir::lock(&dir.path().join("state")).unwrap()).unwrap();

    let site = Site::start_in(dir, "[[group]]\nname = \"street\"\nlevel = 1\n");
    assert_eq!(names(&site), stored);
    for (limit, name) in (1..).zip(stored) {
        site.command(["member", "set", name, "--limit-kw", &limit.to_string()]).exits(0);
        let listed = site.command(["member", "list", "--json"]).json();
        assert_eq!(listed["members"][limit - 1]["limit_w"], limit * 1_000);
    }
    site.command(["member", "add", "anna"]).is_refused(&["cannot be told from"]);
}

#[test]
fn no_command_uses_a_token_up_and_then_finds_fault_with_its_flags() {
    let site = Site::secured("town", 2, "");
    let token = |args: &[&str]| site.command([]).args(args).text().trim().to_owned();
    let (flat, _) = (token(&["member", "add", "flat"]), token(&["member", "add", "roof"]));
    let gateway = token(&["member", "token", "flat", "roof"]);
    let (north, peer) =
        (token(&["group", "add", "north"]), token(&["group", "add", "p", "--peer"]));
    let agent = |token| site.command(["agent", "--state", "agent", "--join", token]);
    for (token, flags, cause) in [
        (&flat, "--meter nonsense", "--meter"),
        (&flat, "--meter replay:missing.csv", "missing.csv"),
        (&flat, "--invert", "name the meter"),
        (&flat, "--watts 1 --member roof", "--member"),
        (&flat, "--watts 1 --group city", "--group"),
        (&gateway, "--watts 1", "a meter of its own"),
    ] {
        agent(token).args(flags.split(' ')).is_refused(&[cause]);
    }
    let init = |token| site.command(["init", "--config", "north/dezent.toml", "--join", token]);
    init(&north).args(["--level", "2"]).is_refused(&["--level"]);
    init(&peer).is_refused(&["a peer's"]);
    site.command(["group", "join", &peer]).is_refused(&["runs no group \"p\""]);

    agent(&flat).exits(0);
    agent(&gateway).exits(0);
    init(&north).exits(0);
    site.command(["init", "--config", "p/dezent.toml", "--name", "p"]).exits(0);
    site.command(["group", "join", &peer, "--config", "p/dezent.toml"]).exits(0);
}

fn firm(side: Side, watts: u64) -> Option<Order> {
    Order::firm(side, Watts(watts), Price(12_500), Concession::FULL).ok()
}

/// The next outcome's count of own orders, and its totals; none for a refusal.
async fn next(session: &mut Session) -> Option<(usize, GroupTotals)> {
    match session.next().await.unwrap() {
        Update::Outcome(told, _) => Some((told.orders.len(), told.totals)),
        _ => None,
    }
}

#[test]
fn a_refused_order_leaves_no_older_one_and_a_former_member_hears_no_totals() {
    let site = Site::top("street", 1);
    let _neighbour: Process = site.agent("neighbour", 700);
    block_on(async {
        let token = site.token(["member", "add", "roof", "--limit-kw", "11"]);
        let (mut roof, _) =
            seat(site.join(&token, "roof").await.target(), "roof").join().await.unwrap();
        roof.place([(0, firm(Side::Sell, 9_000))]).unwrap();
        while next(&mut roof).await.unwrap().0 == 0 {}
        roof.place([(0, firm(Side::Buy, 12_000))]).unwrap();
        while next(&mut roof).await.is_some() {}
        // A period that had passed its gate may still be told.
        let mut later = Vec::new();
        for _ in 0..5 {
            later.push(next(&mut roof).await.unwrap().0);
        }
        assert_eq!(later[3..], [0, 0]);

        while next(&mut roof).await.unwrap().1.ordered_to_buy != Watts(700) {}
        site.command(["member", "end", "roof"]).exits(0);
        for _ in 0..180 {
            if next(&mut roof).await.unwrap().1 == GroupTotals::default() {
                return;
            }
        }
        panic!("the former member still hears its neighbour's power");
    });
}
