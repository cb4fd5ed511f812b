//! A household from its token to its statement.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use dezent_market::NetPower;
use serde_json::Value;

use crate::common::{Expect, dezent};
use crate::process::{Process, eventually};
use crate::prosumer_broker::{Broker, PASSWORD};
use crate::site::Site;

#[path = "../../client/examples/agent.rs"]
pub mod example;

const FEEDING_IN: &str = r#"{"Time":"1970-01-01T00:09:00","SML":{"Power_curr":-900}}"#;

/// One machine's agent, with the default directory.
struct Household(PathBuf);

impl Household {
    fn at(site: &Site, folder: &str) -> Self {
        Self(site.dir.path().join(folder))
    }

    fn joined(site: &Site, member: &str) -> Self {
        let household = Self::at(site, member);
        household.agent(["--join", &token(site, member)]).exits(0);
        household
    }

    fn agent<const N: usize>(&self, args: [&str; N]) -> Command {
        let mut command = dezent(["agent"]);
        command.args(args).env("XDG_STATE_HOME", &self.0);
        command
    }

    fn start<const N: usize>(&self, args: [&str; N]) -> Process {
        Process::start(self.agent(args).arg("--json"))
    }

    fn file(&self, name: &str) -> PathBuf {
        self.0.join("dezent/agent").join(name)
    }
}

fn token(site: &Site, member: &str) -> String {
    site.command(["member", "add", member]).text().trim().to_owned()
}

fn mode(path: &Path) -> u32 {
    fs::metadata(path).unwrap().permissions().mode() & 0o777
}

