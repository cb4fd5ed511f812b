//! `dezent demo`: the real server and real agents in one process, over gRPC on loopback.

mod panel;
mod view;

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::Context;
use dezent_base::parse_duration;
use dezent_demo::{LocalDemo, Percentiles, Playback, Played, play_remote};
use dezent_scenario::{Override, Scenario};
use serde::Serialize;

pub use self::panel::log_writer;
use self::view::View;
use crate::failure::{Blame, CommandResult};
use crate::ledger_args::UrlText;
use crate::runtime::{demo_failure, run_service, stop_signal};
use crate::summary::{Devices, Summary};

const VILLAGE: &str = "village";

#[derive(Debug, clap::Args)]
pub struct Args {
    /// village, paper, a SimBench folder or a TOML file
    #[arg(default_value = VILLAGE)]
    scenario: String,

    /// Trade for this long, such as 20s [default: until Ctrl-C]
    #[arg(long = "for", value_name = "D", value_parser = parse_duration)]
    duration: Option<Duration>,

    /// Play the profiles from this time, such as 2016-06-21T12:00 [default: an hour with trade]
    #[arg(long, value_name = "TIME")]
    at: Option<String>,

    /// Override a key of the scenario, such as rules.closing_call=false; may repeat
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<Override>,

    /// Trade by this plan from `dezent clusters --plan`
    #[arg(long, value_name = "PLAN", conflicts_with = "grid")]
    clusters: Option<PathBuf>,

    /// Keep the books in this directory, or carry on there [default: leave nothing behind]
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,

    /// Keep the ledger in this Postgres database: postgres://USER:PASSWORD@HOST:PORT/DATABASE
    #[arg(long, value_name = "URL")]
    database: Option<UrlText>,

    /// Give new books this many months of readings, all but the last closed and invoiced [default: 2 for the village without --state, --database or --json, and else 0]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(..=24), conflicts_with_all = ["database", "grid"])]
    past_months: Option<u8>,

    /// The port for the console and the metrics; 0 picks a free one [default: 9450, or a free one if that is taken]
    #[arg(long, value_name = "N")]
    port: Option<u16>,

    /// Run only the agents, against the hosts of this folder from `init --scenario --trial`
    #[arg(long, value_name = "DIR", conflicts_with_all = ["state", "database", "port"])]
    grid: Option<PathBuf>,

    /// Print the summary as JSON; the live view then goes to stderr
    #[arg(long)]
    json: bool,
}

impl Args {
    /// Whether somebody only looks at the village. Books and figures that are kept hold only what
    /// was traded live.
    fn is_a_visit(&self) -> bool {
        let is_kept = self.state.is_some() || self.database.is_some() || self.grid.is_some();
        self.scenario == VILLAGE && !is_kept && !self.json
    }
}

#[derive(Debug, Serialize)]
struct DemoSummary {
    #[serde(flatten)]
    summary: Summary,
    /// The numbers of the first and the last period that the summary counts.
    first_period: u64,
    last_period: u64,
    missed_periods: u64,
    provisional_periods: u64,
    outcome_ms: Percentiles,
    /// None where the servers are other processes.
    ledger_lag_records: Option<u64>,
}

pub fn run(args: &Args) -> CommandResult {
    let past_months = args.past_months.unwrap_or(if args.is_a_visit() { 2 } else { 0 });
    let mut set = args.set.clone();
    let names_agents = set.iter().any(|it| it.to_string().starts_with("agents"));
    if args.scenario == VILLAGE && past_months > 0 && !names_agents {
        set.insert(0, "agents_percent=90".parse().bad_input()?);
    }
    let scenario = Scenario::load(&args.scenario, &set).bad_input()?;
    scenario.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    let at = args.at.as_deref().map(|text| scenario.parse_time(text)).transpose();
    let at = at.context("--at").bad_input()?;
    let plan = crate::plan_file::for_scenario(args.clusters.as_deref(), &scenario).bad_input()?;
    let playback = Arc::new(Playback::new(scenario, at, args.duration).bad_input()?);
    let database = UrlText::parse(args.database.as_ref())?;
    let local = LocalDemo {
        state: args.state.clone(),
        database,
        port: args.port,
        clusters: plan,
        past_months,
    };

    run_service(async {
        // First, so that a signal during the start still removes the directory.
        let stop = stop_signal()?;
        let mut view = View::new(playback.clone(), args.json);
        let played = match &args.grid {
            Some(grid) => play_remote(grid, playback.clone(), &mut view, stop).await,
            None => local.play(playback.clone(), &mut view, stop).await,
        };
        drop(view);
        let summary = DemoSummary::new(playback.scenario(), &played.map_err(demo_failure)?);
        Ok(summary.context("stopped before the first period was cleared")?.print(args.json)?)
    })
}

impl DemoSummary {
    fn new(scenario: &Scenario, Played { tally, accounts, ledger_lag }: &Played) -> Option<Self> {
        let devices = Devices::new(scenario, accounts, None);
        let (counted, sums) = (tally.counted()?, tally.sums());
        Some(Self {
            summary: Summary::new(scenario, &sums.all, devices),
            first_period: counted.start().0,
            last_period: counted.end().0,
            missed_periods: sums.missed,
            provisional_periods: sums.provisional,
            outcome_ms: sums.latency.percentiles(),
            ledger_lag_records: *ledger_lag,
        })
    }

    fn print(&self, as_json: bool) -> io::Result<()> {
        let mut out = io::stdout().lock();
        if as_json {
            return writeln!(out, "{}", serde_json::to_string_pretty(self)?);
        }
        writeln!(out)?;
        self.summary.write_table(&mut out)?;
        let Self { missed_periods, provisional_periods, outcome_ms, .. } = self;
        writeln!(out, "counted: period {} to {}", self.first_period, self.last_period)?;
        writeln!(out, "missed periods: {missed_periods}   provisional: {provisional_periods}")?;
        writeln!(out, "gate to agent: {outcome_ms}")
    }
}
