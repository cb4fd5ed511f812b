//! A live agent's battery and wallbox, over Mosquitto.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::common::{Expect, dezent};
use crate::process::{Process, eventually};
use crate::prosumer_broker::{Broker, PASSWORD};
use crate::site::Site;

const BATTERY: &str =
    "battery.kwh=10 battery.kw=5 battery.lag=0s battery.hold=0s battery.dead_band_w=0";
const WALLBOX: &str =
    "wallbox.kw=11 wallbox.need_kwh=5 wallbox.depart=07:00 wallbox.lag=0s wallbox.hold=0s";

/// The agent of `home`, which keeps its state in the site's folder.
pub fn agent(site: &Site, flags: &[&str], keys: &str) -> Command {
    let mut agent = site.command(["agent", "--json", "--state", "home", "--member", "home"]);
    agent.args(["--server", &site.address]).args(flags);
    agent.args(keys.split_whitespace().flat_map(|key| ["--set", key]));
    agent
}

/// Waits until the latest set-point is `wanted`.
#[track_caller]
fn is_set(listener: &Process, wanted: &str) {
    let is_latest = || listener.stdout().last()?.ends_with(&format!("/set {wanted}")).then_some(());
    eventually(&format!("a set-point of {wanted}"), is_latest);
}

/// Waits until the agent's latest firm order is to buy `watts`.
#[track_caller]
fn buys(agent: &Process, watts: i64) {
    let is_it = |told: Value| (told["side"] == "buy" && told["watts"] == watts).then_some(());
    let latest = || agent.json_lines().into_iter().rfind(|told| told["limit_ct"].is_null());
    eventually(&format!("a firm order for {watts} W"), || is_it(latest()?));
}

fn is_flexible_fill(told: &Value, side: &str) -> bool {
    told["side"] == side && told["limit_ct"].is_number() && told["price_ct"].is_number()
}

#[test]
fn a_battery_serves_its_home_buys_when_power_is_cheap_and_falls_back_without_outcomes() {
    let (mut site, broker) = (Site::top("street", 1), Broker::start(""));
    let set_points = broker.listener("pack/set");
    broker.retain("pack/soc", "80");
    let flags = ["--watts", "300", "--battery", &broker.url("pack"), "--log", "trace"];
    let home = Process::start(&mut agent(&site, &flags, BATTERY));
    home.logs("retained");
    buys(&home, 300);

    let _pack = broker.device("pack/soc", "20 %");
    is_set(&set_points, "-300");
    let _roof = site.agent("roof", -2_000);
    let told = home.prints("a purchase", |told| is_flexible_fill(told, "buy"));
    assert!(told["price_ct"].as_f64() <= told["limit_ct"].as_f64(), "{told}");
    is_set(&set_points, "1700");

    site.server.kill();
    home.logs("fall back");
    is_set(&set_points, "0");
    site.restart();
    is_set(&set_points, "1700");
    assert!(!home.log().contains(PASSWORD) && !home.log().contains("not placed"), "{}", home.log());
}