fn read_json(path: &Path) -> Value {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

/// Waits for a payload on a topic that ends in `ending`.
fn hears(listener: &Process, ending: &str, wanted: impl Fn(&Value) -> bool) -> Value {
    eventually(ending, || {
        listener.stdout().iter().find_map(|line| {
            let (_, payload) = line.split_once(&format!("{ending} "))?;
            Some(serde_json::from_str(payload).unwrap_or_else(|_| payload.into())).filter(&wanted)
        })
    })
}

#[test]
fn a_tasmota_household_joins_trades_hears_prices_and_restarts_without_arguments() {
    let (site, broker) = (Site::secured("street", 1, ""), Broker::start(""));
    let (roof, token) = (Household::at(&site, "roof"), token(&site, "roof #1/+"));
    let (_meter, home) = (broker.device("tele/meter/SENSOR", FEEDING_IN), broker.listener("#"));
    let (meter, publish) = (broker.url("tele/meter"), broker.url(""));
    let mut agent =
        roof.start(["--join", &token, "--meter", &meter, "--publish", &publish, "--log", "trace"]);
    agent.prints("a sale to the reserve", |told| told["unfilled_reason"] == "no_demand");
    let _flat = Household::joined(&site, "flat").start(["--watts", "300"]);
    let told = agent.prints("a sale next door", |told| told["reserve_watts"] == 600);
    assert_eq!(
        (&told["side"], &told["unfilled_reason"]),
        (&"sell".into(), &"demand_used_up".into())
    );

    let config = hears(&home, "/price_ct/config", |_| true);
    assert_eq!(config["state_topic"], "dezent/street/roof_20_231_2f_2b/state");
    assert_eq!(config["unit_of_measurement"], "EUR/kWh");
    assert_eq!(config["value_template"], "{{ value_json.price_per_kwh }}");
    assert_eq!(config["device"]["name"], "dezent roof #1/+");
    let state = hears(&home, "/state", |state| state["local_percent"] == 33.3);
    assert!(state["price_ct"].as_f64() > Some(4.0) && state["watts"] == -900, "{state}");
    let [cents, euros] = ["price_ct", "price_per_kwh"].map(|key| state[key].as_f64().unwrap());
    assert!((cents - 100.0 * euros).abs() < 1e-9, "{state}");

    roof.agent([]).is_refused(&["another process"]);
    eventually("energy on the statement", || {
        let printed =
            String::from_utf8(roof.agent(["statement"]).output().unwrap().stdout).unwrap();
        (printed.contains("roof #1/+") && printed.to_lowercase().contains("sold")).then_some(())
    });
    assert!(roof.agent(["statement", "--json"]).json().is_object());
    roof.agent(["statement", "--from", "soon"]).is_refused(&["soon"]);

    agent.stop();
    hears(&home, "/availability", |said| said == "offline");
    assert!(!agent.log().contains(PASSWORD) && !agent.log().contains(&token));
    assert_eq!(agent.log().matches("clock says 1970").count(), 1);
    let modes =
        ["", "credentials.json", "agent.toml", "learner.json"].map(|name| mode(&roof.file(name)));
    assert_eq!(modes, [0o700, 0o600, 0o600, 0o600]);
    roof.start([]).prints("trade after a restart", |told| told["watts"] == 900);
}

#[test]
fn a_stale_meter_withdraws_the_order_and_says_so() {
    let site = Site::top("street", 1);
    let mut flat = dezent(["agent", "--json", "--server", &site.address, "--member", "flat"]);
    let mut flat = Process::start(flat.args(["--meter", "stdin", "--max-age", "2s"]));
    let (roof, mut meter) = (site.agent("roof", -500), flat.child.stdin.take().unwrap());
    let mut send_until_sold = |watts: u64| {
        eventually("a sale to the flat", || {
            writeln!(meter, "{watts}").unwrap();
            roof.json_lines().pop().filter(|told| told["reserve_watts"] == 500 - watts)
        })
    };
    let last_sale = send_until_sold(200)["period"].as_u64().unwrap();
    flat.logs("not ordering for \"flat\": the meter is stale");
    let alone = eventually("no buyer", || {
        let mut lines = roof.json_lines().into_iter();
        lines.find(|told| told["period"].as_u64() > Some(last_sale) && told["reserve_watts"] == 500)
    });
    // An order that was merely left to lapse would stand for 20 periods more.
    assert!(alone["period"].as_u64().unwrap() < last_sale + 20);
    send_until_sold(100);
}

#[test]
fn the_learner_goes_on_after_a_restart_unless_its_file_or_settings_do_not_fit() {
    let site = Site::secured("street", 1, "");
    let flat = Household::joined(&site, "flat");
    let run = |mut agent: Process| {
        agent.prints("an outcome", |_| true);
        agent.stop();
        (agent.log(), read_json(&flat.file("learner.json")))
    };
    // This learner draws its strategy by chance and keeps it.
    let (_, first) = run(flat.start(["--watts", "300", "--learner", "static"]));
    assert!(first["version"] == 1 && first["members"]["flat"]["static"].is_object(), "{first}");
    assert_eq!(run(flat.start([])).1, first);

    let (log, other) = run(flat.start(["--learner", "ladder"]));
    assert!(log.contains("starts afresh") && other["members"]["flat"]["ladder"].is_object());
    fs::write(flat.file("learner.json"), "{\"version\": 1, \"mem").unwrap();
    assert!(run(flat.start([])).0.contains("starts afresh"));
}

#[test]
fn a_flag_holds_for_one_run_unless_it_is_saved() {
    let site = Site::secured("street", 1, "");
    let flat = Household::joined(&site, "flat");
    let first_line = |mut command: Command| {
        let mut agent = Process::start(&mut command);
        let line = eventually("an outcome", || agent.stdout().pop());
        agent.stop();
        line
    };
    let buying = first_line(flat.agent(["--watts", "300"]));
    assert!(buying.ends_with("from the reserve at 21.00; nobody in the group was selling"));
    assert!(first_line(flat.agent(["--invert"])).contains("sells 300 W"));
    assert!(first_line(flat.agent([])).contains("buys 300 W"));
    first_line(flat.agent(["--invert", "--save"]));
    let reading = first_line(flat.agent(["--test-meter"]));
    assert!(reading.ends_with("-300 W  feeding in"), "{reading}");
}

#[test]
fn a_gateway_has_a_meter_for_each_member() {
    let site = Site::secured("street", 1, "");
    for member in ["up", "down"] {
        token(&site, member);
    }
    let token = site.command(["member", "token", "up", "down"]).text();
    let block = Household::at(&site, "block");
    block.agent(["--join", token.trim(), "--watts", "5"]).is_refused(&["2 members", "--member"]);
    block.agent(["--join", token.trim()]).exits(0);
    let meters = "[meters.up]\nsource = \"watts:-70\"\n[meters.down]\nsource = \"watts:70\"\n";
    fs::write(block.file("agent.toml"), meters).unwrap();
    let agent = block.start([]);
    for (member, side) in [("up", "sell"), ("down", "buy")] {
        let told =
            agent.prints(member, |told| told["member"] == member && told["reserve_watts"] == 0);
        assert!(told["side"] == side && told["unfilled_reason"].is_null(), "{told}");
    }
    block.agent(["statement"]).is_refused(&["--member"]);
    block.agent(["statement", "--member", "other"]).is_refused(&["not for \"other\""]);
}

#[test]
fn a_slip_costs_no_token_and_shows_no_secret() {
    let site = Site::secured("street", 1, "");
    let (flat, token) = (Household::at(&site, "flat"), token(&site, "flat"));
    let refusal = |mut command: Command| String::from_utf8(command.exits(2).stderr).unwrap();
    flat.agent([]).is_refused(&["--join TOKEN"]);
    assert!(!flat.0.exists());
    assert!(!refusal(flat.agent(["--join", &token[..60]])).contains(&token[..60]));
    flat.agent(["--join", &token, "--meter", "stdin", "--template", "x"]).is_refused(&["tasmota"]);
    flat.agent(["--join", &token, "--watts", "5", "--poll", "1s"]).is_refused(&["--poll"]);
    flat.agent(["--join", &token]).exits(0);
    flat.agent([]).is_refused(&["--meter"]);
    flat.agent(["--join", &token]).exits(1);

    for line in ["meters.flat = \"mqtt://a:hunter2@b.test/c\"", "publish = mqtt://a:hunter2@b.test"]
    {
        fs::write(flat.file("agent.toml"), format!("\n{line}\n")).unwrap();
        let said = refusal(flat.agent([]));
        assert!(said.contains("agent.toml, line 2") && !said.contains("hunter2"), "{said}");
    }
}

#[test]
fn plain_text_to_another_machine_needs_the_insecure_flag() {
    // It is no loopback address to the agent, and yet reaches only the test's own server.
    let site = Site::top("street", 1);
    let server = site.address.replace("127.0.0.1", "0.0.0.0");
    let mut agent = dezent(["agent", "--json", "--member", "flat", "--watts", "5"]);
    agent.args(["--server", &server]).is_refused(&["--insecure-plain-text"]);
    Process::start(agent.arg("--insecure-plain-text")).prints("an outcome", |_| true);
}

#[test]
fn the_python_agent_trades_with_the_rust_example_and_grpcurl_reads_the_outcomes() {
    let site = Site::secured("street", 1, "");
    let pem = site.dir.path().join("pem");
    Household::joined(&site, "flat").agent(["export-credentials"]).arg(&pem).exits(0);
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/agent.py");
    assert!(fs::read_to_string(script).unwrap().lines().count() < 100);
    Command::new("python3").args(["-c", "import grpc, grpc_tools"]).exits(0);
    let mut python = Command::new("python3");
    let python = Process::start(
        python.args([script, &site.address]).arg(&pem).args(["street", "flat", "300"]),
    );

    let credentials = Household::joined(&site, "roof").file("credentials.json");
    let (printed, out) = std::io::pipe().unwrap();
    // It ends when the pipe is closed.
    std::thread::spawn(move || example::trade(&credentials, NetPower(-500), out).ok());
    python.prints("a purchase", |told| told["traded_watts"] == 300);
    let mut lines = BufReader::new(printed).lines().take(400).map(Result::unwrap);
    assert!(lines.any(|line| line.ends_with("300 W traded, 200 W with the reserve")));

    let guide = include_str!("../../docs/reference/agent.md");
    let call = guide.lines().find(|line| line.starts_with("grpcurl ")).unwrap();
    let mut shell = Command::new("sh");
    let page = shell.args(["-c", call]).env("SERVER", &site.address).current_dir(&site.dir).json();
    assert_eq!(page["outcomes"][0]["orders"][0]["order"]["watts"], "300");
}
