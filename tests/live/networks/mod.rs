//! Servers that trade on their networks.

mod released;

use std::fs;
use std::path::Path;

use dezent_client::{Seat, Shortfall, Target, Update};
use dezent_journal::testing::feeder;
use dezent_market::{Concession, Order, Price, Side, Watts};
use dezent_networks::to_pandapower;
use dezent_powerflow::Line;
use dezent_server::Config;
use tempfile::TempDir;

use crate::common::Expect;
use crate::console::{HTTP, api, log_in};
use crate::process::{Signal, eventually};
use crate::site::{Site, block_on};

const STREET: &str = "[[group]]\nname = \"street\"\nlevel = 1\n";
const ON_FEEDER: &str = "network = \"feeder.json\"\npower_factor = 1\n";
const CAR_AT_FAR_END: &str = "[[group.member]]\nname = \"car\"\nbus = \"far\"\n";

pub fn write_feeder(dir: &Path, rated_a: f64) {
    fs::write(dir.join("feeder.json"), to_pandapower(&feeder(rated_a))).unwrap();
}

fn start(rated_a: f64, config: &str) -> Site {
    let dir = TempDir::new().unwrap();
    write_feeder(dir.path(), rated_a);
    Site::start_in(dir, &format!("{HTTP}{config}"))
}

fn reload(site: &Site) {
    let earlier = site.server.log();
    site.server.signal(Signal::HUP);
    site.server.logs_after(&earlier, "reloaded the tariff and the grids");
}

fn edit(site: &Site, old: &str, new: &str) {
    let file = site.dir.path().join("dezent.toml");
    fs::write(&file, fs::read_to_string(&file).unwrap().replace(old, new)).unwrap();
}

/// Asks for 60 kW until a period gives just under `room`, and names the grid as the reason.
fn wait_for_charge(site: &Site, room: u64) {
    wait_for_charge_beside(site, room, 0);
}

/// Through a gateway that has `others` too.
fn wait_for_charge_beside(site: &Site, room: u64, others: usize) {
    let firm = Order::firm(Side::Buy, Watts(60_000), Price(12_500), Concession::FULL).unwrap();
    let car = [firm.with_limit(Some(Price(20_000))).unwrap()];
    let names = ["car".to_owned()].into_iter().chain((0..others).map(|nth| format!("flat {nth}")));
    let members = names.map(|name| name.parse().unwrap()).collect();
    let seat = Seat::new(Target::plain_text(site.address.parse().unwrap()), None, members);
    block_on(async {
        let ((mut session, _), mut got) = (seat.join().await.unwrap(), Vec::new());
        while got.len() < 180 {
            session.place([(0, car)]).unwrap();
            let Update::Outcome(announced, _) = session.next().await.unwrap() else { continue };
            let outcome = announced.orders.first().map(|(_, outcome)| outcome);
            let told = outcome.map(|it| (it.traded().watts.0, announced.shortfall(it)));
            if let Some((watts, Some(Shortfall::GridLimit))) = told
                && (room * 95 / 100..=room).contains(&watts)
            {
                return;
            }
            got.push(told);
        }
        panic!("no period gave about {room} W: {got:?}");
    });
}

fn check(site: &Site, code: i32) -> String {
    String::from_utf8(site.command(["check"]).exits(code).stdout).unwrap()
}

#[test]
fn a_car_gets_what_its_line_carries_through_a_reload_and_a_crash_and_the_audit_agrees() {
    let mut site = start(15.0, &format!("{STREET}{ON_FEEDER}{CAR_AT_FAR_END}"));
    let _plant = site.agent("plant", -100_000);
    wait_for_charge(&site, 10_400);
    assert!(check(&site, 1).contains("no bus is known for \"plant\""));
    site.command(["member", "set", "plant", "--bus", "moon"]).is_refused(&["\"moon\"", "lacks"]);
    site.command(["member", "set", "plant", "--bus", "near"]).exits(0);
    site.wait_for_metric("dezent_grid_members_without_bus", |count| count == 0.0);
    check(&site, 0);

    write_feeder(site.dir.path(), 30.0);
    reload(&site);
    wait_for_charge(&site, 20_790);
    // A file that is half written costs no group its network.
    fs::write(site.dir.path().join("feeder.json"), "{").unwrap();
    site.server.signal(Signal::HUP);
    site.server.logs("so do the old grids: the network of \"street\"");
    site.command(["member", "set", "plant", "--bus", "moon"]).is_refused(&["lacks"]);
    write_feeder(site.dir.path(), 30.0);
    // A new name needs a restart, so the group that runs keeps its network.
    edit(&site, "\"street\"", "\"road\"");
    reload(&site);
    edit(&site, "\"road\"", "\"street\"");
    site.command(["member", "set", "plant", "--bus", "moon"]).is_refused(&["lacks"]);
    site.server.kill();
    site.restart();
    wait_for_charge(&site, 20_790);

    site.server.stop();
    for flag in [["--state", "state"], ["--config", "dezent.toml"]] {
        assert_eq!(site.command(["audit", "--json"]).args(flag).json()["ok"], true);
    }
    assert!(!site.server.log().contains("plant"));
}

