//! The files in `deploy/prometheus` and `deploy/grafana`, against a real Prometheus.

use std::collections::BTreeSet;
use std::fs;
use std::io::Write;
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::Command;

use jiff::{Timestamp, ToSpan};
use serde_json::Value;
use tempfile::TempDir;

use crate::charging_broker::Yard;
use crate::common::{Expect, dezent};
use crate::console::HTTP;
use crate::http::get;
use crate::networks::write_feeder;
use crate::process::{Process, eventually};
use crate::site::Site;

const ALERTS: &str = include_str!("../../deploy/prometheus/alerts.yml");
const MANUAL: &str = include_str!("../../docs/guide/monitoring.md");
/// What Grafana would fill in, for all groups over a short time.
const VARIABLES: [(&str, &str); 4] =
    [("$group", ".*"), ("$agent", ".*"), ("$__rate_interval", "30s"), ("$__range", "5m")];

struct Prometheus {
    url: String,
    _process: Process,
    _dir: TempDir,
}

impl Prometheus {
    /// With the shipped config, but for its folder and a faster pace.
    fn start(scrape_urls: &[String], token: &str) -> Self {
        let dir = TempDir::new().unwrap();
        let write = |name: &str, text: &str| fs::write(dir.path().join(name), text).unwrap();
        let config = fs::read_to_string(deployed("prometheus/prometheus.yml")).unwrap();
        let folder = dir.path().to_str().unwrap();
        write("prometheus.yml", &config.replace("/etc/prometheus", folder).replace("15s", "2s"));
        write("alerts.yml", ALERTS);
        let targets: Vec<_> = scrape_urls.iter().filter_map(|url| url.split('/').nth(2)).collect();
        for folder in ["targets", "dezent"] {
            fs::create_dir(dir.path().join(folder)).unwrap();
        }
        write("dezent/metrics-token", token);
        write("targets/test.yml", &format!("- targets: {targets:?}\n"));

        let address = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
        let mut prometheus = Command::new("prometheus");
        prometheus.args(["--config.file=prometheus.yml", "--storage.tsdb.path=data"]);
        let process = Process::start(
            prometheus.arg(format!("--web.listen-address={address}")).current_dir(&dir),
        );
        process.logs("Server is ready");
        Self { url: format!("http://{address}/api/v1"), _process: process, _dir: dir }
    }

    fn has_data_for(&self, query: &str) -> bool {
        let query =
            VARIABLES.iter().fold(query.to_owned(), |it, (name, value)| it.replace(name, value));
        let encoded: String = url::form_urlencoded::byte_serialize(query.as_bytes()).collect();
        let answer = get(&format!("{}/query?query={encoded}", self.url), &[]).json();
        let mut values =
            answer["data"]["result"].as_array().unwrap().iter().map(|it| &it["value"][1]);
        values.any(|value| value.as_str().unwrap().parse::<f64>().unwrap().is_finite())
    }
}

fn deployed(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("deploy").join(path)
}

fn dashboards() -> Vec<Value> {
    let files = deployed("grafana/dashboards").read_dir().unwrap();
    files
        .map(|file| serde_json::from_slice(&fs::read(file.unwrap().path()).unwrap()).unwrap())
        .collect()
}

/// Every panel's queries, and the metric that each variable takes its values from.
fn queries(dashboard: &Value) -> Vec<String> {
    let panels = dashboard["panels"].as_array().unwrap().iter().filter(|it| it["type"] != "row");
    let targets = panels.flat_map(|panel| panel["targets"].as_array().unwrap());
    let variables = dashboard["templating"]["list"].as_array().unwrap().iter().filter_map(|it| {
        let (metric, label) =
            it["query"].as_str()?.strip_prefix("label_values(")?.split_once(", ")?;
        Some(format!("{metric}{{{}!=\"\"}}", label.trim_end_matches(')')))
    });
    targets.map(|target| target["expr"].as_str().unwrap().to_owned()).chain(variables).collect()
}

/// A histogram's series count as the histogram.
fn metrics_in(text: &str) -> BTreeSet<String> {
    let words = text.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
    let family = |word: &str| {
        let bare = ["_bucket", "_count", "_sum"].iter().find_map(|end| word.strip_suffix(end));
        bare.unwrap_or(word).to_owned()
    };
    words.filter(|word| word.starts_with("dezent_")).map(family).collect()
}

