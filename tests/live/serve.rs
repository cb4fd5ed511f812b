//! Starting and stopping `serve`, and what it refuses.

use std::net::TcpListener;

use tempfile::TempDir;

use crate::common::{Expect, dezent};
use crate::process::Process;
use crate::site::{Site, levels};

const STREET: &str = "[[group]]\nname = \"street\"\nlevel = 1\n";

fn is_refused(config: &str, causes: &[&str]) {
    let dir = TempDir::new().unwrap();
    std::fs::write(dir.path().join("dezent.toml"), config).unwrap();
    dezent(["serve", "--config"]).arg(dir.path().join("dezent.toml")).is_refused(causes);
    assert!(!dir.path().join("state").exists(), "a refused start leaves nothing behind");
}

#[test]
fn a_bad_config_is_refused_with_its_cause() {
    let town = "[[group]]\nname = \"town\"\nlevel = 3\n";
    let faults = [
        (format!("colour = 1\n{STREET}"), "unknown field `colour`"),
        (format!("{STREET}parnet = \"town\"\n"), "line 5"),
        (format!("{STREET}parent = \"town\"\n{town}parent = \"street\"\n"), "form a cycle"),
        (format!("{STREET}parent = \"town\"\n"), "parent_address"),
        (format!("[rules]\nshrink_percent = 50\n{town}"), "shrinks to nothing at level 3"),
        (format!("[rules]\nallowance_w = 0\n{STREET}"), "an allowance of 0 W"),
        (format!("[rules]\nfloor_ct = 30\n{STREET}"), "must lie below the ceiling"),
        (format!("{STREET}{STREET}"), "two groups are named"),
        (String::new(), "there is no group"),
    ];
    for (config, cause) in faults {
        is_refused(&format!("listen = \"127.0.0.1:0\"\n{config}"), &["dezent.toml", cause]);
    }
}

#[test]
fn a_port_in_use_is_named() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap();
    is_refused(&format!("listen = \"{address}\"\n{STREET}"), &[&address.to_string(), "in use"]);
    dezent(["demo", "--port", &address.port().to_string()]).is_refused(&["in use"]);
}

#[test]
fn an_agent_refuses_zero_or_absurd_watts() {
    for (watts, cause) in
        [("0", "nothing to trade"), ("-2000000001", "2 GW"), ("NaN", "whole watts")]
    {
        dezent(["agent", "--member", "flat", "--watts", watts]).is_refused(&["--watts", cause]);
    }
}

#[test]
fn a_second_process_is_kept_off_the_state_directory() {
    let site = Site::top("street", 1);
    let state = format!("listen = \"127.0.0.1:0\"\nstate = {:?}\n{STREET}", site.state());
    is_refused(&state, &["another process is using the state directory"]);
}

#[test]
fn a_stopped_server_resumes_and_children_take_their_rules_from_the_top() {
    let mut town = Site::start(
        "[rules]\nperiod = \"250ms\"\nreserve_price_ct = 33.3\n[[group]]\nname = \"town\"\nlevel = 2\n",
    );
    let mut street = town.child("town", "street", 1);
    let flat = street.agent("flat", 300);
    let before = flat.prints("the top's reserve price", |told| told["price_ct"] == 33.3);

    street.server.stop();
    town.server.stop();
    town.restart();
    street.restart();
    let _mill = town.agent("mill", -300);
    let after = flat.prints("trade with the level above", |told| levels(told) == [2]);
    assert!(after["record"].as_u64() > before["record"].as_u64());
}

#[test]
fn parents_that_form_a_cycle_across_processes_are_refused() {
    let street = Site::top("street", 1);
    street.child("street", "town", 2).server.logs("must not form a cycle");
}

#[test]
fn an_older_roster_is_made_whole_from_the_ledger_or_stops_the_start() {
    let mut site = Site::top("street", 1);
    let roster = site.state().join("members.json");
    let empty = std::fs::read(&roster).unwrap();
    let flat = site.agent("flat", 300);
    flat.prints("an outcome", |_| true);
    site.server.stop();
    std::fs::write(&roster, &empty).unwrap();
    site.restart();
    assert!(std::fs::read_to_string(&roster).unwrap().contains("flat"));
    flat.prints("an outcome after the restart", |_| true);
    site.server.stop();

    std::fs::write(roster, empty).unwrap();
    std::fs::remove_file(site.state().join("ledger.sqlite")).unwrap();
    site.command(["ledger", "rebuild"]).exits(0);
    let mut refused = Process::start(&mut site.command(["serve"]));
    assert_eq!(refused.wait(), Some(1));
    refused.logs("members.json");
}