#[test]
fn a_members_view_says_that_the_grid_has_held_back_its_order() {
    let site = start(15.0, &format!("{STREET}{ON_FEEDER}{CAR_AT_FAR_END}"));
    let _plant = site.agent("plant", -100_000);
    wait_for_charge(&site, 10_400);
    let link = site.command(["member", "link", "car"]).exits(0).stdout;
    let pass = log_in(&site, &String::from_utf8(link).unwrap());
    eventually("a period that was held back", || {
        // A view keeps periods only from its first call on.
        let periods = api(&site, "member", &[&pass]).json()["periods"].clone();
        let is_told = periods.as_array()?.iter().any(|it| it["is_curtailed"] == true);
        if !is_told {
            wait_for_charge(&site, 10_400);
        }
        is_told.then_some(())
    });
}

#[test]
fn a_parents_line_limits_a_car_on_another_server() {
    let child = "[[group.child]]\nname = \"street\"\nbus = \"far\"\n";
    let mut town =
        start(30.0, &format!("[[group]]\nname = \"town\"\nlevel = 2\n{ON_FEEDER}{child}"));
    let link = format!("parent = \"town\"\nparent_address = \"{}\"\n", town.address);
    let mut street = start(300.0, &format!("{STREET}{link}{ON_FEEDER}{CAR_AT_FAR_END}"));
    let _plant = town.agent("plant", -100_000);
    eventually("the link", || (street.status()["groups"][0]["is_linked"] == true).then_some(()));
    // So many members exchange columns.
    wait_for_charge_beside(&street, 20_790, 8);
    edit(&street, "power_factor = 1\n", "power_factor = 1\nmargin_kw = 8\n");
    reload(&street);
    wait_for_charge(&street, 12_790);

    street.server.stop();
    town.server.stop();
    let mut audit = town.command(["audit", "--json", "--state", "state", "--state"]);
    assert_eq!(audit.arg(street.state()).json()["ok"], true);
}

#[test]
fn a_mesh_is_named_and_leaves_the_cap_with_its_margin_and_then_its_meter() {
    let site = start(15.0, &format!("{STREET}rating_kw = 50\nmargin_kw = 20\n{ON_FEEDER}"));
    let mut meshed = feeder(15.0);
    meshed.lines.push(Line { name: "ring".into(), from: "near".into(), ..meshed.lines[1].clone() });
    fs::write(site.dir.path().join("feeder.json"), to_pandapower(&meshed)).unwrap();
    reload(&site);
    site.server.logs("the network cannot be used, so only rating_kw caps");
    site.wait_for_metric("dezent_grid_network_unusable", |flag| flag == 1.0);
    let trouble = site.status()["groups"][0]["network_trouble"].clone();
    assert!(trouble.as_str().unwrap().contains("closes a mesh"), "{trouble}");
    let said = check(&site, 1);
    assert!(
        said.contains("FAILED  network of \"street\"") && said.contains("\" closes a mesh"),
        "{said}"
    );

    // The plant relieves the transformer by 25 kW, and the margin takes 20 kW.
    let _plant = site.agent("plant", -25_000);
    site.wait_for_metric("dezent_transformer_flow_watts", |watts| watts == -25_000.0);
    edit(&site, "rating_kw = 50\nmargin_kw = 20", "rating_kw = 50\nmargin_kw = 65");
    assert!(check(&site, 1).contains("WAITS   config: a group's grid is edited"));
    reload(&site);
    wait_for_charge(&site, 10_000);

    edit(&site, "margin_kw = 65", "meter = { source = \"watts:95000\" }");
    reload(&site);
    site.wait_for_metric("dezent_grid_unbooked_watts", |watts| watts >= 95_000.0);
    site.wait_for_metric("dezent_transformer_overload_watts", |watts| watts > 0.0);
    let said = check(&site, 1);
    assert!(said.contains("shows 95000 W flowing in") && said.contains("ASKS    margin"), "{said}");
}

