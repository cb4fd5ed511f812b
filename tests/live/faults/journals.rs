//! Journals that are damaged, cut short, or put back from an earlier day.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::Value;

use super::{Tree, books, trades};
use crate::common::Expect;
use crate::process::Process;
use crate::site::Site;

const RESTORED: &str = "goes on from a backup or a copy";

fn segment(site: &Site) -> PathBuf {
    site.state().join("journal/0000000001.journal")
}

/// The start must fail with all of `causes`, and change nothing in the journal.
#[track_caller]
fn does_not_start(site: &Site, causes: &[&str]) {
    let before = fs::read(segment(site)).unwrap();
    let mut server = Process::start(&mut site.command(["serve"]));
    assert_eq!(server.wait(), Some(1));
    causes.iter().for_each(|cause| drop(server.logs(cause)));
    assert!(fs::read(segment(site)).unwrap() == before);
    println!("{}", server.log());
}

fn run(site: &Site, script: &str) {
    Command::new("sh").args(["-ec", script]).current_dir(&site.dir).exits(0);
}

/// Lets the ledger have periods that no copy made until now has, and kills the server.
fn trade_on_and_die(site: &mut Site, bakery: &Process) {
    trades(bakery, &[1, 2]);
    let after_the_copy = trades(bakery, &[1, 2])["period"].as_u64().unwrap();
    crate::process::eventually("the ledger to catch up", || {
        let sql = "SELECT max(period) FROM contracts";
        let ledger = dezent_ledger::Location::in_state_dir(&site.state());
        (crate::ledger::number(&ledger, sql) >= after_the_copy).then_some(())
    });
    site.server.kill();
}

/// Trade comes back by itself, and the audit passes. Returns its counts.
fn goes_on(tree: &mut Tree) -> Value {
    let told_by_now = tree.bakery.stdout().len();
    tree.trades();
    let audit = books::audit([&mut tree.street, &mut tree.town], None);
    let told = &tree.bakery.json_lines()[told_by_now..];
    books::check_told(told, &tree.street.state(), "street");
    audit
}

#[test]
fn a_torn_last_write_is_dropped() {
    let mut tree = Tree::start();
    tree.street.server.kill();
    let whole = fs::read(segment(&tree.street)).unwrap();
    // The start of a record, and the zeros that a power cut leaves.
    fs::write(segment(&tree.street), [&whole, &whole[12..40]].concat()).unwrap();
    tree.street.restart();
    tree.trades();
    tree.street.server.kill();
    let whole = fs::read(segment(&tree.street)).unwrap();
    fs::write(segment(&tree.street), [whole, vec![0; 4_096]].concat()).unwrap();
    tree.street.restart();
    tree.trades();
    assert_eq!(tree.close()["unknown_clearings"], 0);
}

#[test]
fn a_child_with_a_damaged_journal_does_not_start_and_goes_on_from_a_backup() {
    let mut tree = Tree::start();
    let street = &mut tree.street;
    street.command(["backup", "--state", "state", "backup"]).exits(0);
    trade_on_and_die(street, &tree.bakery);
    let mut bytes = fs::read(segment(street)).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 0x10;
    fs::write(segment(street), bytes).unwrap();

    does_not_start(street, &["cannot resume from the journal", "restore a backup"]);
    street.command(["check"]).exits(1);
    street.command(["audit", "--state", "state"]).exits(1);

    run(street, "rm -r state; cp -a backup state");
    street.restart();
    street.server.logs(RESTORED);
    assert!(goes_on(&mut tree)["unknown_clearings"].as_u64() >= Some(2));
}

#[test]
fn a_parent_goes_on_from_a_backup_and_what_it_had_promised_stands() {
    let mut tree = Tree::start();
    tree.town.command(["backup", "--state", "state", "backup"]).exits(0);
    trade_on_and_die(&mut tree.town, &tree.bakery);
    run(&tree.town, "rm -r state; cp -a backup state");
    tree.town.restart();
    tree.town.server.logs(RESTORED);
    assert!(goes_on(&mut tree)["unknown_clearings"].as_u64() >= Some(2));
    books::check_told(&tree.bakery.json_lines(), &tree.street.state(), "street");
}

