//! The paper's three levels and SimBench's grids as `dezent demo` runs them: server and agents in one process.

use std::path::Path;
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, ensure};
use dezent_scenario::Scenario;
use serde::Deserialize;

use crate::{PAPER, Row, Target, Unit};

pub const MOST_MEMBERS: usize = 1_980_000;
/// What the paper promises for a negotiation, without network or storage.
const PAPERS_SECONDS: f64 = 0.040;
/// What the paper simulated on a cluster.
const PAPERS_MEMBERS: f64 = 300_000.0;
/// A group writes two records a period, so this is five seconds of them.
const MOST_LAG_PER_GROUP: u64 = 20;
const STREETS: usize = 30;
/// A grid first grows by larger streets, up to this size, and then by more of them.
const LARGEST_STREET: usize = 1_000;

#[derive(Debug, Deserialize)]
struct Summary {
    members: usize,
    groups: u64,
    ledger_lag_records: u64,
    missed_periods: u64,
    provisional_periods: u64,
    outcome_ms: Percentiles,
}

#[derive(Debug, Deserialize)]
struct Percentiles {
    p99: f64,
}

pub fn latency(length: Duration, dir: &Path) -> anyhow::Result<Row> {
    Ok(papers_grid(length, PAPER, dir)?.latency_row("live_latency", "gate to outcome, p99"))
}

/// A SimBench grid in which every group has its network.
pub fn networks(length: Duration, folder: &Path, dir: &Path) -> anyhow::Result<Row> {
    let folder = folder.to_string_lossy();
    let Scenario { name, groups, warnings, .. } = Scenario::load(&folder, &[])?;
    let lacks = groups.iter().any(|group| group.network.is_none());
    ensure!(!lacks, "--grid: a group of {name} has no network: {}", warnings.join("; "));
    let work = format!("gate to outcome with {} networks, p99", groups.len());
    Ok(demo(length, &["--", &folder], dir)?.latency_row(&format!("live_{name}"), &work))
}

pub fn large(length: Duration, members: usize, dir: &Path) -> anyhow::Result<Row> {
    let work = format!("members live, if all {members} are on time");
    Ok(members_row("live_members", work, papers_grid(length, members, dir)?.on_time()))
}

/// Halves the grid until it is on time, and grows it from there by a quarter at a time.
pub fn ceiling(length: Duration, mut members: usize, dir: &Path) -> anyhow::Result<Row> {
    let mut most = 0;
    while members <= MOST_MEMBERS {
        match papers_grid(length, members, dir)?.on_time() {
            0 if most == 0 && members > PAPER => members /= 2,
            0 => break,
            traded => (most, members) = (traded, members + members / 4),
        }
        members = members.next_multiple_of(PAPER);
    }
    Ok(members_row("live_ceiling", "the most members live and on time".into(), most))
}

fn members_row(id: &str, work: String, members: usize) -> Row {
    let simulated = ("the paper's simulation", PAPERS_MEMBERS);
    Row::new(id, Unit::Count, (work, members as f64), simulated, Target::AtLeast(1.0))
}

impl Summary {
    fn latency_row(&self, id: &str, work: &str) -> Row {
        let (p99, promised) =
            (self.outcome_ms.p99 / 1e3, ("the paper's negotiation", PAPERS_SECONDS));
        let row = Row::new(id, Unit::Seconds, (work, p99), promised, Target::AtMost(1.0));
        row.unless_overloaded(self.missed_periods > 0)
    }

    /// The members, or none if a period was missed or provisional, or the ledger fell behind.
    fn on_time(&self) -> usize {
        let keeps_up = self.ledger_lag_records <= MOST_LAG_PER_GROUP * self.groups;
        let is_on_time = keeps_up && self.missed_periods + self.provisional_periods == 0;
        if is_on_time { self.members } else { 0 }
    }
}

fn papers_grid(length: Duration, members: usize, dir: &Path) -> anyhow::Result<Summary> {
    let copies = members.div_ceil(STREETS * LARGEST_STREET);
    let street_size = members.div_ceil(STREETS * copies);
    let sizes = [format!("paper.copies={copies}"), format!("paper.street_size={street_size}")];
    demo(length, &["paper", "--set", &sizes[0], "--set", &sizes[1]], dir)
}

fn demo(length: Duration, scenario: &[&str], dir: &Path) -> anyhow::Result<Summary> {
    let flags = format!("demo --json --port 0 --for {}ms", length.as_millis());
    let mut command = Command::new(std::env::current_exe()?);
    let run = command.args(flags.split(' ')).args(scenario).env("TMPDIR", dir).output();
    let flags = format!("{flags} {}", scenario.join(" "));
    let run = run.context("cannot start a second dezent")?;
    let log = String::from_utf8_lossy(&run.stderr);
    let cause = log.lines().rfind(|line| line.starts_with("error")).or(log.lines().last());
    ensure!(run.status.success(), "`dezent {flags}` failed: {}", cause.unwrap_or_default());
    let summary: Summary = serde_json::from_slice(&run.stdout)?;
    let Summary { members, missed_periods, provisional_periods, ledger_lag_records, .. } = summary;
    let (groups, p99) = (summary.groups, summary.outcome_ms.p99);
    eprintln!(
        "{members} members in {groups} groups: p99 {p99} ms, {missed_periods} periods missed, \
         {provisional_periods} provisional, the ledger {ledger_lag_records} records behind"
    );
    Ok(summary)
}
