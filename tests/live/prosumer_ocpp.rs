//! A live agent as the central system of the wallbox in `tests/ocpp`.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::Command;

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};

use crate::common::{Expect, dezent};
use crate::process::{Process, eventually};
use crate::site::Site;

const URL: &str = "ocpp://127.0.0.1:0/box";
const FULL_WATTS: f64 = 11_040.0;
const PASSWORD: &str = "correct horse";
/// `box:correct horse`
const LOGIN: &str = "Authorization: Basic Ym94OmNvcnJlY3QgaG9yc2U=\r\n";
const QUICK: &str = "wallbox.kw=11.04 wallbox.lag=0s wallbox.hold=0s wallbox.timezone=UTC";

/// With a car that can wait for most of a day, unless `keys` say otherwise.
fn with_wallbox(mut agent: Command, url: &str, keys: &str) -> Command {
    let depart = (Timestamp::now() + SignedDuration::from_hours(20)).strftime("%H:%M");
    let keys = format!("{QUICK} wallbox.need_kwh=5 wallbox.depart={depart} {keys}");
    agent.args(["--wallbox", url]).args(keys.split_whitespace().flat_map(|key| ["--set", key]));
    agent
}

/// Of a home that draws 200 W. Also returns the URL for its wallbox.
fn agent(site: &Site, url: &str, keys: &str) -> (Process, String) {
    let mut agent = site.command(["agent", "--json", "--member", "home", "--watts", "200"]);
    agent.args(["--server", &site.address, "--log", "trace"]);
    let agent = Process::start(&mut with_wallbox(agent, url, keys));
    let url = agent.logs("is awaited at ");
    (agent, url)
}

fn bids(agent: &Process) {
    agent.prints("a bid for the car", |told| told["limit_ct"].is_number());
}

/// Waits for three periods in a row with no bid, and less firm power than the car's least. The order
/// may still even out what the car has drawn.
fn orders_only_for_the_home(agent: &Process) {
    let is_homes =
        |told: &Value| told["limit_ct"].is_null() && told["watts"].as_u64() < Some(4_140);
    let earlier = agent.stdout().len();
    eventually("no order for the car", || {
        agent.json_lines()[earlier..].last_chunk::<3>()?.iter().all(is_homes).then_some(())
    });
}

struct Wallbox {
    process: Process,
    commands: usize,
}

impl Wallbox {
    fn start(url: &str, flags: &[&str]) -> Self {
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/ocpp/wallbox.py");
        let mut python = Command::new("python3");
        Self {
            process: Process::start(python.arg("-B").arg(script).arg(url).args(flags)),
            commands: 0,
        }
    }

    fn does(&mut self, commands: &[&str]) -> Value {
        for command in commands {
            writeln!(self.process.child.stdin.as_ref().unwrap(), "{command}").unwrap();
        }
        self.commands += commands.len();
        self.is("done", |state| state["commands_done"] == self.commands)
    }

    /// Waits for a state, and checks that the schemas have passed all messages until then.
    fn is(&self, what: &str, wanted: impl Fn(&Value) -> bool) -> Value {
        let state = self.process.prints(what, wanted);
        assert_eq!(state["invalid"], json!([]));
        state
    }

    fn is_limited_to(&self, watts: f64) -> Value {
        self.is(&format!("a profile for {watts} W"), |state| {
            state["watts"] == watts && state["profile"].is_object() && state["transaction"].is_i64()
        })
    }
}

fn count(state: &Value, action: &str) -> usize {
    state["calls"].as_array().unwrap().iter().filter(|call| *call == action).count()
}

#[test]
fn a_plain_wallbox_charges_its_car_with_a_neighbours_power() {
    let site = Site::top("street", 1);
    let (mut home, url) = agent(&site, URL, "");
    let mut wallbox = Wallbox::start(&url, &["--plain"]);
    wallbox.does(&["plug", "card"]);
    wallbox.is_limited_to(0.0);

    let mut roof = site.agent("roof", -30_000);
    let told = home
        .prints("a purchase", |told| told["limit_ct"].is_number() && told["price_ct"].is_number());
    assert!(told["price_ct"].as_f64() <= told["limit_ct"].as_f64(), "{told}");
    let state = wallbox.is_limited_to(FULL_WATTS);
    let schedule = &state["profile"]["charging_schedule"];
    assert_eq!(schedule["charging_schedule_period"][0]["limit"], 16.0);

    roof.stop();
    wallbox.is_limited_to(0.0);
    // It cannot clear a profile, so it is left one for its full power.
    home.stop();
    wallbox.is_limited_to(FULL_WATTS);
}

