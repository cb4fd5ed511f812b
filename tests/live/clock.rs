//! Servers whose clock is years ahead. `faketime` moves it for one process.

use std::fs;
use std::process::Command;

use dezent_ledger::testing::Postgres;
use jiff::{Timestamp, ToSpan};

use crate::common::{Expect, dezent};
use crate::process::{Process, eventually};
use crate::site::{Site, block_on, seat};

const STREET: &str = "[[group]]\nname = \"street\"\nlevel = 1\n";
const TEN_YEARS: &str = "+3650d";

/// Without `faketime` between them, so that signals reach the program itself.
fn with_clock(offset: &str, mut command: Command) -> Command {
    let library = Command::new("faketime").args(["-f", "+0", "printenv", "LD_PRELOAD"]).text();
    command.env("LD_PRELOAD", library.trim()).env("FAKETIME", offset);
    command.env("DONT_FAKE_MONOTONIC", "1").env("NO_FAKE_STAT", "1");
    command
}

fn restart_with_clock(site: &mut Site, offset: &str) {
    site.server.stop();
    site.server = Process::start(&mut with_clock(offset, site.command(["serve"])));
    site.server.logs("listening on ");
}

fn journal(site: &Site) -> Vec<u8> {
    fs::read(site.state().join("journal/0000000001.journal")).unwrap()
}

fn trades(site: &Site, member: &str) {
    site.agent(member, 300).prints("an outcome", |told| told["watts"] == 300);
}

#[test]
fn a_start_ten_years_ahead_waits_and_leaves_nothing_that_harms_the_next() {
    let mut site = Site::start(STREET);
    trades(&site, "flat");
    let earlier_token = site.token(["member", "add", "roof"]);
    site.server.stop();
    let (before, prices) = (journal(&site), fs::read(site.state().join("tariffs.json")).unwrap());

    site.server = Process::start(&mut with_clock(TEN_YEARS, site.command(["serve"])));
    site.server.logs("dezent confirm-time");
    let ahead = |command| with_clock(TEN_YEARS, command);
    ahead(site.command(["status"])).exits(1);
    let token = ahead(site.command(["member", "add", "barn"])).text();
    ahead(site.command(["agent", "--state", "barn", "--join", token.trim()])).exits(0);
    ahead(site.command(["member", "end", "flat"])).exits(0);
    site.server.stop();
    assert!(journal(&site) == before);
    assert_eq!(fs::read(site.state().join("tariffs.json")).unwrap(), prices);

    site.restart();
    site.command(["status"]).exits(0);
    let flat = &site.command(["member", "list", "--json"]).json()["members"][0];
    assert!(flat["until"].as_str().unwrap().parse::<Timestamp>().unwrap() <= Timestamp::now());
    let barn = ["agent", "--json", "--state", "barn", "--watts", "300"];
    Process::start(&mut site.command(barn)).prints("an outcome", |told| told["watts"] == 300);
    let roof = block_on(site.join(&earlier_token, "roof"));
    block_on(seat(roof.target(), "roof").join()).unwrap();
    site.command(["audit", "--state", "state"]).exits(0);
}

#[test]
fn after_a_long_pause_the_operator_confirms_the_top_and_the_top_its_child() {
    let mut town = Site::top("town", 2);
    let mut street = town.child("town", "street", 1);
    trades(&street, "flat");
    let mark = street.state().join("RESTORED");
    fs::write(&mark, "").unwrap();
    restart_with_clock(&mut street, "+91d");
    restart_with_clock(&mut town, "+91d");
    let is_trading = |site: &Site| site.status()["groups"][0]["is_trading"] == true;
    eventually("the link", || (street.status()["groups"][0]["is_linked"] == true).then_some(()));
    assert!(!is_trading(&town) && !is_trading(&street));
    assert!(mark.exists(), "a backup has not journaled its gap yet");

    town.command(["confirm-time"]).exits(0);
    trades(&street, "flat");
    eventually("the end of the mark", || (!mark.exists()).then_some(()));
    restart_with_clock(&mut town, "+180d");
    assert!(is_trading(&town), "89 days need no word");
}

#[test]
fn a_group_that_has_traded_in_the_future_is_rewound() {
    let postgres = Postgres::start();
    for database in [String::new(), format!("database = \"{}\"\n", postgres.url())] {
        let mut site = Site::start(&format!("{database}{STREET}"));
        trades(&site, "flat");
        restart_with_clock(&mut site, TEN_YEARS);
        let statement = ["statement", "--config", "dezent.toml", "--member", "flat", "--json"];
        let billed = |site: &Site| site.command(statement).text();
        let before = billed(&site);
        site.command(["confirm-time"]).exits(0);
        trades(&site, "flat");
        trades(&site, "newcomer");
        restart_with_clock(&mut site, "+0");
        site.server.logs("dezent rewind");
        site.command(["rewind"]).is_refused(&["stop the server"]);
        site.server.stop();

        let (stuck, now) = (journal(&site), Timestamp::now());
        let date = |time: Timestamp| time.strftime("%F").to_string();
        assert!(site.command(["rewind"]).text().contains(&date(now + 87_600.hours())[..4]));
        site.command(["rewind", "--today", &date(now + 48.hours())]).is_refused(&["set it first"]);
        assert!(journal(&site) == stuck);
        site.command(["rewind", "--today", &date(Timestamp::now())]).exits(0);
        assert_eq!(billed(&site), before);

        site.restart();
        trades(&site, "newcomer");
        trades(&site, "flat");
        site.server.stop();
        assert_ne!(billed(&site), before);
        dezent(["audit", "--config"]).arg(site.dir.path().join("dezent.toml")).exits(0);
    }
}
