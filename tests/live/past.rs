//! A demo with past months, and the console's history of them.

use dezent_billing::{Month, quarter_start};
use dezent_scenario::Scenario;
use jiff::civil::Date;
use jiff::tz::{Offset, TimeZone};
use jiff::{Timestamp, ToSpan};
use serde_json::Value;
use tempfile::TempDir;

use crate::common::{Expect, dezent};
use crate::http::get;
use crate::process::{Process, eventually};

const STREET: &str = "group = [{ name = 'street', level = 1 }]
    member = [{ name = 'home', group = 'street', load_kw = 1, agent = false },
              { name = 'bakery', group = 'street', load_kw = 3 },
              { name = 'roof', group = 'street', generation_kw = 2 }]";

struct Demo {
    process: Process,
    folder: TempDir,
    link: String,
    today: Date,
}

impl Demo {
    /// In a time zone where it is about noon, so that no test runs into another day.
    fn start() -> Self {
        let (folder, now) = (TempDir::new().unwrap(), Timestamp::now());
        let zone = format!("Etc/GMT{:+}", Offset::UTC.to_datetime(now).hour() - 12);
        std::fs::write(folder.path().join("s.toml"), format!("timezone = '{zone}'\n{STREET}"))
            .unwrap();
        let mut demo = dezent(["demo", "s.toml", "--port", "0", "--past-months", "2"]);
        let process = Process::start(demo.args(["--state", "books"]).current_dir(&folder));
        let link = |line: String| Some(line.strip_prefix("console at ")?.to_owned());
        let link = eventually("the link", || process.stdout().into_iter().find_map(link));
        let today = TimeZone::get(&zone).unwrap().to_datetime(now).date();
        let demo = Self { process, folder, link, today };
        eventually("the invoices", || {
            demo.ask("statement?group=street&member=roof")["invoices"].get(0).cloned()
        });
        demo
    }

    fn month(&self, back: i8) -> String {
        Month::of_day(self.today.saturating_sub(back.months())).to_string()
    }

    fn ask(&self, call: &str) -> Value {
        get(&format!("{}api/{call}", self.link.split_once('#').unwrap().0), &[]).json()
    }
}

#[test]
fn a_past_is_billed_as_the_console_shows_it_and_is_ready_to_close_and_audit() {
    let mut demo = Demo::start();
    assert_eq!(demo.ask("member?group=street&member=home")["absence"], "no_agent");
    let ready = demo.month(1);
    let shown = eventually("the statement", || {
        let bill = demo.ask(&format!("statement?group=street&member=home&at={ready}"));
        bill["statement"]["total_ct"].as_i64()
    });
    let number = demo.ask("statement?group=street&member=home")["invoices"][0]["number"].take();
    let (url, number) = (demo.link.split_once('#').unwrap().0, number.as_str().unwrap());
    let invoice = get(&format!("{url}api/invoice?group=street&member=home&number={number}"), &[]);
    assert_eq!(invoice.status, 401, "a bank account needs a login, even where the rest does not");
    eventually("live trade", || {
        demo.process.stdout().into_iter().find(|it| it.contains("traded on level 1"))
    });
    demo.process.stop();

    let run = |args: &[&str]| {
        let mut command = dezent([args[0]]);
        command
            .args(&args[1..])
            .args(["--state", "books", "--json"])
            .current_dir(&demo.folder)
            .json()
    };
    run(&["statement", "--month", &ready, "--close"]);
    let closed = run(&["statement", "--month", &ready, "--member", "home"]);
    let closed = &closed["statements"][0];
    assert_eq!((closed["total_ct"].as_i64(), closed["closed"].is_string()), (Some(shown), true));
    // Each day has 24 kWh at a mean of 20.5 ct. The fee is 2 EUR, and VAT is 19 %.
    let days = demo.today.saturating_sub(1.month()).days_in_month();
    assert_eq!(shown, ((i64::from(days) * 492 + 200) * 119 + 50) / 100);
    assert!(run(&["audit"])["contracts"].as_u64().unwrap() > 0);
}

#[test]
fn only_a_small_groups_history_has_the_running_quarter_hour() {
    for (street_size, is_shown) in [(45, true), (55, false)] {
        let set = format!("paper.street_size={street_size}");
        let demo = Process::start(&mut dezent(["demo", "paper", "--port", "0", "--set", &set]));
        let url = |line: String| Some(line.strip_prefix("metrics at ")?.replace("metrics", "api"));
        let url = eventually("the link", || demo.stdout().into_iter().find_map(url));
        let ask = |call: &str| get(&format!("{url}/{call}"), &[]).json();
        let trades = || demo.stdout().iter().filter(|line| line.contains("traded on")).count();
        eventually("some seconds of trade", || (trades() > 1).then_some(()));
        let scenario = Scenario::load("paper", &[set.parse().unwrap()]).unwrap();
        let member = &scenario.members[0];
        let call =
            format!("history?group={}&member={}", scenario.groups[member.group].name, member.name);
        eventually("the running quarter hour, or its absence", || {
            let now = quarter_start(Timestamp::now());
            let history = ask(&format!("{call}&at={}", ask(&call)["days"][1].as_str()?));
            let running =
                history["slots"].as_array()?.iter().find(|it| it["from"] == now.to_string())?;
            (running["lines"].as_array()?.is_empty() != is_shown).then_some(())
        });
    }
}

#[test]
fn a_past_needs_profiles_for_its_dates_and_a_sensible_length() {
    dezent(["demo", "--past-months", "25"]).is_refused(&["--past-months"]);
    let folder = TempDir::new().unwrap();
    let csv = "time,import_kwh\n2025-05-01T00:00Z,1\n2025-05-01T00:15Z,1\n2025-05-01T00:30Z,1\n";
    std::fs::write(folder.path().join("home.csv"), csv).unwrap();
    let scenario = "timezone = 'UTC'\ngroup = [{ name = 'street', level = 1, members = '*.csv' }]";
    std::fs::write(folder.path().join("s.toml"), scenario).unwrap();
    dezent(["demo", "s.toml", "--port", "0", "--past-months", "1"])
        .current_dir(&folder)
        .is_refused(&["--past-months"]);
}