#[test]
fn a_transaction_outlives_a_broken_link_rubbish_and_a_reboot() {
    let site = Site::top("street", 1);
    let (home, url) = agent(&site, URL, "");
    let mut wallbox = Wallbox::start(&url, &[]);
    wallbox.does(&["plug", "card"]);
    let first = wallbox.is_limited_to(0.0);
    home.logs("its MeterValueSampleInterval is now 30");

    wallbox.does(&["disconnect"]);
    home.logs("its connection has ended");
    orders_only_for_the_home(&home);
    wallbox.does(&["connect", "rubbish"]);
    bids(&home);
    let state = wallbox.is("five errors", |state| state["errors_for_rubbish"][4].is_string());
    let codes = "NotImplemented ProtocolError TypeConstraintViolation PropertyConstraintViolation \
                 FormationViolation";
    assert_eq!(state["errors_for_rubbish"], json!(codes.split(' ').collect::<Vec<_>>()));

    wallbox.does(&["connect"]);
    wallbox.is("rid of the older connection", |state| state["open_connections"] == 1);
    wallbox.does(&["oversized"]);
    let state = wallbox.is("thrown out", |state| state["open_connections"] == 0);
    assert_eq!(count(&state, "SetChargingProfile"), 1);

    wallbox.does(&["boot"]);
    let state = wallbox.is_limited_to(0.0);
    assert_ne!(state["transaction"], first["transaction"]);
    assert_eq!((count(&state, "SetChargingProfile"), count(&state, "ChangeConfiguration")), (2, 1));
    bids(&home);
    wallbox.does(&["unplug"]);
    orders_only_for_the_home(&home);
}

#[test]
fn nothing_is_traded_for_a_wallbox_while_it_refuses_profiles() {
    let site = Site::top("street", 1);
    let (home, url) = agent(&site, URL, "");
    let mut wallbox = Wallbox::start(&url, &[]);
    wallbox.does(&["refuse", "plug", "card"]);
    home.logs("refused the charging profile for 0 A (it answered Rejected); try another");
    orders_only_for_the_home(&home);
    wallbox.does(&["accept", "boot"]);
    wallbox.is_limited_to(0.0);
    bids(&home);
}

#[test]
fn a_paused_car_charges_within_an_hour_of_the_agents_death_on_any_clock() {
    let site = Site::top("street", 1);
    for ahead_s in [-86_400 * 400, 7_200] {
        let (mut home, url) = agent(&site, URL, "");
        let mut wallbox = Wallbox::start(&url, &["--plain", &format!("--clock-ahead-s={ahead_s}")]);
        wallbox.does(&["plug", "card"]);
        wallbox.is_limited_to(0.0);
        home.kill();
        assert_eq!(wallbox.does(&["skip 3000"])["watts"], 0.0);
        assert_eq!(wallbox.does(&["skip 660"])["watts"], FULL_WATTS);
    }
}

#[test]
fn a_new_agent_takes_over_a_transaction_that_it_started_remotely_in_watts() {
    let site = Site::top("street", 1);
    let keys = "wallbox.remote_start=true wallbox.profile_kind=relative \
                wallbox.profile_purpose=TxProfile wallbox.stack_level=3";
    let (mut home, url) = agent(&site, URL, keys);
    let mut wallbox = Wallbox::start(&url, &["--unit", "W"]);
    wallbox.does(&["plug"]);
    let first = wallbox.is_limited_to(0.0);
    assert_eq!(first["profile"]["stack_level"], 3);
    home.stop();
    wallbox.is("free", |state| state["profile"].is_null() && state["watts"] == FULL_WATTS);

    let (_home, url) = agent(&site, URL, keys);
    wallbox.does(&[&format!("connect {url}")]);
    assert_eq!(wallbox.is_limited_to(0.0)["profile"]["transaction_id"], first["transaction"]);
}

/// The status with which a request for a WebSocket is answered.
fn knock(address: &str, path: &str, headers: &str) -> String {
    let mut stream = TcpStream::connect(address).unwrap();
    let upgrade = "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n\
                   Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==";
    let request = format!("GET {path} HTTP/1.1\r\nHost: {address}\r\n{upgrade}\r\n{headers}\r\n");
    stream.write_all(request.as_bytes()).unwrap();
    let line = BufReader::new(stream).lines().next().unwrap().unwrap();
    line.split(' ').nth(1).unwrap().to_owned()
}

