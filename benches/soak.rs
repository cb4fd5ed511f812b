//! The paper's 3,000 members on one `dezent serve`, each with its own agent and TLS connection,
//! coming and going. It fails unless the server's memory, files and journal level off.
//!
//! `cargo test --bench soak -- 30m` runs it. It reads `/proc`, so it needs Linux.
#![cfg(test)]

#[path = "../tests/common/mod.rs"]
pub mod common;
#[path = "../tests/live/crowd.rs"]
pub mod crowd;
#[path = "../tests/live/process.rs"]
pub mod process;
#[path = "../tests/live/site.rs"]
pub mod site;

use std::fs;
use std::ops::Range;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use clap::Parser;
use dezent_agent::Trader;
use dezent_base::parse_duration;
use dezent_client::{Agent, ClientError, Event, Meter, Next, Seat};
use dezent_market::NetPower;
use dezent_scenario::Scenario;
use jiff::Timestamp;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg32;

use crate::common::Expect;
use crate::site::Site;

const SAMPLE_EVERY: Duration = Duration::from_secs(5);
const SAMPLES_PER_LINE: usize = 12;
/// How long an agent stays, and how long it is away.
const STAY_MS: Range<u64> = 1_000..240_000;
const AWAY_MS: Range<u64> = 0..15_000;
/// By how much the last third of the run may lie above the middle third.
const GROWTH: f64 = 1.05;
/// The journal shrinks a whole file at a time.
const SEGMENT_MB: f64 = 17.0;

#[derive(Debug, Parser)]
struct Args {
    /// How long to trade. The journal needs about 10m to level off
    #[arg(default_value = "30m", value_parser = parse_duration)]
    length: Duration,

    /// Cargo adds it
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Debug, Default)]
struct Counts {
    joins: AtomicU64,
    outcomes: AtomicU64,
}

#[derive(Debug)]
struct Sample {
    memory_mb: f64,
    files: f64,
    journal_mb: f64,
    connected: f64,
}

/// One member's power in the paper's hour.
struct Profile {
    scenario: Arc<Scenario>,
    member: usize,
    began: Timestamp,
}

impl Meter for Profile {
    fn power(&mut self, _: usize, next: &Next) -> Option<NetPower> {
        let played = next.period.start(next.rules.period).duration_since(self.began);
        Some(self.scenario.power(self.member, self.scenario.default_start() + played))
    }
}