#[test]
fn what_firm_power_violates_is_counted_and_logged_without_a_flood() {
    let site = start(15.0, &format!("{STREET}{ON_FEEDER}{CAR_AT_FAR_END}"));
    let _heater = site.agent("car", 20_000);
    site.server.logs("firm power alone overloads the line \"thin\"");
    site.wait_for_metric("dezent_grid_firm_violations", |count| count == 1.0);
    site.wait_for_metric("dezent_grid_losses_watts", |watts| (45.0..55.0).contains(&watts));
    let periods = site.metric("dezent_periods_total").unwrap();
    site.wait_for_metric("dezent_periods_total", |later| later >= periods + 3.0);
    assert!(site.server.log().matches("firm power alone").count() < 3);
}

#[test]
fn check_asks_for_a_margin_and_the_members_file_gives_buses() {
    let site = start(15.0, &format!("{STREET}rating_kw = 50\n"));
    assert!(!check(&site, 0).contains("margin"));
    let members = site.dir.path().join("members.csv");
    fs::write(&members, "Name;Agent;Netzknoten\nmill;nein;far\nbarn;nein;moon\n").unwrap();
    site.command(["member", "add", "--csv", "members.csv"]).exits(0);
    assert!(
        check(&site, 0).contains("ASKS    margin of \"street\": no order shows the power of 2")
    );

    edit(&site, "rating_kw = 50\n", &format!("rating_kw = 50\n{ON_FEEDER}"));
    reload(&site);
    let said = check(&site, 1);
    assert!(said.contains("FAILED  margin") && said.contains("\"barn\" is at the bus \"moon\""));
    site.command(["member", "add", "shed", "--bus", "mars"]).is_refused(&["\"shed\"", "\"mars\""]);

    fs::write(&members, "name,bus\nmill,\nbarn,near\n").unwrap();
    site.command(["member", "set", "--csv", "members.csv"]).exits(0);
    let listed = site.command(["member", "list", "--json"]).json();
    assert_eq!([0, 1].map(|nth| listed["members"][nth]["bus"].clone()), ["far", "near"]);
    let table = String::from_utf8(site.command(["member", "list"]).exits(0).stdout).unwrap();
    assert!(table.lines().any(|row| row.starts_with("barn") && row.ends_with("near")), "{table}");
    edit(&site, "rating_kw = 50\n", "rating_kw = 50\nmargin_kw = 0\n");
    check(&site, 0);
}

#[test]
fn check_asks_a_parent_for_the_members_that_its_child_does_not_report() {
    let town = "[[group]]\nname = \"town\"\nlevel = 2\nrating_kw = 500\n";
    let site = start(15.0, &format!("{town}{STREET}parent = \"town\"\n"));
    site.command(["member", "add", "mill", "--agent", "no", "--group", "street"]).exits(0);
    assert!(check(&site, 0).contains("ASKS    margin of \"town\": no order shows the power of 1 "));
}

#[test]
fn a_key_that_cannot_work_is_refused_with_its_cause() {
    let twice = "[[group.child]]\nname = \"a\"\nbus = 1\n".repeat(2);
    for (keys, cause) in [
        ("margin_kw = 5", "`margin_kw` does nothing without a network or rating_kw"),
        ("meter = { source = \"watts:5\" }", "`meter` does nothing"),
        ("transformer = 3", "`transformer` does nothing without a network"),
        ("bus = \"b\"", "its own [[group.child]]"),
        ("rating_kw = 9\nmargin_kw = -1", "negative"),
        ("power_factor = 95", "from 0.5 to 1"),
        ("power_factor = nan", "from 0.5 to 1"),
        (twice.as_str(), "\"a\" has two buses"),
    ] {
        let text = format!("[[group]]\nname = \"north\"\nlevel = 2\n{keys}\n");
        let message = Config::parse(&text, "".as_ref()).unwrap_err().to_string();
        assert!(message.contains(cause), "{keys}: {message}");
    }
}
