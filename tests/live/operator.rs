//! An operator's commands against a running server.

use dezent_client::{Seat, Update};
use dezent_market::{Concession, Order, Price, Side, Watts};
use serde_json::Value;
use tempfile::TempDir;

use crate::common::{Expect, dezent};
use crate::process::{Process, eventually};
use crate::site::{Site, block_on};

fn listed(site: &Site, key: &str) -> Vec<Value> {
    let list = site.command(["member", "list", "--json"]).json();
    list["members"].as_array().unwrap().iter().map(|member| member[key].clone()).collect()
}

#[test]
fn init_writes_a_config_that_passes_check_and_never_overwrites_one() {
    let dir = TempDir::new().unwrap();
    let init = || {
        let mut init = dezent(["init", "--name", "Oak \"{1}\"", "--timezone", "Europe/Vienna"]);
        init.current_dir(&dir);
        init
    };
    init().args(["--listen", "0.0.0.0:7450"]).is_refused(&["--advertise"]);
    init().exits(0);
    assert!(dezent(["check"]).current_dir(&dir).text().contains("everybody needs a certificate"));
    init().is_refused(&["exists already"]);

    std::fs::write(dir.path().join("state/keys/grants.json"), "{").unwrap();
    let report = dezent(["check"]).current_dir(&dir).exits(1).stdout;
    assert!(String::from_utf8_lossy(&report).contains("grants.json is damaged"));
}

#[test]
fn a_csv_adds_all_members_or_none_and_a_gateway_trades_for_several() {
    let site = Site::secured("street", 1, "");
    let add = |csv: &str| {
        std::fs::write(site.dir.path().join("new.csv"), csv).unwrap();
        site.command(["member", "add", "--csv", "new.csv"])
    };
    let tokens = add("\u{feff}Name;Limit kW\r\n=flat;3,5\r\nroof;\r\n").text();
    assert!(
        tokens.starts_with("name,token\n'=flat,dz1_") && tokens.contains("\nroof,dz1_"),
        "{tokens}"
    );
    add("name\nmill\nroof\n").is_refused(&["has or had a member \"roof\""]);
    assert_eq!(listed(&site, "limit_w"), [3_500, 43_000]);
    assert_eq!(listed(&site, "standing"), ["invited", "invited"]);

    block_on(async {
        let gateway = site.join(&site.token(["member", "token", "=flat", "roof"]), "gateway").await;
        let _session =
            Seat::new(gateway.target(), gateway.group(), gateway.members()).join().await.unwrap();
        assert_eq!(listed(&site, "is_connected"), [true, true]);
    });
}

#[test]
fn a_member_leaves_is_exported_and_erased_and_the_books_still_balance() {
    let mut site = Site::top("street", 1);
    let (flat, _roof) = (site.agent("tenant-1", 300), site.agent("roof", -200));
    flat.prints("trade", |told| told["reserve_watts"] == 100);
    site.command(["member", "set", "tenant-1", "--meter", "DE001"]).exits(0);
    site.command(["member", "erase", "tenant-1"]).is_refused(&["has not ended"]);
    site.command(["member", "end", "tenant-1"]).exits(0);
    // Its trades may not have reached the ledger yet, or the ledger may not even be made.
    assert!(!site.command(["member", "erase", "tenant-1"]).output().unwrap().status.success());
    flat.logs("the membership has ended");

    eventually("the export to have its orders", || {
        let export = site.command(["member", "export", "tenant-1"]).output().unwrap();
        let data: Value = serde_json::from_slice(&export.stdout).ok()?;
        let mut quarter_hours = data["quarter_hours"].as_array()?.iter();
        let has_orders = quarter_hours.any(|row| row["import"]["ordered_kwh"] != 0.0);
        (data["meters"][0] == "DE001" && has_orders).then_some(())
    });
    site.command(["member", "erase", "tenant-1"]).is_refused(&["not billed in full"]);

    site.command(["member", "add", "tenant-0", "--meter", "DE000", "--since", "2025-10-31"])
        .exits(0);
    site.command(["member", "end", "tenant-0", "--at", "2025-11-01"]).exits(0);
    let day = "start,end,import_kwh\n2025-10-31T00:00Z,2025-11-01T00:00Z,5\n";
    std::fs::write(site.dir.path().join("DE000.csv"), day).unwrap();
    site.command(["readings", "import", "--state", "state", "DE000.csv"]).exits(0);
    site.command(["statement", "--state", "state", "--close", "--month", "2025-10"]).exits(0);
    site.command(["member", "erase", "tenant-0"]).exits(0);
    assert!(listed(&site, "name").contains(&Value::Null));

    site.server.stop();
    assert_eq!(site.command(["audit", "--state", "state", "--json"]).json()["ok"], true);
    for file in site
        .state()
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_file())
    {
        let content = String::from_utf8_lossy(&std::fs::read(&file).unwrap()).into_owned();
        assert!(!content.contains("tenant-0") && !content.contains("DE000"), "{}", file.display());
    }
}

