//! `dezent demo`: the real server and real agents in one process, over gRPC on loopback.

mod gateways;
mod latency;
mod owners;
mod panel;
mod plans;
mod playback;
mod profiles;
mod remote;
mod state;
mod tally;
mod trial;
mod view;

use std::io::{self, Write};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow};
use dezent_base::parse_duration;
use dezent_client::{Seat, Target};
use dezent_group::{Event, State};
use dezent_ledger::{Ledger, LedgerError, Location, Mismatch};
use dezent_market::Period;
use dezent_scenario::{Override, Scenario, Tie};
use dezent_server::{Config, GroupSpec, Server, ServerError, ServerHandle, Stopped, TieSpec, Web};
use jiff::Timestamp;
use serde::Serialize;

use self::gateways::Gateways;
pub(super) use self::gateways::layout as gateway_layout;
use self::latency::Percentiles;
use self::owners::{Owners, Store};
pub use self::panel::log_writer;
use self::plans::Plans;
use self::playback::Playback;
use self::state::Books;
use self::tally::Tally;
pub(super) use self::trial::{TrialFolder, gateway_members};
use self::view::View;
use crate::failure::{Blame, CommandResult};
use crate::ledger_args::UrlText;
use crate::runtime::{run_service, server_failure, stop_signal};
use crate::summary::{Devices, Summary};

const DEFAULT_PORT: u16 = 9450;
const READY_WITHIN: Duration = Duration::from_secs(60);

#[derive(Debug, clap::Args)]
pub struct Args {
    /// village, paper, a SimBench folder or a TOML file
    #[arg(default_value = "village")]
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
    let scenario = Scenario::load(&args.scenario, &args.set).bad_input()?;
    scenario.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    let at = args.at.as_deref().map(|text| scenario.parse_time(text)).transpose();
    let at = at.context("--at").bad_input()?;
    let plan = crate::plan_file::for_scenario(args.clusters.as_deref(), &scenario).bad_input()?;
    let plans = Plans::new(plan.as_ref(), &scenario);
    let playback = Playback::new(scenario, at, args.duration).bad_input()?;

    run_service(async {
        // First, so that a signal during the start still removes the directory.
        let stop = stop_signal()?;
        let summary = if let Some(grid) = &args.grid {
            remote::trade(args, grid, Arc::new(playback), stop).await?
        } else {
            let books = Books::open(args.state.as_deref()).bad_input()?;
            serve_and_trade(args, Arc::new(playback), &plans, books.path().to_owned(), stop).await?
        };
        Ok(summary.context("stopped before the first period was cleared")?.print(args.json)?)
    })
}

/// None if it was stopped before the first period.
async fn serve_and_trade(
    args: &Args,
    playback: Arc<Playback>,
    plans: &Plans,
    state: PathBuf,
    stop: impl Future<Output = ()>,
) -> CommandResult<Option<DemoSummary>> {
    let mut web = start_web(args.port).await.map_err(server_failure)?;
    let mut store = Store::open(&state).bad_input()?;
    let owners = Owners::new(playback.scenario(), playback.start(), &store);
    let mut config = server_config(playback.scenario(), state);
    config.database = UrlText::parse(args.database.as_ref())?;
    config.is_demo = true;
    config.is_last_run = args.state.is_some() || args.database.is_some();
    if let (Some(url), None) = (&config.database, &args.state) {
        // No journal is kept from which the ledger could catch up later.
        Ledger::create(&Location::Postgres(url.clone())).await?.close().await?;
    }
    let server = match Server::start(config).await {
        Err(ServerError::Ledger(LedgerError::Mismatch(Mismatch::Foreign(group)))) => {
            let taken = anyhow!(
                "the database's group \"{group}\" is a server's, or that of a demo of an earlier \
                 release; give this demo an empty database"
            );
            return Err(taken.into());
        }
        started => started.map_err(server_failure)?,
    };
    let title = format!("demo of {}", playback.scenario().name);
    let console = web.open_console(&server, Some(title)).map_err(server_failure)?;
    let (handle, target) = (server.handle(), Target::plain_text(server.address().into()));
    // Nobody is billed from a demo, and it has no operator to ask after a pause of months.
    handle.confirm_time().await.map_err(server_failure)?;

    let mut view = View::new(
        playback.clone(),
        &format!("console at {console}\nmetrics at {console}metrics"),
        args.json,
    );
    let mut tally = Tally::new(playback.clone());
    let mut traded = Ok(());
    let trade = async {
        tokio::select! {
            () = stop => {}
            error = store.keep_saving(playback.scenario(), &owners) => traded = Err(error.into()),
            result = trade(&playback, plans, &owners, &handle, &target, &mut tally, &mut view) => traded = result,
        }
    };
    let stopped = server.run_until(trade).await;
    let saved = store.save(playback.scenario(), &owners).await;
    let Stopped { ledger_backlog: backlog, ledger_lag, .. } = stopped?;
    traded?;
    saved?;
    if backlog > 0 && args.state.is_none() && args.database.is_some() {
        let lost =
            anyhow!("the database lacks {backlog} records, and without --state they are lost");
        return Err(lost.into());
    }
    let summary = DemoSummary::new(playback.scenario(), &tally, &owners);
    Ok(summary.map(|summary| DemoSummary { ledger_lag_records: Some(ledger_lag), ..summary }))
}