fn main() -> ExitCode {
    let length = Args::parse().length;
    let scenario = Arc::new(Scenario::load("paper", &[]).unwrap());
    let mut site = Site::start(&config(&scenario));
    let tokens = scenario.members.chunk_by(|a, b| a.group == b.group).flat_map(|members| {
        let names = members.iter().map(|member| member.name.to_string());
        crowd::invite(&site, scenario.groups[members[0].group].name.as_str(), names)
    });
    let (runtime, counts) = (tokio::runtime::Runtime::new().unwrap(), Arc::new(Counts::default()));
    let seats = runtime.block_on(crowd::enrol(tokens.collect()));
    let began = Timestamp::now();
    let agents: Vec<_> = (seats.into_iter().enumerate())
        .map(|(nth, seat)| {
            runtime.spawn(come_and_go(seat, scenario.clone(), nth, began, counts.clone()))
        })
        .collect();

    let samples = runtime.block_on(watch(&site, length));
    let given_up = agents.iter().filter(|agent| agent.is_finished()).count();
    let [periods, missed] = ["dezent_periods_total", "dezent_missed_periods_total"]
        .map(|name| site.metric(name).unwrap());
    drop(runtime);
    site.server.stop();
    let audit = site.command(["audit", "--json", "--state", "state"]).json();
    println!("{counts:?}; groups announced {periods} periods and missed {missed}");
    println!("the audit passed: {}", audit["ledger"]);

    let has_dropped = !site.state().join("journal/0000000001.journal").exists();
    let fewest =
        samples[samples.len() / 3..].iter().map(|it| it.connected).fold(f64::MAX, f64::min);
    let checks = [
        levels_off("memory in MB", &samples, |it| it.memory_mb, 0.0),
        levels_off("open files", &samples, |it| it.files, 0.0),
        levels_off("the journal in MB", &samples, |it| it.journal_mb, SEGMENT_MB / 2.0),
        check(has_dropped, "retention has dropped the journal's first file"),
        check(given_up == 0, &format!("{given_up} agents gave up")),
        check(fewest > 0.5 * agents.len() as f64, &format!("at least {fewest} were connected")),
    ];
    if checks.contains(&false) { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}

fn config(scenario: &Scenario) -> String {
    let groups = scenario.groups.iter().map(|group| {
        let parent =
            group.parent.map(|nth| format!("parent = \"{}\"\n", scenario.groups[nth].name));
        let (name, level) = (&group.name, group.level);
        format!("[[group]]\nname = \"{name}\"\nlevel = {level}\n{}", parent.unwrap_or_default())
    });
    let head = "plain_text = false\nhttp_listen = \"127.0.0.1:0\"\nretention = \"1m\"\n";
    head.to_owned() + &groups.collect::<String>()
}

/// Ends only if the server turns the agent away for good.
async fn come_and_go(
    seat: Seat,
    scenario: Arc<Scenario>,
    member: usize,
    began: Timestamp,
    counts: Arc<Counts>,
) -> Result<(), ClientError> {
    let mut dice = Pcg32::seed_from_u64(member as u64);
    loop {
        tokio::time::sleep(Duration::from_millis(dice.random_range(AWAY_MS))).await;
        let meter = Profile { scenario: scenario.clone(), member, began };
        let mut agent =
            Agent::new(seat.clone(), |_| Trader::new(&scenario.learner, member as u64), meter);
        let until = tokio::time::Instant::now() + Duration::from_millis(dice.random_range(STAY_MS));
        while let Ok(event) = tokio::time::timeout_at(until, agent.next()).await {
            match event.inspect_err(|error| eprintln!("an agent gave up: {error}"))? {
                Event::Joined(_) => counts.joins.fetch_add(1, Relaxed),
                Event::Outcome(told) => {
                    counts.outcomes.fetch_add(told.orders.len() as u64, Relaxed)
                }
                _ => continue,
            };
        }
        // The others vanish, and leave their orders standing.
        if dice.random() {
            agent.leave().await;
        }
    }
}

async fn watch(site: &Site, length: Duration) -> Vec<Sample> {
    let (mut ticks, mut samples) = (tokio::time::interval(SAMPLE_EVERY), Vec::new());
    println!("minute  memory MB  files  journal MB  connected");
    for nth in 0..=length.as_secs() / SAMPLE_EVERY.as_secs() {
        ticks.tick().await;
        let sample @ Sample { memory_mb, files, journal_mb, connected } = sample(site);
        if samples.len().is_multiple_of(SAMPLES_PER_LINE) {
            let minute = nth * SAMPLE_EVERY.as_secs() / 60;
            println!("{minute:6} {memory_mb:10.1} {files:6} {journal_mb:11.1} {connected:10}");
        }
        samples.push(sample);
    }
    samples
}

fn sample(site: &Site) -> Sample {
    let process = format!("/proc/{}", site.server.child.id());
    let status = fs::read_to_string(format!("{process}/status")).unwrap();
    let resident = status.lines().find_map(|line| line.strip_prefix("VmRSS:"));
    let resident = resident.expect("the server runs").trim_end_matches("kB").trim();
    let segments = site.state().join("journal").read_dir().unwrap();
    let journal: u64 = segments.filter_map(|file| Some(file.ok()?.metadata().ok()?.len())).sum();
    Sample {
        memory_mb: resident.parse::<f64>().unwrap() * 1_024.0 / 1e6,
        files: fs::read_dir(format!("{process}/fd")).unwrap().count() as f64,
        journal_mb: journal as f64 / 1e6,
        connected: site.metric("dezent_members_connected").unwrap_or(0.0),
    }
}

/// Compares the means of the middle third and the last. The first is for settling in.
fn levels_off(what: &str, samples: &[Sample], of: fn(&Sample) -> f64, slack: f64) -> bool {
    let third = samples.len() / 3;
    let mean = |part: &[Sample]| part.iter().map(of).sum::<f64>() / part.len() as f64;
    let (middle, last) = (mean(&samples[third..2 * third]), mean(&samples[2 * third..]));
    let peak = samples.iter().map(of).fold(0.0, f64::max);
    check(
        last <= middle * GROWTH + slack,
        &format!("{what}: {middle:.1}, then {last:.1}; at most {peak:.1}"),
    )
}

fn check(holds: bool, finding: &str) -> bool {
    println!("{:8}{finding}", if holds { "ok" } else { "FAILED" });
    holds
}