#[test]
fn a_plain_copy_that_is_put_back_counts_as_a_backup() {
    // One keeps the files' times, and one does not.
    for (is_parent, copy) in [(false, "cp -a"), (true, "cp -r")] {
        let mut tree = Tree::start();
        let site = if is_parent { &mut tree.town } else { &mut tree.street };
        site.server.stop();
        run(site, &format!("{copy} state copy"));
        site.restart();
        assert!(!site.server.log().contains(RESTORED), "the original is no copy");
        trade_on_and_die(site, &tree.bakery);

        run(site, &format!("rm -r state; {copy} copy state"));
        site.restart();
        site.server.logs(RESTORED);
        assert!(goes_on(&mut tree)["unknown_clearings"].as_u64() >= Some(2));
    }
}

#[test]
fn a_copy_that_was_made_while_the_group_traded_counts_as_a_backup() {
    let mut tree = Tree::start();
    // The copy's last period has not ended yet.
    tree.street.server.while_frozen(|| run(&tree.street, "cp -r state copy"));
    trade_on_and_die(&mut tree.street, &tree.bakery);

    run(&tree.street, "rm -r state; mv copy state");
    tree.street.restart();
    tree.street.server.logs(RESTORED);
    assert!(goes_on(&mut tree)["unknown_clearings"].as_u64() >= Some(2));
}

#[test]
fn a_lost_roster_comes_back_from_the_ledger_or_stops_the_start() {
    let mut site = Site::top("street", 1);
    let mut flat = site.agent("flat", 300);
    flat.prints("an outcome", |_| true);
    // It withdraws its order, so the journal's last period does not show its account.
    flat.stop();
    site.server.stop();
    let roster = || fs::read_to_string(site.state().join("members.json")).unwrap();
    assert!(roster().contains("flat"));

    run(&site, "rm state/members.json");
    let mut server = Process::start(&mut site.command(["serve"]));
    server.logs("listening on ");
    assert!(roster().contains("flat"));
    server.stop();

    run(&site, "rm state/members.json state/ledger.sqlite*");
    site.command(["ledger", "rebuild"]).exits(0);
    does_not_start(&site, &["has accounts that members.json lacks"]);
}

#[test]
fn a_ledger_that_is_damaged_is_made_again_from_the_journal() {
    let mut tree = Tree::start();
    tree.street.server.stop();
    run(&tree.street, "truncate -s 8192 state/ledger.sqlite");
    tree.street.restart();
    tree.street.server.logs("move ledger.sqlite");
    tree.trades();

    tree.street.server.stop();
    run(&tree.street, "mkdir aside; mv state/ledger.sqlite* aside");
    does_not_start(&tree.street, &["dezent ledger rebuild"]);
    tree.street.command(["ledger", "rebuild"]).exits(0);
    tree.street.restart();
    tree.trades();
    let audit = tree.close();
    assert_eq!(audit["ledger"]["contracts"], audit["contracts"]);
}

#[test]
fn a_journal_that_ends_before_its_ledger_waits_for_the_operators_word() {
    // It is cut within a record, or an old copy is put in its place.
    for damage in ["truncate -r old -s +20 state/journal/*", "cp old state/journal/*"] {
        let mut tree = Tree::start();
        let street = &mut tree.street;
        run(street, "cp state/journal/* old");
        trade_on_and_die(street, &tree.bakery);
        run(street, damage);

        does_not_start(street, &["cut short", "create the file state/RESTORED"]);
        street.command(["check"]).exits(1);
        street.command(["audit", "--state", "state"]).exits(1);

        run(street, "touch state/RESTORED");
        street.restart();
        let audit = goes_on(&mut tree);
        // The ledger has kept what the journal lost, and bills it.
        assert!(audit["ledger"]["contracts"].as_u64() > audit["contracts"].as_u64(), "{audit}");
    }
}
