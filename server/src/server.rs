//! Starting and stopping a server's parts in the right order.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use dezent_group::{Group, GroupConfig};
use dezent_journal::{Journal, StateDir};
use tokio::sync::watch;
use tokio::task::{JoinHandle, JoinSet};

use crate::books::Books;
use crate::config::own_address;
use crate::console::Logins;
use crate::doubted_time::DoubtedTime;
use crate::driver::{Clock, Driver};
use crate::handle::ServerHandle;
use crate::keys::{Keys, keep_links_renewed};
use crate::ledger::{Bookkeeper, Hearing};
use crate::listen::listen;
use crate::members::Members;
use crate::networks::{Networks, Wirings};
use crate::office::Author;
use crate::route::Route;
use crate::tariff::{Follower, TariffWriter};
use crate::ties::keep_tied;
use crate::uplink::Uplink;
use crate::{Config, Rehearsal, Result, ServerError, grpc};

/// How long clients get to read their last messages.
const FAREWELL: Duration = Duration::from_millis(500);

/// A running server. Dropping it stops it too, but does not wait.
#[derive(Debug)]
pub struct Server {
    address: SocketAddr,
    handle: ServerHandle,
    stop_trading: watch::Sender<bool>,
    stop_serving: watch::Sender<bool>,
    driver: JoinHandle<Result<()>>,
    grpc: JoinHandle<Result<()>>,
    /// Tasks that end with the driver.
    helpers: JoinSet<()>,
    pub(crate) bookkeeper: Bookkeeper,
    tariff_writer: TariffWriter,
}

/// What a server that has stopped cleanly leaves behind.
#[derive(Debug, Clone, Copy)]
pub struct Stopped {
    /// Records that are only in the journal. The next start copies them to the ledger.
    pub ledger_backlog: u64,
    /// Those that the ledger lacked when trade ended, before it was waited for.
    pub ledger_lag: u64,
}

impl Server {
    /// Locks the state directory, resumes each group from the journal, and listens.
    pub async fn start(config: Config) -> Result<Self> {
        config.check()?;
        Rehearsal::refuse(&config.state)?;
        let config = Arc::new(config);
        let (listener, address) = listen(config.listen)?;
        let dir = Arc::new(StateDir::lock(&config.state)?);
        let keys = Arc::new(Keys::open(&dir, &config, own_address(address))?);
        let mut hearing = Hearing::open(&config, &dir).await?;
        let mut journal = Journal::open(dir.clone())?;
        config.check_new_groups(|group| journal.memory(group).last_record().0 > 0)?;
        let is_restored = dir.is_restored() || journal.is_copy();
        let witnesses = (&mut hearing, &keys.grants);
        let members = Members::open(dir.clone(), &config, &journal, is_restored, witnesses).await?;
        hearing.close(&keys.grants, is_restored).await?;
        let tariffs = Follower::start(&config, address, &journal).await?;
        let networks = Networks::open(config.clone()).await?;
        let wirings = networks.wirings(&config, &members.roster(), &keys.grants.get());
        let clock = Clock::start();
        let settings = (&*config, &tariffs, &wirings);
        let groups = resume_groups(settings, &dir, &mut journal, is_restored, clock)?;

        let (driver, driver_handle) = Driver::new(clock, groups, &config.ties, journal)?;
        let (tariff, tariff_writer, follow_tariff) = tariffs.into_task(driver_handle.clone());
        let handle = ServerHandle {
            driver: driver_handle,
            members,
            networks,
            keys: keys.clone(),
            logins: Arc::new(Logins::open(&keys.folder, is_restored)?),
            config: config.clone(),
            books: Books::new(config.clone()),
            tariff,
            limits: config.limits.fitted_to_open_files(),
            author: Author::Api,
        };
        let bookkeeper = Bookkeeper::start(&config, &handle)?;
        let mut helpers = JoinSet::new();
        bookkeeper.spawn_helpers(&handle, &mut helpers);
        helpers.spawn(follow_tariff);
        helpers.spawn(Networks::follow(handle.clone(), wirings));
        helpers.spawn(DoubtedTime::follow(&handle, dir, is_restored).await?);
        helpers.spawn(keys.clone().keep_renewed());
        helpers.spawn(keep_links_renewed(keys.folder.clone(), config.dials().collect()));
        for dial in config.dials() {
            let group = handle.driver.group(dial.own.as_str())?.clone();
            let route = Route::new(&config, &keys.folder, &dial, &own_address(address));
            match dial.tie {
                Some(line) => helpers.spawn(keep_tied(group, dial.other, line, route)),
                None => helpers.spawn(Uplink::new(group, dial.other, route).run()),
            };
        }

        let (stop_trading, stop_serving) = (watch::Sender::new(false), watch::Sender::new(false));
        let served =
            grpc::serve(listener, handle.clone(), bookkeeper.clone(), raised(&stop_serving));
        Ok(Self {
            driver: tokio::spawn(driver.run(raised(&stop_trading))),
            grpc: tokio::spawn(served),
            address,
            handle,
            stop_trading,
            stop_serving,
            helpers,
            bookkeeper,
            tariff_writer,
        })
    }