fn server_with_a_price_file() -> Site {
    let (dir, now) = (TempDir::new().unwrap(), Timestamp::now());
    let prices = format!("start,end,EUR/MWh\n{:.0},{:.0},80\n", now - 1.hour(), now + 9.hours());
    fs::write(dir.path().join("prices.csv"), prices).unwrap();
    let tariff = "[tariff]\nprice_ct = 32\nrefund_ct = 5\nfile = { path = \"prices.csv\", price_margin_ct = 15 }";
    write_feeder(dir.path(), 400.0);
    let street = "[[group]]\nname = \"street\"\nlevel = 1\nnetwork = \"feeder.json\"\n\
                  meter = { source = \"watts:5000\" }";
    Site::start_in(dir, &format!("{HTTP}timezone = \"UTC\"\n{tariff}\n{street}\n"))
}

fn charging_station(yard: &Yard, market: &Site) -> Process {
    yard.configure(&format!(
        "[[station]]\nname = \"depot\"\nconnection_kw = 22\nplugs = [{{ charge_kw = 11 }}]\n\
         market = {{ server = \"{}\", member = \"depot\" }}\n\
         [[consumer]]\nname = \"flats\"\nkind = \"residential\"\nmeter = {{ source = \"watts:3000\" }}\n",
        market.address
    ));
    yard.serve("--port 0")
}

#[test]
fn every_panel_has_data_and_every_metric_is_sound_and_in_the_manual() {
    let demo = Process::start(&mut dezent(["demo", "--port", "0"]));
    let (site, yard) = (server_with_a_price_file(), Yard::start());
    let charging = charging_station(&yard, &site);
    let link = |line: String| Some(line.strip_prefix("metrics at ")?.to_owned());
    let urls = [
        eventually("the demo's link", || demo.stdout().into_iter().find_map(link)),
        site.server.logs("metrics at "),
        charging.logs("metrics at "),
    ];
    // From now on, this server shows its metrics only for the token.
    site.token(["member", "add", "roof"]);
    let token = fs::read_to_string(site.state().join("keys/metrics-token")).unwrap();
    let prometheus = Prometheus::start(&urls, &token);

    let queries: Vec<_> = dashboards().iter().flat_map(queries).collect();
    assert!(queries.len() > 60, "{queries:?}");
    for query in &queries {
        eventually(query, || prometheus.has_data_for(query).then_some(()));
    }
    let rules = get(&format!("{}/rules", prometheus.url), &[]).json();
    let rules = rules["data"]["groups"][0]["rules"].as_array().unwrap();
    assert!(rules.iter().all(|rule| rule["health"] == "ok"), "{rules:?}");

    let mut exported = BTreeSet::new();
    for url in urls {
        assert_eq!(get(&url.replace("metrics", "readyz"), &[]).status, 200, "{url}");
        let scrape = get(&url, &[&site.metrics_login()]).body;
        let mut promtool = Process::start(Command::new("promtool").args(["check", "metrics"]));
        promtool.child.stdin.take().unwrap().write_all(scrape.as_bytes()).unwrap();
        assert_eq!(promtool.wait(), Some(0), "{url}");
        exported.append(&mut metrics_in(&scrape));
    }
    assert_eq!(metrics_in(MANUAL), exported, "the manual lists exactly what is exported");
    let unknown: Vec<_> =
        metrics_in(&(queries.join(" ") + ALERTS)).difference(&exported).cloned().collect();
    assert_eq!(unknown, [""; 0]);
}

#[test]
fn every_alert_is_tested_and_says_what_to_do() {
    let promtool = |args: &[&str]| {
        Command::new("promtool").args(args).current_dir(deployed("prometheus")).exits(0)
    };
    promtool(&["check", "config", "--syntax-only", "prometheus.yml"]);
    promtool(&["test", "rules", "alerts.test.yml"]);

    let cases = fs::read_to_string(deployed("prometheus/alerts.test.yml")).unwrap();
    for rule in ALERTS.split("- alert: ").skip(1) {
        let name = rule.lines().next().unwrap();
        assert!(
            rule.contains("action: ") && cases.contains(&format!("- alertname: {name}\n")),
            "{name}"
        );
        assert!(MANUAL.contains(&format!("`{}`", name.trim_start_matches("Dezent"))), "{name}");
    }
}