#[test]
fn an_idle_batterys_charge_outlives_a_restart_and_the_broker_stops_it_when_the_agent_dies() {
    let (site, broker) = (Site::top("street", 1), Broker::start(""));
    let set_points = broker.listener("W/pack/set");
    let keys = format!(
        r#"{BATTERY} battery.invert=true battery.soc_topic=N/pack battery.soc_path=state.soc
        battery.set_topic=W/pack/set battery.set_payload={{"value":{{watts}}}}"#
    );
    let flags = ["--watts", "10", "--battery", &broker.url(""), "--save"];
    let mut home = Process::start(&mut agent(&site, &flags, &keys));
    home.logs("idles until it reports its charge");
    broker.send("N/pack", r#"{"state":{"soc":90}}"#);
    home.logs("\" reports its charge");
    home.stop();

    // The battery has not said a word since.
    let mut home = Process::start(&mut agent(&site, &["--watts", "400"], ""));
    is_set(&set_points, r#"{"value":400}"#);
    home.kill();
    is_set(&set_points, r#"{"value":0}"#);
}

#[test]
fn behind_a_meter_that_sees_it_a_battery_sells_without_swinging() {
    let (site, broker) = (Site::top("street", 1), Broker::start(""));
    let _pack = broker.device("pack/soc", "100");
    let mut meter = Command::new("mosquitto_pub");
    let mut meter =
        meter.args(["-l", "-L", &broker.url("grid")]).stdin(Stdio::piped()).spawn().unwrap();
    let mut orders = Command::new("mosquitto_sub");
    let mut orders =
        orders.args(["-L", &broker.url("pack/set")]).stdout(Stdio::piped()).spawn().unwrap();
    let (sender, set_points) = std::sync::mpsc::channel();
    let lines = BufReader::new(orders.stdout.take().unwrap()).lines().map_while(Result::ok);
    std::thread::spawn(move || {
        lines.map(|line| line.parse::<i64>().unwrap()).try_for_each(|it| sender.send(it))
    });

    let flags = ["--meter", &broker.url("grid"), "--battery", &broker.url("pack")];
    let keys = "battery.kwh=50 battery.kw=5 battery.lag=1s battery.hold=1s";
    let home = Process::start(&mut agent(&site, &flags, keys));
    // The home draws 400 W, and the meter shows each set-point a look later.
    let (mut seen, mut battery) = (Vec::new(), 0);
    let mut run_until = |what: &str, is_reached: &dyn Fn(i64) -> bool| {
        eventually(what, || {
            writeln!(meter.stdin.as_ref().unwrap(), "{}", 400 + battery).unwrap();
            seen.extend(set_points.try_iter());
            battery = seen.last().copied().unwrap_or(0);
            is_reached(battery).then_some(())
        })
    };
    run_until("the home's load", &|watts| watts == -400);
    let _flat = site.agent("flat", 1_000);
    let sales = || home.json_lines().iter().filter(|told| is_flexible_fill(told, "sell")).count();
    run_until("lasting sales", &|watts| watts < -1_000 && sales() > 12);

    let firm: Vec<_> =
        home.json_lines().into_iter().filter(|told| told["limit_ct"].is_null()).collect();
    assert!(firm.iter().all(|told| told["side"] == "buy" && told["watts"] == 400), "{firm:?}");
    assert!(seen.iter().all(|watts| (-2_400..=0).contains(watts)), "{seen:?}");
    for child in [&mut meter, &mut orders] {
        child.kill().and_then(|()| child.wait()).unwrap();
    }
}

#[test]
fn a_wallbox_waits_hurries_on_its_drivers_word_and_charges_when_the_agent_is_gone() {
    let (site, mut broker) = (Site::top("street", 1), Broker::start(""));
    let url = broker.url("box");
    let keys = format!("{WALLBOX} wallbox.safe_w=4000");
    let mut home = Process::start(&mut agent(&site, &["--watts", "200", "--wallbox", &url], &keys));
    home.logs("gets its set-points");
    let tomorrow = jiff::Timestamp::now() + jiff::SignedDuration::from_hours(20);
    broker.send("box/need", &format!(r#"{{"depart": "{tomorrow}"}}"#));
    broker.send("box/plugged", "B");
    home.prints("a bid", |told| told["limit_ct"].is_number() && told["watts"] == 11_000);
    buys(&home, 200);

    broker.send("box/need", r#"{"kwh": "lots"}"#);
    home.logs("box/need: expected JSON");
    broker.send("box/need", r#"{"kwh": 500}"#);
    buys(&home, 11_200);

    broker.restart();
    buys(&home, 200);
    let (set_points, plug) = (broker.listener("box/set"), broker.device("box/plugged", "true"));
    buys(&home, 11_200);
    is_set(&set_points, "11000");
    drop(plug);
    let _plug = broker.device("box/plugged", "false");
    is_set(&set_points, "0");
    home.stop();
    is_set(&set_points, "4000");
}

#[test]
fn with_long_periods_a_set_point_waits_for_the_delivery() {
    let site = Site::start("[rules]\nperiod = '3s'\n[[group]]\nname = 'street'\nlevel = 1\n");
    let broker = Broker::start("");
    let (set_points, _pack) = (broker.listener("pack/set"), broker.device("pack/soc", "50"));
    let flags = ["--watts", "6000", "--battery", &broker.url("pack")];
    let home = Process::start(&mut agent(&site, &flags, BATTERY));
    let told = home.prints("the load less the battery", |told| told["watts"] == 1_000);
    is_set(&set_points, "-5000");
    let start: jiff::Timestamp = told["start"].as_str().unwrap().parse().unwrap();
    assert!(jiff::Timestamp::now() >= start - jiff::SignedDuration::from_secs(1));
}

#[test]
fn a_device_that_cannot_work_is_refused_and_no_password_is_shown() {
    let url = "mqtt://ann:hunter2@127.0.0.1:1/pack";
    let (misplaced, whole) =
        (format!("{BATTERY} battery.invert={url}"), |it| format!("{BATTERY} {it}"));
    for (url, keys, cause) in [
        (url, "battery.kw=5".to_owned(), "the battery: `kwh` is missing"),
        (url, whole("battery.kw=-5"), "`kw`: the power is negative"),
        (url, whole("battery.soc=50"), "`soc_topic`"),
        (url, whole("battery.fallback=off"), "self-consumption"),
        (url, whole("battery.initial_percent=5"), "is for scenarios"),
        (url, whole("battery.set_topic=pack/soc"), "give it its own"),
        (url, whole("battery.set_payload=on"), "{watts}"),
        (url, whole("wallbox.kw=11"), "needs --wallbox URL"),
        (url, whole("kwh=10"), "battery.KEY=VALUE"),
        (url, misplaced, "`invert`: expected a boolean"),
        ("mqtt://ann:hunter2@127.0.0.1:1/+", whole(""), "without + or #"),
        ("http://ann:hunter2@127.0.0.1:1/pack", whole(""), "mqtt://"),
    ] {
        let mut agent =
            dezent(["agent", "--server", "127.0.0.1:1", "--member", "home", "--watts", "1"]);
        agent.args(["--battery", url]).args(keys.split_whitespace().flat_map(|key| ["--set", key]));
        let said = String::from_utf8(agent.exits(2).stderr).unwrap();
        assert!(said.contains(cause) && !said.contains("hunter2"), "{keys}: {said}");
    }
}

/// The flags of the guide's recipe for a wallbox on MQTT.
fn recipe(broker: &Broker) -> Vec<String> {
    let guide = include_str!("../../docs/guide/prosumer.md").replace("\\\n", " ");
    let line = guide.lines().find(|it| it.contains("--wallbox mqtt://")).unwrap();
    let flags =
        line.split_once("--save").unwrap().1.replace("mqtt://broker.home/", &broker.url(""));
    shlex::split(&flags).unwrap()
}

/// Once it is known to be subscribed.
fn ready_listener(broker: &Broker, filter: &str, probe: &str) -> Process {
    broker.retain(probe, "-");
    let listener = broker.listener(filter);
    eventually("the subscription", || listener.stdout().pop());
    listener
}

#[test]
fn the_guides_wallbox_gets_amps_and_a_pause_once_each_and_both_when_the_agent_dies() {
    let (site, broker) = (Site::top("street", 1), Broker::start(""));
    let writes = ready_listener(&broker, "box/+/set", "box/probe/set");
    let mut command = agent(&site, &["--watts", "200"], "wallbox.lag=0s");
    command.args(recipe(&broker)).args([
        "--set",
        "wallbox.need_kwh=900",
        "--set",
        "wallbox.hold=0s",
    ]);
    let mut home = Process::start(&mut command);
    is_set(&writes, "0");
    let plug = broker.device("box/car", "3");
    buys(&home, 11_240);
    drop(plug);
    let _plug = broker.device("box/car", "1");
    eventually("the pause", || (writes.stdout().len() > 4).then_some(()));
    home.kill();
    let mut all = eventually("both wills", || Some(writes.stdout()).filter(|it| it.len() > 6));
    all[5..].sort();
    let all = all[1..].join(",").replace("box/", "").replace("/set", "");
    assert_eq!(all, "allow 0,current 16,allow 1,allow 0,allow 1,current 16");
}

#[test]
fn a_test_tries_a_battery_with_two_limits_without_a_market() {
    let (broker, folder) = (Broker::start(""), tempfile::TempDir::new().unwrap());
    let writes = ready_listener(&broker, "pack/+/set", "pack/probe/set");
    let _pack = broker.device("pack/soc", "55");
    let keys = format!(
        "{BATTERY} battery.discharge_kw=0.4 battery.charge_topic=pack/in/set \
         battery.discharge_topic=pack/out/set"
    );
    let mut test = dezent(["agent", "--test-devices", "--battery", &broker.url("pack"), "--state"]);
    test.arg(folder.path()).args(keys.split_whitespace().flat_map(|key| ["--set", key]));
    assert!(test.text().contains("the battery holds 55 %"));
    let mut all = eventually("both wills", || Some(writes.stdout()).filter(|it| it.len() > 7));
    all[6..].sort();
    let all = all[1..].join(",").replace("pack/", "").replace("/set", "");
    assert_eq!(all, "out 0,in 500,in 0,out 400,out 0,in 0,out 0");
}
