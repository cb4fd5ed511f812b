//! Liveness, readiness, the values of the metrics, and logs.

use serde_json::Value;

use crate::common::Expect;
use crate::console::HTTP;
use crate::http::{Answer, get};
use crate::process::{Process, eventually};
use crate::site::Site;

fn fetch(site: &Site, path: &str) -> Answer {
    get(&site.server.logs("metrics at ").replace("/metrics", path), &[])
}

#[test]
fn a_child_is_ready_once_it_has_rules_and_stays_so_without_its_parent() {
    let mut town = Site::top("town", 2);
    town.server.stop();
    let link = format!("parent = \"town\"\nparent_address = \"{}\"\n", town.address);
    let street = Site::start(&format!("{HTTP}[[group]]\nname = \"street\"\nlevel = 1\n{link}"));
    let gauges = || {
        let scrape = fetch(&street, "/metrics");
        ["trading", "parent_linked"]
            .map(|name| scrape.metric(&format!("dezent_{name}{{group=\"street\"}}")))
    };
    let waiting = fetch(&street, "/readyz");
    assert_eq!([fetch(&street, "/healthz").status, waiting.status], [200, 503]);
    assert!(waiting.body.contains("\"street\" is waiting for the rules"), "{waiting:?}");
    assert_eq!(gauges(), [Some(0.0); 2]);

    town.restart();
    eventually("the link", || (gauges() == [Some(1.0); 2]).then_some(()));
    town.server.kill();
    eventually("the loss of the link", || (gauges() == [Some(1.0), Some(0.0)]).then_some(()));
    assert_eq!(fetch(&street, "/readyz").status, 200);
}

#[test]
fn the_metrics_add_up_to_what_was_traded_and_name_no_member() {
    let site = Site::start(&format!("{HTTP}[[group]]\nname = \"street\"\nlevel = 1\n"));
    let _agents = [site.agent("bakery", 3_000), site.agent("roof", -2_000)];
    let value = |scrape: &Answer, name: &str, labels: &str| {
        scrape.metric(&format!("dezent_{name}{{group=\"street\"{labels}}}"))
    };
    let (buy, sell) = (",side=\"buy\",level=\"1\"", ",side=\"sell\",level=\"1\"");
    let scrape = eventually("a scrape between two periods with trade", || {
        let scrape = fetch(&site, "/metrics");
        let joules = [buy, sell].map(|side| value(&scrape, "traded_joules_total", side));
        let watts =
            [value(&scrape, "traded_watts", buy), value(&scrape, "reserve_watts", ",side=\"buy\"")];
        (joules[0] == joules[1] && watts == [Some(2_000.0), Some(1_000.0)]).then_some(scrape)
    });
    let joules = value(&scrape, "traded_joules_total", buy).unwrap();
    assert!(joules > 0.0 && joules % 1_000.0 == 0.0, "2 kW for half a second is 1,000 J");
    assert!((5.0..=20.0).contains(&value(&scrape, "price_cents_per_kwh", buy).unwrap()));
    assert_eq!(value(&scrape, "members_connected", ""), Some(2.0));
    assert_eq!(value(&scrape, "parent_linked", ""), None, "the top has no link that could be down");
    assert!(!scrape.body.contains("bakery") && !scrape.body.contains("roof"));
}

#[test]
fn a_healthy_server_logs_only_its_start_and_its_end_and_every_line_is_json() {
    let mut site = Site::start(&format!("{HTTP}[[group]]\nname = \"street\"\nlevel = 1\n"));
    site.server.stop();
    site.server = Process::start(&mut site.command(["serve", "--log-format", "json"]));
    site.server.logs("listening on ");
    site.agent("flat", 300).prints("an outcome", |_| true);
    let refused = site.command(["--log-format", "json", "serve"]).exits(2).stderr;
    site.server.stop();

    let lines = site.server.log() + "\n" + &String::from_utf8(refused).unwrap();
    let lines: Vec<Value> = lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    // A busy machine may make the group miss a period.
    let gist = lines.iter().filter(|line| line["level"] != "WARN").map(|line| {
        line["timestamp"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
        let first_word = line["message"].as_str().unwrap().split(' ').next().unwrap();
        format!("{} {first_word}", line["level"].as_str().unwrap())
    });
    let expected =
        ["INFO console", "INFO metrics", "INFO listening", "INFO stopped", "ERROR cannot"];
    assert_eq!(gist.collect::<Vec<_>>(), expected);
    assert!(lines.iter().any(|line| line["groups"] == 1), "fields are keys of their own");
}
