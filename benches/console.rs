//! Times every call of the console's pages, over a year of books and while the market trades. It
//! fails if one takes a second.
//!
//! `cargo bench --bench console -- 10000` runs it for that many members.
#![cfg(test)]

#[path = "../tests/common/mod.rs"]
pub mod common;
#[path = "../tests/live/http.rs"]
pub mod http;
#[path = "../tests/live/process.rs"]
pub mod process;

use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::Parser;
use dezent_billing::Month;
use dezent_ledger::{Ledger, Location, values};
use dezent_scenario::Scenario;
use jiff::{Timestamp, ToSpan};
use serde_json::json;

use crate::common::dezent;
use crate::process::{Process, eventually};

const LIMIT: Duration = Duration::from_secs(1);
const RUNS: usize = 5;
/// The paper's grid has this many streets, and this many members unless it is told otherwise.
const STREETS: usize = 30;
const MEMBERS_PER_COPY: usize = 3_000;
const QUARTER_MS: i64 = 900_000;

#[derive(Debug, Parser)]
struct Args {
    /// At least this many members, in streets of 10 to 100
    #[arg(default_value_t = 10_000)]
    members: usize,
    /// Whole months of readings. All but the last are closed and invoiced
    #[arg(long, default_value_t = 12, value_parser = clap::value_parser!(u8).range(2..=24))]
    months: u8,
    /// Keep the books here, or use those that an earlier run has left here
    #[arg(long)]
    state: Option<PathBuf>,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

struct Bench {
    set: Vec<String>,
    scenario: Scenario,
    state: PathBuf,
    months: u8,
}

fn main() -> ExitCode {
    let (args, scratch) = (Args::parse(), tempfile::tempdir().unwrap());
    let copies = args.members.div_ceil(MEMBERS_PER_COPY).max(1);
    let street_size = args.members.div_ceil(STREETS * copies).max(10);
    let set = vec![
        format!("paper.copies={copies}"),
        format!("paper.street_size={street_size}"),
        "billing.meter_call=true".to_owned(),
    ];
    let overrides: Vec<_> = set.iter().map(|it| it.parse().unwrap()).collect();
    let scenario = Scenario::load("paper", &overrides).unwrap();
    let state = args.state.unwrap_or(scratch.path().join("books"));
    let bench = Bench { set, scenario, state, months: args.months };

    let (members, groups) = (bench.scenario.members.len(), bench.scenario.groups.len());
    println!("{members} members in {groups} groups, with {} months of readings", bench.months);
    if !Location::sqlite_path(&bench.state).exists() {
        let began = Instant::now();
        bench.write_books();
        println!("written, closed and invoiced in {:.0?}", began.elapsed());
    }
    let bytes = Location::sqlite_path(&bench.state).metadata().unwrap().len();
    println!("the ledger has {} MB", bytes / 1_000_000);
    if bench.time_pages() < LIMIT { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

impl Bench {
    fn demo(&self, agents_percent: u8) -> Process {
        let mut demo = dezent(["demo", "paper", "--port", "0", "--state"]);
        demo.arg(&self.state).arg(format!("--past-months={}", self.months));
        demo.args(self.set.iter().map(|it| format!("--set={it}")));
        Process::start(demo.arg(format!("--set=agents_percent={agents_percent}")))
    }

    fn month(&self, back: i16) -> Month {
        let today = self.scenario.timezone.to_datetime(Timestamp::now()).date();
        Month::of_day(today.saturating_sub(back.months()))
    }

    fn write_books(&self) {
        let mut demo = self.demo(0);
        let is_invoiced =
            format!("SELECT count(*) FROM invoiced_months WHERE month = '{}'", self.month(2));
        while on_ledger(&self.state, async |ledger| {
            ledger.read().await?.cell(&is_invoiced, &[]).await
        }) != Some(true)
        {
            assert_eq!(demo.child.try_wait().unwrap(), None, "the demo has ended");
            std::thread::sleep(Duration::from_secs(1));
        }
        demo.stop();
        self.add_trades();
    }

    /// The street that is looked at has also traded in every quarter hour of the open months: 50 Wh
    /// a member from a neighbour, and as much from the reserve. Closed months are read frozen.
    fn add_trades(&self) {
        let group = &self.scenario.groups[self.scenario.members[0].group].name;
        let zone = &self.scenario.timezone;
        let midnight = zone.to_timestamp(zone.to_datetime(Timestamp::now()).date().into()).unwrap();
        let (start, end) = (self.month(1).range(zone).start, midnight.as_millisecond());
        let head = |start: i64| {
            let (price, refund) = (21_000 * QUARTER_MS, 4_000 * QUARTER_MS);
            values![group, start, 1_800, 0, 0, QUARTER_MS, price, refund, 0, 0].clone()
        };
        let heads: Vec<_> =
            (start.as_millisecond()..end).step_by(QUARTER_MS as usize).map(head).collect();
        let added = on_ledger(&self.state, async |ledger| {
            let mut transaction = ledger.write().await?;
            transaction.insert("quarter_hours", &heads, "").await?;
            let sql = "INSERT INTO sums SELECT $1, start_ms, account, 0, $2, 180000000, $3, 0, 0, 0, 1050 - $3, 0
                       FROM quarter_hours JOIN members USING (group_name)
                       WHERE group_name = $1 AND start_ms < $4";
            for (level, mct) in [(0, 1_050), (1, 625)] {
                transaction.execute(sql, values![group, level, mct, end]).await?;
            }
            transaction.commit().await
        });
        added.unwrap();
    }

    /// Returns the longest time that a call has taken.
    fn time_pages(&self) -> Duration {
        let mut demo = self.demo(100);
        let link = |line: String| Some(line.strip_prefix("console at ")?.to_owned());
        let link = eventually("the link", || demo.stdout().into_iter().find_map(link));
        let (url, code) = link.split_once("#login=").unwrap();
        let get = |call: &str, bearer: &str| {
            http::get(&format!("{url}api/{call}"), &[&format!("Authorization: Bearer {bearer}")])
        };
        let pass = get("login", code).json()["pass"].as_str().unwrap().to_owned();
        let began = Instant::now();
        while get("group-history", &pass).json()["history"]["is_current"] != true {
            std::thread::sleep(Duration::from_millis(200));
        }
        println!("the history was current {:.1?} after the start", began.elapsed());
        eventually("trade", || demo.stdout().into_iter().find(|line| line.contains("traded on")));

        let member = &self.scenario.members[0];
        let group = &self.scenario.groups[member.group].name;
        let own = format!("group={group}&member={}", member.name);
        let invoice =
            get(&format!("statement?{own}"), &pass).json()["invoices"][0]["number"].clone();
        let mut longest = Duration::ZERO;
        println!("{:>8} {:>8} {:>8}  call", "median", "longest", "kB");
        for call in self.calls(group.as_str(), &own, invoice.as_str().unwrap()) {
            let timed = |_| {
                let (began, answer) = (Instant::now(), get(&call, &pass));
                assert_eq!(answer.status, 200, "{call}: {}", answer.body);
                assert!(
                    !answer.body.contains("\"is_current\":false"),
                    "{call} was not answered in full"
                );
                (began.elapsed(), answer.body.len())
            };
            let mut runs: [_; RUNS] = std::array::from_fn(timed);
            runs.sort();
            let [(median, bytes), (worst, _)] = [runs[RUNS / 2], runs[RUNS - 1]];
            println!("{median:>8.0?} {worst:>8.0?} {:>8}  {call}", bytes / 1_000);
            longest = longest.max(worst);
        }
        let month = self.month(1);
        for (job, body) in [
            ("readings/missing", json!({ "month": month })),
            ("closing/preview", json!({"month": month, "vat_percent": "", "fee": ""})),
            ("closing/zip", json!({ "month": self.month(2) })),
        ] {
            longest = longest.max(time_job(url, &pass, job, &body.to_string()));
        }
        demo.stop();
        longest
    }

    fn calls(&self, group: &str, own: &str, invoice: &str) -> Vec<String> {
        let [present, open, closed] = [0, 1, 2].map(|back| self.month(back).to_string());
        let today = self.scenario.timezone.to_datetime(Timestamp::now()).date().to_string();
        // Whichever has more of the months.
        let year = &self.month(i16::from(self.months) / 2).to_string()[..4];
        let mut calls = vec![
            "session".to_owned(),
            "market".to_owned(),
            format!("market?group={group}&find=1"),
            format!("member?{own}"),
            "office".to_owned(),
            "members".to_owned(),
            "members?find=producer&from=50".to_owned(),
            format!("members/one?{own}"),
            format!("members/books?{own}"),
            "closing".to_owned(),
            "changes".to_owned(),
            format!("history?{own}"),
            format!("invoice?{own}&number={invoice}"),
        ];
        for at in [&today, &format!("{open}-15"), &open, &closed, year, &present[..4]] {
            calls.push(format!("history?{own}&at={at}"));
        }
        for at in [&present, &open, &closed] {
            calls.push(format!("statement?{own}&at={at}"));
        }
        for at in [&open, year] {
            calls.extend([
                format!("group-history?at={at}"),
                format!("group-history?group={group}&at={at}"),
            ]);
        }
        calls
    }
}

/// Work over the whole tree is a job, whose page shows its progress. Returns the longest time that
/// the page has waited for an answer.
fn time_job(url: &str, pass: &str, job: &str, body: &str) -> Duration {
    let (key, began) = (format!("benchmark-{}", job.replace('/', "-")), Instant::now());
    let (mut stream, mut answer) = (http::connect(url), String::new());
    let (host, length) = (stream.peer_addr().unwrap(), body.len());
    write!(
        stream,
        "POST /api/{job} HTTP/1.0\r\nHost: {host}\r\nOrigin: http://{host}\r\n\
         Authorization: Bearer {pass}\r\nIdempotency-Key: {key}\r\n\
         Content-Type: application/json\r\nContent-Length: {length}\r\n\r\n{body}"
    )
    .unwrap();
    stream.read_to_string(&mut answer).unwrap();
    assert!(answer[9..].starts_with("20"), "{job}: {answer}");
    let mut longest = began.elapsed();
    loop {
        let (asked, login) = (Instant::now(), format!("Authorization: Bearer {pass}"));
        let answer = http::get(&format!("{url}api/job?key={key}"), &[&login]);
        longest = longest.max(asked.elapsed());
        let state = answer.json();
        assert!(state["cause"].is_null(), "{job}: {state}");
        if state.get("result").is_some() {
            let (kb, took) = (answer.body.len() / 1_000, began.elapsed());
            println!("{:>8} {longest:>8.0?} {kb:>8}  {job}, a job of {took:.1?}", "");
            return longest;
        }
    }
}

/// None while there is no ledger yet.
fn on_ledger<T>(
    state: &Path,
    work: impl AsyncFnOnce(&mut Ledger) -> Result<T, dezent_ledger::LedgerError>,
) -> Option<T> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime.block_on(async {
        let mut ledger = Ledger::open(&Location::in_state_dir(state)).await.ok()?;
        let done = work(&mut ledger).await.unwrap();
        ledger.close().await.unwrap();
        Some(done)
    })
}