#[test]
fn only_the_wallbox_with_its_password_gets_in_however_many_idle() {
    let site = Site::top("street", 1);
    std::fs::write(site.dir.path().join("password"), format!("{PASSWORD}\n")).unwrap();
    let (home, url) = agent(&site, URL, "wallbox.password_file=password");
    let address = url.split('/').nth(2).unwrap();
    let mut idle: Vec<_> = (0..100).map(|_| TcpStream::connect(address).unwrap()).collect();
    let with_login = |header: &str| format!("{LOGIN}{header}\r\n");
    for (path, headers, status) in [
        ("/box", String::new(), "401"),
        ("/box", "Authorization: Basic Ym94OmNvcnJlY3QgaG9ycw==\r\n".into(), "401"),
        ("/box", "Authorization: Basic Zm94OmNvcnJlY3QgaG9yc2U=\r\n".into(), "401"),
        ("/fox", LOGIN.into(), "404"),
        ("/box", with_login("Origin: https://example.org"), "403"),
        ("/box", with_login("Sec-WebSocket-Protocol: ocpp2.0.1"), "400"),
        ("/box", with_login("Sec-WebSocket-Protocol: ocpp2.0.1, ocpp1.6"), "101"),
        ("/ocpp/box", with_login("Origin: file://"), "101"),
    ] {
        assert_eq!(knock(address, path, &headers), status, "{path} {headers}");
    }
    assert_eq!(idle[0].read(&mut [0]).unwrap(), 0);
    home.logs("it has the ID \"fox\"");
    home.logs("its password is wrong");
    assert!(!home.log().contains("horse") && !home.log().contains("Ym94Om"), "{}", home.log());
}

#[test]
fn a_wallbox_with_a_hexadecimal_key_is_tested_over_tls() {
    let dir = tempfile::tempdir().unwrap();
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    let (chain, key) = (made.cert.pem(), made.signing_key.serialize_pem());
    for (name, text) in [("chain.pem", &*chain), ("key.pem", &key), ("password", "6B65792D31")] {
        std::fs::write(dir.path().join(name), text).unwrap();
    }
    let keys = "wallbox.password_file=password wallbox.certificate_file=chain.pem \
                wallbox.key_file=key.pem";
    let test = dezent(["agent", "--test-devices"]);
    let mut test = with_wallbox(test, "ocpps://127.0.0.1:0/box", keys);
    let mut test = Process::start(test.current_dir(&dir));
    let authority = dir.path().join("chain.pem");
    let flags = ["--password", "key-1", "--ca", authority.to_str().unwrap()];
    let wallbox = Wallbox::start(&test.logs("is awaited at "), &flags);
    assert_eq!(test.wait(), Some(0));
    let state = wallbox.is("left alone", |state| state["open_connections"] == 0);
    assert!(count(&state, "SetChargingProfile") == 2 && state["profile"].is_null(), "{state}");
}

#[test]
fn a_test_of_a_profile_for_one_transaction_waits_for_a_car() {
    let dir = tempfile::tempdir().unwrap();
    let test = dezent(["agent", "--test-devices"]);
    let mut test = with_wallbox(test, URL, "wallbox.profile_purpose=TxProfile");
    let mut test = Process::start(test.current_dir(&dir));
    let mut wallbox = Wallbox::start(&test.logs("is awaited at "), &["--plain", "--unit", "W"]);
    let has_said = |words: &str| test.stdout().iter().any(|line| line.contains(words));
    eventually("the call for a car", || has_said("start charging a car").then_some(()));
    assert!(!has_said("took"));
    wallbox.does(&["plug", "card"]);
    assert_eq!(test.wait(), Some(0));
    // One in amps is refused, two are the test's, and the last frees the car.
    let state = wallbox.is("left alone", |state| state["open_connections"] == 0);
    assert!(count(&state, "SetChargingProfile") == 4 && state["watts"] == FULL_WATTS, "{state}");
}

#[test]
fn a_set_up_that_is_unsafe_or_cannot_work_is_refused() {
    let site = Site::top("street", 1);
    for (url, keys, cause) in [
        ("ocpp://0.0.0.0:0/box", "", "needs a password"),
        ("ocpp://box:hunter2@127.0.0.1:0/box", "", "goes in `password_file`"),
        ("ocpp://127.0.0.1:0", "", "name the wallbox's ID"),
        ("ocpps://127.0.0.1:0/box", "", "needs `certificate_file`"),
        ("ocpps://127.0.0.1:0/box", "wallbox.certificate_file=/ wallbox.key_file=/", "no PEM file"),
        (URL, "wallbox.key_file=key.pem", "need a URL with ocpps://"),
        (URL, "wallbox.password_file=/dev/null", "is empty"),
        (URL, "wallbox.expiry=7d", "`expiry`"),
        (URL, "wallbox.rate_unit=kW", "`rate_unit`"),
        (URL, "wallbox.connector=0", "counts from 1"),
        (URL, "wallbox.remote_start=twenty-one-characters", "1 to 20 characters"),
        (URL, "wallbox.safe_w=5000", "does not apply"),
        (&format!("mqtt://{}/box", site.address), "wallbox.id_tags=ab", "only a wallbox at ocpp"),
    ] {
        let agent =
            dezent(["agent", "--server", &site.address, "--member", "home", "--watts", "1"]);
        let said = String::from_utf8(with_wallbox(agent, url, keys).exits(2).stderr).unwrap();
        assert!(said.contains(cause) && !said.contains("hunter2"), "{url} {keys}: {said}");
    }
}
