//! The server and its agents in one process, on loopback.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::anyhow;
use dezent_client::{Seat, Target};
use dezent_group::{Event, State};
use dezent_journal::Roster;
use dezent_ledger::{DatabaseUrl, Ledger, LedgerError, Location, Mismatch};
use dezent_market::{DailyPlan, GroupName, MemberName, Period};
use dezent_scenario::Scenario;
use dezent_server::{Server, ServerError, ServerHandle, Stopped, Web};
use jiff::Timestamp;

use crate::gateways::Gateways;
use crate::owners::{Owners, Store};
use crate::past::{self, Past};
use crate::progress::READY_WITHIN;
use crate::server_config::server_config;
use crate::state::open_books;
use crate::{DemoError, Playback, Played, Tally, Watcher};

const DEFAULT_PORT: u16 = 9450;

/// Where a group's part is none, it removes what an earlier run has left in the books.
type Plans = Vec<(GroupName, Option<DailyPlan<MemberName>>)>;

#[derive(Debug)]
pub struct LocalDemo {
    /// Where the books are kept. Without it, nothing is left behind.
    pub state: Option<PathBuf>,
    pub database: Option<DatabaseUrl>,
    /// Of the console and the metrics.
    pub port: Option<u16>,
    /// By positions in the scenario's members.
    pub clusters: Option<DailyPlan<usize>>,
    /// How many whole months of readings new books get.
    pub past_months: u8,
}

impl LocalDemo {
    pub async fn play(
        self,
        playback: Arc<Playback>,
        watcher: &mut impl Watcher,
        stop: impl Future<Output = ()>,
    ) -> Result<Played, DemoError> {
        let (state, _scratch) = open_books(self.state.as_deref()).map_err(DemoError::BadInput)?;
        let plans = plans_by_group(self.clusters.as_ref(), playback.scenario());
        let mut web = start_web(self.port).await?;
        let mut store = Store::open(&state).map_err(DemoError::BadInput)?;
        let owners = Owners::new(playback.scenario(), playback.start, &store);
        let past = Past::of(&playback, self.past_months, Timestamp::now());
        let past = past.map_err(DemoError::BadInput)?;
        let mut config = server_config(playback.scenario(), state)?;
        let past = past.filter(|_| !Roster::path(&config.state).exists());
        if let Some(past) = &past {
            past.enter_members(&config.state)?;
        }
        // Books that go on from a past still have invoices to make.
        if self.past_months > 0 {
            config.issuer = Some(past::issuer()?);
        }
        config.database = self.database.clone();
        config.is_demo = true;
        let Scenario { members, groups, .. } = playback.scenario();
        let unplayed = members.iter().filter(|member| !member.has_agent);
        config.without_agent =
            unplayed.map(|it| (groups[it.group].name.clone(), it.name.clone())).collect();
        config.is_last_run = self.state.is_some() || self.database.is_some();
        if let (Some(url), None) = (&config.database, &self.state) {
            // No journal is kept from which the ledger could catch up later.
            let create =
                async { Ledger::create(&Location::Postgres(url.clone())).await?.close().await };
            create.await.map_err(ServerError::from)?;
        }
        let server = match Server::start(config).await {
            Err(ServerError::Ledger(LedgerError::Mismatch(Mismatch::Foreign(group)))) => {
                let taken = anyhow!(
                    "the database's group \"{group}\" is a server's, or that of a demo of an earlier \
                     release; give this demo an empty database"
                );
                return Err(taken.into());
            }
            started => started?,
        };
        let title = format!("demo of {}", playback.scenario().name);
        let console = web.open_console(&server, Some(title))?;
        let (handle, target) = (server.handle(), Target::plain_text(server.address().into()));
        // Nobody is billed from a demo, and it has no operator to ask after a pause of months.
        handle.confirm_time().await?;

        let mut servers =
            format!("console at {}\nmetrics at {console}metrics", handle.operator_link()?);
        if past.is_some() {
            servers += "\nits past months are being written, and will appear in the console";
        }
        watcher.started(&servers);
        let writing = async {
            match past {
                Some(past) => past.write(&handle).await,
                None => Ok(()),
            }
        };
        let mut tally = Tally::new(playback.clone());
        let mut traded = Ok(());
        let trade = async {
            tokio::select! {
                () = stop => {}
                Err(error) = writing => traded = Err(error.into()),
                error = store.keep_saving(playback.scenario(), &owners) => traded = Err(error.into()),
                result = trade(&playback, &plans, &owners, &handle, &target, &mut tally, watcher) => traded = result,
            }
        };
        let stopped = server.run_until(trade).await;
        let saved = store.save(playback.scenario(), &owners).await;
        // Whatever ends a server that has started is no fault of the input.
        let Stopped { ledger_backlog: backlog, ledger_lag, .. } =
            stopped.map_err(anyhow::Error::from)?;
        traded?;
        saved?;
        if backlog > 0 && self.state.is_none() && self.database.is_some() {
            let lost =
                anyhow!("the database lacks {backlog} records, and without --state they are lost");
            return Err(lost.into());
        }
        Ok(Played { tally, accounts: owners.accounts(), ledger_lag: Some(ledger_lag) })
    }
}

