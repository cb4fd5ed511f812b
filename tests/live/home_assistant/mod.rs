//! A battery and a wallbox that are entities of Home Assistant.

mod stand_in;

use std::path::Path;
use std::process::Command;

use serde_json::json;
use tempfile::TempDir;

use self::stand_in::{StandIn, TOKEN};
use crate::common::{Expect, dezent};
use crate::process::{Process, eventually};
use crate::prosumer_devices::agent;
use crate::site::Site;

const LIMITS: &str = "battery.token_file=token battery.kwh=10 battery.kw=5 battery.lag=0s \
    battery.hold=0s battery.soc_entity=sensor.soc battery.charge_entity=number.in \
    battery.discharge_entity=number.out";
const WALLBOX: &str = "wallbox.token_file=token wallbox.kw=22 wallbox.need_kwh=900 \
    wallbox.depart=07:00 wallbox.lag=0s wallbox.hold=0s wallbox.set_entity=number.amps \
    wallbox.switch_entity=switch.box wallbox.plugged_entity=sensor.box wallbox.unplugged_states=Free";

fn house(folder: &Path) -> StandIn {
    std::fs::write(folder.join("token"), format!("{TOKEN}\r\n")).unwrap();
    let stand_in = StandIn::start();
    let mut house = stand_in.house();
    for (entity, state, unit, [min, max, step]) in [
        ("number.in", "0.3", "kW", [0.0, 1.2, 0.1]),
        ("number.out", "0", "W", [-5_000.0, 0.0, 100.0]),
        ("number.share", "0", "%", [-100.0, 100.0, 1.0]),
        ("number.force", "2000", "W", [100.0, 5_000.0, 1.0]),
        ("number.amps", "10", "A", [8.0, 16.0, 1.0]),
    ] {
        let range = json!({"unit_of_measurement": unit, "min": min, "max": max, "step": step});
        house.add(entity, state, range);
    }
    house.add("select.mode", "Auto", json!({"options": ["Auto", "Fill", "Drain", "Stop"]}));
    house.add("sensor.soc", "20", json!({"unit_of_measurement": "%"}));
    house.add("sensor.power", "-0.5", json!({"unit_of_measurement": "kW"}));
    house.add("switch.box", "off", json!({}));
    house.add("sensor.box", "Free", json!({}));
    drop(house);
    stand_in
}

#[track_caller]
fn shows<const N: usize>(home: &StandIn, wanted: [(&str, &str); N]) {
    eventually(&format!("{wanted:?}"), || {
        wanted.iter().all(|(entity, state)| home.house().state(entity) == *state).then_some(())
    });
}

fn test_devices(folder: &Path, flags: [&str; 2], keys: &str) -> Command {
    let mut command = dezent(["agent", "--test-devices", "--state", "none", flags[0], flags[1]]);
    command.args(keys.split_whitespace().flat_map(|key| ["--set", key])).current_dir(folder);
    command
}

#[test]
fn a_battery_trades_within_its_entities_limits_and_its_watchdog_outlives_the_agent() {
    let site = Site::top("street", 1);
    let home = house(site.dir.path());
    let flags = ["--watts", "340", "--battery", &home.url, "--log", "trace"];
    let mut running = Process::start(&mut agent(&site, &flags, LIMITS));
    shows(&home, [("number.in", "0"), ("number.out", "-300")]);
    running.prints("what the steps leave", |told| told["watts"] == 40);

    home.house().set("sensor.soc", "unavailable");
    running.logs("sensor.soc is unavailable");
    shows(&home, [("number.out", "0")]);
    home.house().set("sensor.soc", "20");
    let _roof = site.agent("roof", -9_000);
    shows(&home, [("number.in", "1.2"), ("number.out", "0")]);

    running.kill();
    home.house().time_out();
    shows(&home, [("number.in", "0"), ("number.out", "0")]);
    assert!(!running.log().contains(TOKEN));
}

#[test]
fn a_wallbox_is_paused_by_its_switch_and_no_value_is_written_twice() {
    let site = Site::top("street", 1);
    let home = house(site.dir.path());
    home.house().set("sensor.box", "Car connected");
    let flags = ["--watts", "200", "--wallbox", &home.url];
    let mut running = Process::start(&mut agent(&site, &flags, WALLBOX));
    shows(&home, [("number.amps", "16"), ("switch.box", "on")]);
    running.prints("the home and 16 A", |told| told["watts"] == 11_240);
    let reads = home.house().reads;
    eventually("more rounds", || (home.house().reads > reads + 6).then_some(()));

    home.house().set("sensor.box", "Free");
    shows(&home, [("switch.box", "off")]);
    running.stop();
    let house = home.house();
    assert_eq!(house.calls, ["number.amps=16", "switch.box=on", "switch.box=off", "switch.box=on"]);
    assert!(house.watchdogs.is_empty());
}

