//! Clusters in a live market.

use std::fs;

use dezent_group::Cleared;
use dezent_journal::{Roster, recall};
use dezent_market::{GroupName, Watts};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::common::{Expect, dezent};
use crate::process::eventually;
use crate::site::Site;

fn plan(start: &str, end: &str, cluster: &[&str]) -> Value {
    let window = json!({ "start": start, "end": end, "clusters": [cluster] });
    json!({ "version": 1, "timezone": "Europe/Berlin", "windows": [window] })
}

/// Waits for a new period in which `buyer` gets all of the roof's power within their cluster, or
/// without one, for a period that has trade and no clusters.
fn wait_for_period(site: &Site, buyer: Option<&str>) {
    let street: GroupName = "street".parse().unwrap();
    let memory = || recall(&site.state()).ok()?.remove(&street);
    let before = eventually("a first period", || memory()?.last_cleared());
    eventually(&format!("a period with the cluster of {buyer:?}"), || {
        let memory = memory()?;
        let log = memory.log(memory.last_cleared().filter(|&last| last > before)?)?;
        let Cleared { inputs, clearing, .. } = log.cleared();
        let account = inputs.book.entries()[clearing.contracts().first()?.buyer as usize].account;
        let name = Roster::load(&site.state()).ok()?.get(&street, account)?.name.clone()?;
        let is_wanted = match buyer {
            Some(buyer) => name.as_str() == buyer && clearing.in_clusters() == Watts(200),
            None => inputs.clusters.is_empty() && inputs.book.entries().len() == 3,
        };
        is_wanted.then_some(())
    });
}

#[test]
fn a_running_group_takes_a_plan_keeps_it_over_a_crash_and_passes_its_audit() {
    let mut site = Site::top("street", 1);
    let _agents = [("flat", 300), ("shop", 300), ("roof", -200)].map(|it| site.agent(it.0, it.1));
    let set = |site: &Site, cluster: &[&str]| {
        let text = plan("00:00", "00:00", cluster).to_string();
        fs::write(site.dir.path().join("p.json"), text).unwrap();
        site.command(["clusters", "set", "p.json"])
    };
    wait_for_period(&site, None);
    site.command(["clusters", "show"]).exits(1);
    set(&site, &["tower", "gate"]).is_refused(&["p.json", "names no member"]);
    set(&site, &["roof", "flat"]).args(["--group", "road"]).is_refused(&["no group \"road\""]);

    let warnings = set(&site, &["roof", "flat", "tower"]).exits(0).stderr;
    assert!(String::from_utf8_lossy(&warnings).contains("1, such as \"tower\""));
    site.server.kill();
    site.restart();
    let shown = site.command(["clusters", "show"]).json();
    assert_eq!(shown, plan("00:00", "00:00", &["roof", "flat"]));
    wait_for_period(&site, Some("flat"));

    set(&site, &["roof", "shop"]).exits(0);
    wait_for_period(&site, Some("shop"));
    site.command(["clusters", "remove"]).exits(0);
    site.command(["clusters", "show"]).exits(1);
    wait_for_period(&site, None);

    site.server.stop();
    assert_eq!(site.command(["audit", "--state", "state", "--json"]).json()["ok"], true);
    let journal = fs::read(site.state().join("journal/0000000001.journal")).unwrap();
    assert!(!String::from_utf8_lossy(&journal).contains("roof"));
}

#[test]
fn a_demos_plan_follows_the_time_that_it_plays_and_ends_with_the_run() {
    let folder = TempDir::new().unwrap();
    let scenario = "timezone = 'Europe/Berlin'
        group = [{ name = 'street', level = 1 }]
        member = [{ name = 'roof', group = 'street', generation_kw = 9 },
                  { name = 'flat', group = 'street', load_kw = 7.2 }]
        learner = { name = 'static', first_strategy = { opening_percent = 100, slope = 0.5 } }";
    fs::write(folder.path().join("s.toml"), scenario).unwrap();
    fs::write(folder.path().join("p.json"), plan("08:00", "16:00", &["roof", "flat"]).to_string())
        .unwrap();
    let run = |flags: &str| {
        let mut demo = dezent("demo s.toml --for 3s --port 0 --state books --json".split(' '));
        let summary = demo.args(flags.split(' ')).current_dir(&folder).json();
        summary["traded_in_clusters_kwh"].as_f64().unwrap()
    };
    // The window ends after four of the six periods, each of 1 Wh.
    // A busy machine may miss one of them, but can never trade a fifth.
    eventually("a run that misses no period", || {
        let kwh = run("--at 2016-06-21T15:59:58 --clusters p.json");
        assert!(kwh <= 0.004, "{kwh}");
        (kwh == 0.004).then_some(())
    });
    assert_eq!(run("--at 2016-06-21T12:00"), 0.0);
    dezent(["audit", "--state", "books"]).current_dir(&folder).exits(0);
}
