//! Groups in different processes that trade over a tie line.

use dezent_ledger::Location;
use dezent_proto::v1;
use dezent_proto::v1::winzent_service_client::WinzentServiceClient;
use serde_json::Value;

use crate::common::{Expect, dezent};
use crate::ledger::number;
use crate::process::{Process, eventually};
use crate::site::{Site, block_on, levels};

fn group(name: &str, more: &str) -> String {
    format!("[[group]]\nname = \"{name}\"\nlevel = 1\n{more}\n")
}

/// Bridges that deal in whole blocks after two seconds, so that the tests need not wait for them.
const EAGER: &str = "[winzent]\nwindow = \"2s\"\ntrial_kw = 1000\n";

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
    let mut east = Site::start(&(group("east", "") + &tie(20, None) + EAGER));
    let mut west = Site::start(&(group("west", "") + &tie(25, Some(&east)) + EAGER));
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
    eventually("a full tie from one window to the next", || (in_a_row(&works) > 6).then_some(()));
    for agent in [&works, &roofs] {
        assert_eq!(agent.json_lines().iter().map(local_watts).max(), Some(20_000));
    }

    let audit = audit([&mut east, &mut west]);
    assert!(audit["ok"] == true && audit["ledger"]["deals"].as_u64() >= Some(2), "{audit}");
    let statement =
        west.command(["statement", "--state", "state", "--group", "west", "--json"]).text();
    assert!(statement.contains("\"deals\""), "{statement}");
}

#[test]
fn tied_children_keep_trading_when_their_parent_is_killed() {
    let mut town = Site::top("town", 2);
    let parent = format!("parent = \"town\"\nparent_address = \"{}\"", town.address);
    let mut east = Site::start(&(group("east", &parent) + &tie(20, None) + EAGER));
    let mut west = Site::start(&(group("west", &parent) + &tie(20, Some(&east)) + EAGER));
    let (works, _roofs) = (west.agent("works", 30_000), east.agent("roofs", -30_000));
    works.prints("trade through the parent", |told| levels(told).contains(&2));

    town.server.kill();
    let alone = works.prints("an outcome without the parent", |told| {
        told["is_final"] == true && !levels(told).contains(&2)
    });
    // By then every deal from before has ended.
    let later = alone["period"].as_u64().unwrap() + 14;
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

fn names_both_currencies(text: &str) -> bool {
    text.contains("EUR") && text.contains("SEK")
}

/// Both ends say why there is no link: in their logs, in `status` and in `check`.
fn assert_refused(sites: [&Site; 2]) {
    for site in sites {
        site.server.logs("nothing converts between currencies");
        eventually("the refusal in status", || {
            names_both_currencies(&site.command(["status"]).text()).then_some(())
        });
        let group = &site.status()["groups"][0];
        assert!(group["is_linked"] == false && group["ties"][0]["is_up"] != true, "{group}");
        let checked = site.command(["check"]).exits(1).stdout;
        assert!(names_both_currencies(&String::from_utf8_lossy(&checked)));
    }
}

/// Restarts a site whose books turn out to be in another currency.
fn relabel(site: &mut Site, from: &str, to: &str) {
    site.server.stop();
    let path = site.dir.path().join("dezent.toml");
    let config = std::fs::read_to_string(&path).unwrap();
    let rest =
        config.lines().filter(|it| !it.starts_with("currency") && !it.starts_with("relabel"));
    let rest = rest.collect::<Vec<_>>().join("\n");
    std::fs::write(path, format!("currency = '{to}'\nrelabel_from = '{from}'\n{rest}")).unwrap();
    site.restart();
}

#[test]
fn peers_in_two_currencies_do_not_link_and_the_audit_names_their_earlier_deals() {
    let mut east =
        Site::start(&format!("currency = '€'\n{}{}{EAGER}", group("east", ""), tie(5, None)));
    let mut west = Site::start(&(group("west", "") + &tie(5, Some(&east)) + EAGER));
    let (works, _roofs) = (west.agent("works", 30_000), east.agent("roofs", -30_000));
    works.prints("a deal between € and EUR", |told| local_watts(told) > 0);

    relabel(&mut west, "EUR", "SEK");
    assert_refused([&west, &east]);
    let audit = ["audit", "--state", "state", "--state", &east.state().display().to_string()];
    let found = west.command(audit).exits(1).stdout;
    assert!(names_both_currencies(&String::from_utf8_lossy(&found)));

    relabel(&mut east, "EUR", "SEK");
    eventually("the tie", || (is_tied(&west) && is_tied(&east)).then_some(()));
    west.command(["check"]).exits(0);
    east.command(["check"]).exits(0);
}

#[test]
fn a_child_in_another_currency_than_its_parent_does_not_link() {
    let town = Site::start("currency = 'SEK'\n[[group]]\nname = 'town'\nlevel = 2\n");
    let parent = format!("parent = 'town'\nparent_address = '{}'\n[rules]", town.address);
    let mut street = Site::start(&group("street", &parent));
    assert_refused([&street, &town]);

    relabel(&mut street, "EUR", "SEK");
    eventually("the link", || (street.status()["groups"][0]["is_linked"] == true).then_some(()));
    town.command(["check"]).exits(0);
}

#[test]
fn a_peer_that_names_no_currency_is_told_to_upgrade() {
    let east = Site::start(&(group("east", "") + &tie(5, None)));
    let hello = v1::TieHello { group: "west".into(), peer: "east".into(), ..Default::default() };
    let frame = Some(v1::PeerFrame { kind: Some(v1::peer_frame::Kind::Hello(hello)) });
    let refusal = block_on(async {
        let mut client = WinzentServiceClient::connect(format!("http://{}", east.address)).await;
        let requests = tokio_stream::iter([v1::NegotiateRequest { frame }]);
        client.as_mut().unwrap().negotiate(requests).await.unwrap_err()
    });
    assert!(refusal.message().contains("upgrade it"), "{refusal}");
}

#[test]
fn a_seller_that_stops_has_its_deal_released() {
    let keys = "[winzent]\nwindow = '4s'\ntrial_kw = 1000\n";
    let mut east = Site::start(&(group("east", "") + &tie(20, None) + keys));
    let mut west = Site::start(&(group("west", "") + &tie(20, Some(&east)) + keys));
    let (works, _roofs) = (west.agent("works", 30_000), east.agent("roofs", -30_000));
    // Whatever the moment of the stop, the bridge has bought further ahead than it takes to release.
    let first = works.prints("a deal", |told| local_watts(told) > 0)["period"].as_u64();
    works.prints("the start of a window", |told| {
        told["period"].as_u64().is_some_and(|period| Some(period) > first && period % 8 == 0)
    });
    east.server.stop();
    east.restart();

    assert_eq!(audit([&mut east, &mut west])["ok"], true);
    for site in [&east, &west] {
        let sql = "SELECT count(*) FROM deals WHERE deal LIKE '%~%' AND state = 'firm'";
        assert!(number(&Location::in_state_dir(&site.state()), sql) > 0);
    }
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
        ("currency = \"SEK\"".into(), "unknown field `currency`"),
        ("[winzent]\nttl = 0".into(), "1 to 32 ties"),
    ] {
        std::fs::write(folder.path().join("dezent.toml"), group("west", "") + &ties).unwrap();
        dezent(["check"]).current_dir(&folder).is_refused(&[cause]);
    }
}