    /// Where the server listens for gRPC.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub fn handle(&self) -> ServerHandle {
        self.handle.clone()
    }

    /// Runs until `stop` resolves or the server fails. Then it finishes the period under way.
    pub async fn run_until(mut self, stop: impl Future<Output = ()>) -> Result<Stopped> {
        let traded = tokio::select! {
            traded = &mut self.driver => traded,
            served = &mut self.grpc => {
                served.map_err(ServerError::internal)??;
                return Err(ServerError::internal("the gRPC port has closed"));
            }
            () = stop => {
                self.handle.tariff.last_round().await;
                self.stop_trading.send_replace(true);
                (&mut self.driver).await
            }
        };
        let ledger_lag = self.bookkeeper.status().backlog;
        self.helpers.shutdown().await;
        self.stop_serving.send_replace(true);
        // tonic would wait for ever for a client that keeps a stream open.
        if tokio::time::timeout(FAREWELL, &mut self.grpc).await.is_err() {
            self.grpc.abort();
        }
        let ledger_backlog = self.bookkeeper.stop().await;
        // A ledger that is away has been waited for long enough.
        if ledger_backlog == 0 {
            self.tariff_writer.finish().await;
        }
        let traded = traded.map_err(ServerError::internal)?;
        traded
            .map_err(|error| self.bookkeeper.explain(error))
            .map(|()| Stopped { ledger_backlog, ledger_lag })
    }
}

fn resume_groups(
    (config, tariffs, wirings): (&Config, &Follower, &Wirings),
    dir: &StateDir,
    journal: &mut Journal,
    is_restored: bool,
    clock: Clock,
) -> Result<Vec<Group>> {
    let (mut groups, mut first_records) = (Vec::new(), Vec::new());
    let journal_end = config.groups.iter().filter_map(|it| journal.memory(&it.name).end()).max();
    for spec in &config.groups {
        let (name, memory) = (spec.name.clone(), journal.memory(&spec.name));
        let (has_parent, terms) = (spec.parent.is_some(), config.first_terms(spec));
        let terms = tariffs.first_terms(spec, memory.terms(), clock.now().wall).or(terms);
        let group_config = GroupConfig {
            is_restored,
            journal_end,
            rating: spec.rating,
            wiring: wirings.get(&name).map(|it| it.wiring.clone()).unwrap_or_default(),
            winzent: config.winzent,
            ..GroupConfig::new(name, spec.level, has_parent, terms)
        };
        let mut group = Group::new(group_config, memory, clock.now())?;
        first_records
            .extend(std::iter::from_fn(|| group.poll_record()).map(|r| (spec.name.clone(), r)));
        groups.push(group);
    }
    // A backup keeps its mark until every group has journaled its gap.
    journal.append(&first_records)?;
    if !(is_restored && groups.iter().any(|group| group.state().doubts_the_time())) {
        dir.make_original()?;
    }
    if is_restored {
        tracing::warn!(
            "the journal goes on from a backup or a copy; periods since its end count as unknown"
        );
    }
    for group in &mut groups {
        group.handle_committed(clock.now(), journal.memory(group.name()).last_record());
    }
    Ok(groups)
}

/// Resolves when the flag is raised, or dropped.
fn raised(flag: &watch::Sender<bool>) -> impl Future<Output = ()> + use<> {
    let mut flag = flag.subscribe();
    async move { drop(flag.wait_for(|&is_raised| is_raised).await) }
}
