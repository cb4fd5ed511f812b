//! Only the agents, against hosts that run elsewhere.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow, ensure};
use dezent_client::{Seat, Target};
use dezent_market::{Period, PeriodLength};
use dezent_proto::v1;
use dezent_proto::v1::admin_service_client::AdminServiceClient;
use dezent_scenario::Scenario;
use jiff::Timestamp;
use tokio::task::JoinSet;
use tokio::time::{Instant, timeout};
use tonic::transport::Channel;

use crate::gateways::Gateways;
use crate::owners::{Owners, Store};
use crate::playback::Playback;
use crate::progress::READY_WITHIN;
use crate::tally::Tally;
use crate::trial::TrialFolder;
use crate::{DemoError, Played, Watcher};

const STATUS_WITHIN: Duration = Duration::from_secs(5);
/// An outcome this far from its gate is not late, but counted in other periods.
const FARTHEST_OFF: Duration = Duration::from_secs(3_600);
const LONGEST_PAUSE: Duration = Duration::from_secs(1);

#[derive(Debug)]
struct Host {
    target: Target,
    admin: Option<AdminServiceClient<Channel>>,
}

/// What the hosts said when they were asked last.
#[derive(Debug, Default)]
struct Answers {
    groups: Vec<v1::GroupStatus>,
    silence: Option<anyhow::Error>,
}

/// `grid` is the folder of a trial.
pub async fn play_remote(
    grid: &Path,
    playback: Arc<Playback>,
    watcher: &mut impl Watcher,
    stop: impl Future<Output = ()>,
) -> Result<Played, DemoError> {
    let (scenario, trial) = (playback.scenario(), TrialFolder::of(grid));
    let found = trial.hosts().and_then(|hosts| Ok((hosts, trial.seats(scenario)?)));
    let (hosts, seats) = found.context("--grid").map_err(DemoError::BadInput)?;
    // Without a state directory, the devices start afresh.
    let owners = Owners::new(scenario, playback.start, &Store::default());
    watcher.started(&format!("hosts: {}", hosts.len()));
    let mut tally = Tally::new(playback.clone());
    let hosts = hosts.into_iter().map(|target| Host { target, admin: None }).collect();
    tokio::select! {
        () = stop => {}
        traded = play(&playback, &owners, hosts, &seats, &mut tally, watcher) => traded?,
    }
    Ok(Played { tally, accounts: owners.accounts(), ledger_lag: None })
}

async fn play(
    playback: &Arc<Playback>,
    owners: &Owners,
    mut hosts: Vec<Host>,
    seats: &[Seat],
    tally: &mut Tally,
    watcher: &mut impl Watcher,
) -> Result<(), DemoError> {
    let (scenario, started) = (playback.scenario(), Instant::now());
    let length = scenario.rules.period;
    let mut gateways = Gateways::start(playback, owners, |gateway, _, _| seats[gateway].clone());

    while !tally.is_complete() {
        let pause = (length.duration() / 2).min(LONGEST_PAUSE);
        if let Ok(failure) = timeout(pause, count_outcomes(&mut gateways, tally, length)).await {
            return Err(failure);
        }
        // The hosts are asked after the outcomes are in, so no period is closed before its refusal.
        let now = Timestamp::now();
        let answers = ask_all(&mut hosts).await;
        if playback.first_period().is_some() {
            let late = answers.late_periods(Period::last_gated(now, length));
            late.for_each(|period| tally.add_late_leftovers(period));
            tally.close_periods(now);
            watcher.counted(tally)?;
            continue;
        }
        match answers.check_ready(scenario) {
            Ok(()) => {
                // Orders for a period are placed on the outcome of the one before.
                let first = Period::last_gated(Timestamp::now(), length).plus(2);
                playback.begin(first);
                watcher.waits_for(first, Timestamp::now())?;
            }
            Err(cause) if started.elapsed() > READY_WITHIN => {
                return Err(cause.context(format!("the grid was not ready in {READY_WITHIN:?}")))?;
            }
            Err(_) => {}
        }
    }
    Ok(())
}

/// Returns only on failure.
async fn count_outcomes(
    gateways: &mut Gateways,
    tally: &mut Tally,
    length: PeriodLength,
) -> DemoError {
    loop {
        let outcome = match gateways.next().await {
            Ok(outcome) => outcome,
            Err(error) => return error.into(),
        };
        let off = Timestamp::now().duration_since(outcome.period.gate(length)).unsigned_abs();
        if !outcome.is_correction && off > length.duration() + FARTHEST_OFF {
            return DemoError::BadInput(anyhow!(
                "the grid's periods are not those of {length} by this machine's clock; give the \
                 --set flags that `init` was given, or set the clock"
            ));
        }
        tally.add(&outcome);
    }
}

async fn ask_all(hosts: &mut Vec<Host>) -> Answers {
    let ask = async |mut host: Host| {
        let status = timeout(STATUS_WITHIN, host.status()).await;
        let status = status.context("it does not answer").flatten();
        (status.with_context(|| format!("the host {}", host.target.address())), host)
    };
    let mut answers = Answers::default();
    for (status, host) in hosts.drain(..).map(ask).collect::<JoinSet<_>>().join_all().await {
        match status {
            Ok(groups) => answers.groups.extend(groups),
            Err(error) => answers.silence = Some(error),
        }
        hosts.push(host);
    }
    answers
}

impl Host {
    /// After a failure, the next call dials again.
    async fn status(&mut self) -> anyhow::Result<Vec<v1::GroupStatus>> {
        let mut admin = match self.admin.take() {
            Some(admin) => admin,
            None => AdminServiceClient::new(self.target.dial().await?),
        };
        let status = admin.get_status(v1::GetStatusRequest {}).await;
        let status = status.map_err(|status| anyhow!(dezent_net::describe(&status)))?;
        self.admin = Some(admin);
        Ok(status.into_inner().groups)
    }
}

impl Answers {
    fn check_ready(self, scenario: &Scenario) -> anyhow::Result<()> {
        self.silence.map_or(Ok(()), Err)?;
        let mut members = HashMap::<_, u32>::new();
        for member in scenario.members.iter().filter(|member| member.has_agent) {
            *members.entry(scenario.groups[member.group].name.as_str()).or_default() += 1;
        }
        for group in &self.groups {
            let (name, all) = (&group.name, members.get(group.name.as_str()).unwrap_or(&0));
            ensure!(!is_cut_off(group), "group \"{name}\" has no link to its parent");
            ensure!(group.is_trading, "group \"{name}\" is {}", group.state);
            ensure!(group.ties.iter().all(|tie| tie.is_up), "a tie of group \"{name}\" is down");
            ensure!(group.members_connected >= *all, "agents of group \"{name}\" are missing");
        }
        Ok(())
    }

    /// Those whose leftovers were refused, and `current` if some cannot go up at all.
    fn late_periods(&self, current: Period) -> impl Iterator<Item = Period> {
        let refused = self.groups.iter().filter_map(|group| group.last_refused_period);
        refused.map(Period).chain(self.groups.iter().any(is_cut_off).then_some(current))
    }
}

fn is_cut_off(group: &v1::GroupStatus) -> bool {
    !group.parent.is_empty() && !group.is_linked
}