async fn trade(
    playback: &Arc<Playback>,
    plans: &Plans,
    owners: &Owners,
    server: &ServerHandle,
    target: &Target,
    tally: &mut Tally,
    view: &mut View,
) -> CommandResult {
    let scenario = playback.scenario();
    let members = scenario.members.iter();
    server.enrol(members.map(|m| (scenario.groups[m.group].name.clone(), m.name.clone()))).await?;
    let mut gateways = Gateways::start(playback, owners, |_, group, names| {
        Seat::new(target.clone(), group, names)
    });
    let mut events = server.events();
    let mut ticks = tokio::time::interval(Duration::from_millis(50));
    let started = tokio::time::Instant::now();

    while !tally.is_complete() {
        tokio::select! {
            outcome = gateways.next() => tally.add(&outcome?),
            Ok(told) = events.recv() => {
                if let Event::RefusedChild { period, .. } = told.event {
                    tally.add_late_leftovers(period);
                }
            }
            _ = ticks.tick() => {
                if playback.first_period().is_some() {
                    tally.close_periods(Timestamp::now());
                    view.show(tally)?;
                } else if let Some(next) = next_period_if_ready(scenario, server).await? {
                    // Orders for a period are placed on the outcome of the one before.
                    let first = next.plus(1 + plans.periods_to_settle(scenario.rules.period));
                    playback.begin(first);
                    plans.hand_over(playback, first, server).await?;
                    view.show_wait_for(first, Timestamp::now())?;
                } else if started.elapsed() > READY_WITHIN {
                    return Err(anyhow!("the agents did not all connect in {READY_WITHIN:?}").into());
                }
            }
        }
    }
    Ok(view.show(tally)?)
}

async fn next_period_if_ready(
    scenario: &Scenario,
    server: &ServerHandle,
) -> CommandResult<Option<Period>> {
    let groups = server.status().await?;
    let connected: usize = groups.iter().map(|group| group.members_connected).sum();
    let linked = groups.iter().filter(|group| group.linked_to.is_some()).count();
    let is_ready = connected == scenario.members.len()
        && linked == scenario.groups.iter().filter(|group| group.parent.is_some()).count()
        && groups.iter().all(|group| group.state == State::Trading)
        && groups.iter().flat_map(|group| &group.ties).all(|tie| tie.is_up);
    Ok(groups.iter().filter_map(|group| Some(group.next?.0)).max().filter(|_| is_ready))
}

fn server_config(scenario: &Scenario, state: PathBuf) -> Config {
    let groups = scenario.groups.iter().map(|group| {
        let parent = group.parent.map(|parent| scenario.groups[parent].name.clone());
        let mut spec = GroupSpec::new(group.name.clone(), group.level, parent);
        spec.rating = group.rating;
        spec
    });
    let mut config = Config::new(state, groups.collect());
    let names = |tie: &Tie| tie.between.map(|group| scenario.groups[group].name.clone());
    config.ties = scenario.ties.iter().map(|tie| TieSpec::new(names(tie), tie.line)).collect();
    config.winzent = scenario.winzent;
    config.rules = Some(scenario.rules);
    config.timezone = Some(scenario.timezone.clone());
    config
}

async fn start_web(port: Option<u16>) -> Result<Web, ServerError> {
    let on_loopback = |port| SocketAddr::from(([127, 0, 0, 1], port));
    match Web::start(on_loopback(port.unwrap_or(DEFAULT_PORT))).await {
        Err(ServerError::Listen { .. }) if port.is_none() => Web::start(on_loopback(0)).await,
        web => web,
    }
}

impl DemoSummary {
    fn new(scenario: &Scenario, tally: &Tally, owners: &Owners) -> Option<Self> {
        let devices = Devices::new(scenario, &owners.accounts(scenario), None);
        let (counted, sums) = (tally.counted()?, tally.sums());
        Some(Self {
            summary: Summary::new(scenario, &sums.all, devices),
            first_period: counted.start().0,
            last_period: counted.end().0,
            missed_periods: sums.missed,
            provisional_periods: sums.provisional,
            outcome_ms: sums.latency.percentiles(),
            ledger_lag_records: None,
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