#[test]
fn a_test_sets_each_kind_of_battery_and_puts_it_back() {
    let own = "battery.charge_entity= battery.discharge_entity= battery.set_entity=number";
    let modes = "battery.mode_entity=select.mode battery.mode_charge=Fill \
                 battery.mode_discharge=Drain battery.mode_idle=Stop";
    let kinds = [
        (String::new(), "in=0.5 in=0 out=-500 out=0 in=0.3"),
        (format!("{own}.share battery.invert=true"), "share=-10 share=10 share=0"),
        (
            format!("{own}.force {modes}"),
            "force=500 mode=Fill mode=Drain mode=Stop force=2000 mode=Auto",
        ),
    ];
    std::thread::scope(|scope| {
        for (keys, wanted) in &kinds {
            scope.spawn(move || {
                let folder = TempDir::new().unwrap();
                let (home, keys) = (house(folder.path()), format!("{LIMITS} {keys}"));
                let said = test_devices(folder.path(), ["--battery", &home.url], &keys).text();
                assert!(said.contains("holds 20 %") && said.contains("as it was"), "{said}");
                let house = home.house();
                let calls: Vec<_> =
                    house.calls.iter().map(|it| it.split_once('.').unwrap().1).collect();
                assert_eq!(calls.join(" "), *wanted);
                assert!(house.watchdogs.is_empty());
            });
        }
    });
}

#[test]
fn a_slow_power_sensor_is_not_taken_for_a_wrong_sign() {
    let folder = TempDir::new().unwrap();
    let home = house(folder.path());
    home.house().set("sensor.power", "0.5");
    let keys = format!("{LIMITS} battery.power_entity=sensor.power");
    let said = test_devices(folder.path(), ["--battery", &home.url], &keys).text();
    assert!(said.contains("reports 500 W, which is not its set-point"), "{said}");
}

#[test]
fn a_set_up_that_cannot_work_is_named_and_nothing_is_left_changed() {
    let folder = TempDir::new().unwrap();
    let home = house(folder.path());
    std::fs::write(folder.path().join("stale"), "an-old-token").unwrap();
    let fails = |flags: [&str; 2], keys: &str, code, cause: &str| {
        let usual = if flags[0] == "--battery" { LIMITS } else { WALLBOX };
        let ended = test_devices(folder.path(), flags, &format!("{usual} {keys}")).exits(code);
        let said = String::from_utf8(ended.stderr).unwrap();
        assert!(said.contains(cause) && !said.contains(TOKEN), "{keys}: {said}");
    };
    let (battery, wallbox) = (["--battery", &home.url], ["--wallbox", &home.url]);
    fails(["--battery", &home.url.replace("//", &format!("//{TOKEN}@"))], "", 2, "`token_file`");
    fails(battery, "battery.charge_entity=sensor.soc", 2, "name a number");
    fails(battery, "battery.soc_entity=../config", 2, "an entity's id");
    fails(battery, "battery.soc_topic=pack", 2, "mqtt://");
    fails(battery, "battery.token_file=stale", 1, "check the password or token");
    fails(battery, "battery.soc_entity=sensor.sco", 1, "no entity sensor.sco");
    fails(battery, "battery.power_entity=sensor.pwr", 1, "no entity sensor.pwr");
    fails(battery, "battery.charge_entity=number.amps", 1, "number.amps is in A");
    fails(wallbox, "wallbox.switch_entity=", 1, "give `switch_entity`");
    fails(wallbox, "wallbox.unplugged_states=", 1, "\"Free\"");
    home.house().set("switch.box", "unavailable");
    fails(wallbox, "", 1, "switch.box is unavailable");
    home.house().is_no_admin = true;
    fails(battery, "", 1, "not an administrator's");
    assert_eq!(home.house().calls, [""; 0]);

    fails(battery, "battery.watchdog=off battery.power_entity=sensor.power", 1, "check the signs");
    assert_eq!(home.house().calls, ["number.in=0.5", "number.in=0.3"]);
}