async fn trade(
    playback: &Arc<Playback>,
    plans: &Plans,
    owners: &Owners,
    server: &ServerHandle,
    target: &Target,
    tally: &mut Tally,
    watcher: &mut impl Watcher,
) -> Result<(), DemoError> {
    let (scenario, length) = (playback.scenario(), playback.scenario().rules.period);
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
            Ok(announced) = events.recv() => {
                if let Event::RefusedChild { period, .. } = announced.event {
                    tally.add_late_leftovers(period);
                }
            }
            _ = ticks.tick() => {
                if playback.first_period().is_some() {
                    tally.close_periods(Timestamp::now());
                    watcher.counted(tally)?;
                } else if let Some(next) = next_period_if_ready(scenario, server).await? {
                    // The groups get a second to journal large plans in.
                    let has_plan = plans.iter().any(|(_, plan)| plan.is_some());
                    let to_settle = if has_plan { 1_000 / length.millis() } else { 0 };
                    // Orders for a period are placed on the outcome of the one before.
                    let first = next.plus(1 + u64::from(to_settle));
                    playback.begin(first);
                    // The plans' windows follow the time that is played.
                    server.set_plans(plans, playback.start.duration_since(first.start(length))).await?;
                    watcher.waits_for(first, Timestamp::now())?;
                } else if started.elapsed() > READY_WITHIN {
                    return Err(anyhow!("the agents did not all connect in {READY_WITHIN:?}").into());
                }
            }
        }
    }
    Ok(watcher.counted(tally)?)
}

fn plans_by_group(plan: Option<&DailyPlan<usize>>, scenario: &Scenario) -> Plans {
    let part = |group: usize| {
        let own = |member: usize| Some(&scenario.members[member]).filter(|it| it.group == group);
        let part = plan.map(|plan| plan.among(|&member| Some(own(member)?.name.clone())));
        (scenario.groups[group].name.clone(), part)
    };
    (0..scenario.groups.len()).map(part).collect()
}

async fn next_period_if_ready(
    scenario: &Scenario,
    server: &ServerHandle,
) -> Result<Option<Period>, ServerError> {
    let groups = server.status().await?;
    let connected: usize = groups.iter().map(|group| group.members_connected).sum();
    let linked = groups.iter().filter(|group| group.linked_to.is_some()).count();
    let is_ready = connected == scenario.agent_count()
        && linked == scenario.groups.iter().filter(|group| group.parent.is_some()).count()
        && groups.iter().all(|group| group.state == State::Trading)
        && groups.iter().flat_map(|group| &group.ties).all(|tie| tie.is_up);
    Ok(groups.iter().filter_map(|group| Some(group.next?.0)).max().filter(|_| is_ready))
}

async fn start_web(port: Option<u16>) -> Result<Web, ServerError> {
    let on_loopback = |port| SocketAddr::from(([127, 0, 0, 1], port));
    match Web::start(on_loopback(port.unwrap_or(DEFAULT_PORT))).await {
        Err(ServerError::Listen { .. }) if port.is_none() => Web::start(on_loopback(0)).await,
        web => web,
    }
}