#[test]
fn a_child_joins_without_a_restart_and_groups_in_one_process_link_over_tls() {
    let groups = "[[group]]\nname = \"town\"\nlevel = 2\n[[group]]\nname = \"east\"\nlevel = 1\nparent = \"town\"\n";
    let town = Site::start(&format!("plain_text = false\n{groups}"));
    let link = format!("parent = \"town\"\nparent_address = \"{}\"\n", town.address);
    let north =
        Site::start(&format!("plain_text = false\n[[group]]\nname = \"north\"\nlevel = 1\n{link}"));
    north.server.logs("run `dezent group add` there");
    north.command(["status"]).exits(1);
    north.command(["check"]).exits(1);

    town.command(["group", "add", "north"]).is_refused(&["several groups"]);
    let token = town.token(["group", "add", "north", "--group", "town"]);
    north.command(["group", "join", &token.reveal()]).exits(0);
    north.command(["check"]).exits(0);

    block_on(async {
        let order = |side| Order::firm(side, Watts(100), Price(12_500), Concession::FULL).ok();
        eventually("the link", || {
            north.command(["status"]).output().unwrap().status.success().then_some(())
        });
        let roof =
            town.join(&town.token(["member", "add", "roof", "--group", "east"]), "roof").await;
        let flat = north.member("flat").await;
        let (mut seller, _) =
            Seat::new(roof.target(), roof.group(), roof.members()).join().await.unwrap();
        let (mut buyer, _) =
            Seat::new(flat.target(), flat.group(), flat.members()).join().await.unwrap();
        for _ in 0..100 {
            seller.place([(0, order(Side::Sell))]).unwrap();
            buyer.place([(0, order(Side::Buy))]).unwrap();
            seller.next().await.unwrap();
            if matches!(buyer.next().await.unwrap(), Update::Outcome(told, _) if told.totals.bought == Watts(100))
            {
                return;
            }
        }
        panic!("the two children never traded");
    });
}

#[test]
fn a_token_of_the_wrong_kind_is_refused_unused() {
    let town = Site::secured("town", 2, "");
    let (member, group) =
        (town.token(["member", "add", "flat"]), town.token(["group", "add", "north"]));
    town.command(["group", "join", &member.reveal()]).is_refused(&["is a member's"]);
    town.command(["agent", "--state", "home", "--join", &group.reveal()])
        .is_refused(&["is a group's"]);
    block_on(town.join(&member, "flat"));
    block_on(town.join(&group, "north"));
}

#[test]
fn check_finds_a_certificate_that_the_parent_has_revoked() {
    let town = Site::secured("town", 2, "");
    let token = town.token(["group", "add", "north"]).reveal();
    town.command(["init", "--config", "north/dezent.toml", "--join", &token]).exits(0);
    let check = || town.command(["check", "--config", "north/dezent.toml"]);
    check().exits(0);
    town.command(["group", "revoke", "north"]).exits(0);
    assert!(String::from_utf8_lossy(&check().exits(1).stdout).contains("has been revoked"));
    town.command(["group", "list", "--group", "twon"]).is_refused(&["no group \"twon\""]);
}

#[test]
fn a_gateway_goes_on_for_the_others_when_one_member_is_revoked() {
    let site = Site::secured("street", 1, "");
    for member in ["flat", "roof"] {
        site.command(["member", "add", member]).exits(0);
    }
    let token = site.token(["member", "token", "flat", "roof"]).reveal();
    let agent = || site.command(["agent", "--state", "gateway", "--json"]);
    agent().args(["--join", &token]).exits(0);
    for member in ["flat", "roof"] {
        let flags = ["--member", member, "--watts", "100", "--save"];
        Process::start(agent().args(flags)).logs("trading in group");
    }
    let mut gateway = Process::start(&mut agent());
    gateway.prints("an outcome", |_| true);

    site.command(["member", "revoke", "flat"]).exits(0);
    gateway.logs("\"flat\" has been revoked");
    gateway.prints("the other's outcome", |told| told["member"] == "roof");
    assert_eq!(listed(&site, "is_connected"), [false, true]);
    site.command(["member", "revoke", "roof"]).exits(0);
    assert_eq!(gateway.wait(), Some(1));
}

#[test]
fn a_misplaced_secret_is_not_repeated() {
    for args in [["agent", "dz1_sesame"], ["audit", "postgres://ann:sesame@db/books"]] {
        let message = String::from_utf8(dezent(args).exits(2).stderr).unwrap();
        assert!(message.contains('…') && !message.contains("sesame"), "{message}");
    }
}
