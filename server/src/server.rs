//! Starting and stopping a server's parts in the right order.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use dezent_group::{Group, GroupConfig};
use dezent_journal::{Journal, StateDir};
use dezent_market::{GroupName, MemberName};
use dezent_trust::Address;
use tokio::net::{TcpListener, TcpSocket};
use tokio::sync::{broadcast, watch};
use tokio::task::{JoinHandle, JoinSet};

use crate::books::Books;
use crate::console::Logins;
use crate::doubted_time::DoubtedTime;
use crate::driver::{Clock, Driver, DriverHandle};
use crate::keys::{Keys, keep_links_renewed};
use crate::ledger::{Bookkeeper, Hearing};
use crate::members::Members;
use crate::route::Route;
use crate::tariff::{Follower, TariffHandle, TariffWriter};
use crate::ties::keep_tied;
use crate::uplink::Uplink;
use crate::{Config, GroupEvent, GroupSpec, GroupStatus, Limits, ServerError, TieSpec, grpc};

/// Room for all agents of a restarted group to come back at once.
const LISTEN_BACKLOG: u32 = 4_096;
/// How long clients get to read their last messages.
const FAREWELL: Duration = Duration::from_millis(500);

/// A running server. Dropping it stops it too, but does not wait.
#[derive(Debug)]
pub struct Server {
    address: SocketAddr,
    handle: ServerHandle,
    stop_trading: watch::Sender<bool>,
    stop_serving: watch::Sender<bool>,
    driver: JoinHandle<Result<(), ServerError>>,
    grpc: JoinHandle<Result<(), ServerError>>,
    /// Tasks that end with the driver.
    helpers: JoinSet<()>,
    pub(crate) bookkeeper: Bookkeeper,
    tariff_writer: TariffWriter,
}

/// What a server that has stopped cleanly leaves behind.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Stopped {
    /// Records that are only in the journal. The next start copies them to the ledger.
    pub ledger_backlog: u64,
    /// Those that the ledger lacked when trade ended, before it was waited for.
    pub ledger_lag: u64,
}

/// What other tasks can do with a running server.
#[derive(Debug, Clone)]
pub struct ServerHandle {
    pub(crate) driver: DriverHandle,
    pub(crate) members: Members,
    pub(crate) keys: Arc<Keys>,
    pub(crate) logins: Arc<Logins>,
    pub(crate) config: Arc<Config>,
    pub(crate) books: Books,
    pub(crate) tariff: TariffHandle,
    pub(crate) limits: Limits,
    pub(crate) specs: Arc<[GroupSpec]>,
    pub(crate) ties: Arc<[TieSpec]>,
    pub(crate) state_dir: Arc<Path>,
}

impl Server {
    /// Locks the state directory, resumes each group from the journal, and listens.
    pub async fn start(config: Config) -> Result<Self, ServerError> {
        config.check()?;
        let (listener, address) = listen(config.listen)?;
        let dir = Arc::new(StateDir::lock(&config.state)?);
        let keys = Arc::new(Keys::open(&dir, &config, own_address(address))?);
        let mut hearing = Hearing::open(&config, &dir).await?;
        let mut journal = Journal::open(dir.clone())?;
        config.check_new_groups(|group| journal.memory(group).last_record().0 > 0)?;
        let is_restored = dir.is_restored() || journal.is_copy();
        let members = Members::open(
            dir.clone(),
            &config,
            &journal,
            is_restored,
            (&mut hearing, &keys.grants),
        )
        .await?;
        hearing.close(&keys.grants, is_restored).await?;
        let tariffs = Follower::start(&config, address, &journal).await?;
        let clock = Clock::start();
        let groups = resume_groups(&config, &tariffs, &dir, &mut journal, is_restored, clock)?;

        let (driver, driver_handle) = Driver::new(clock, groups, &config.ties, journal)?;
        let (tariff, tariff_writer, follow_tariff) = tariffs.into_task(driver_handle.clone());
        let handle = ServerHandle {
            driver: driver_handle,
            members,
            keys: keys.clone(),
            logins: Arc::new(Logins::open(&keys.folder, is_restored)?),
            config: Arc::new(config.clone()),
            books: Books::new(&config),
            tariff,
            limits: config.limits.fitted_to_open_files(),
            specs: config.groups.clone().into(),
            ties: config.ties.clone().into(),
            state_dir: dir.path().into(),
        };
        let bookkeeper = Bookkeeper::start(&config, &handle)?;
        let mut helpers = JoinSet::new();
        bookkeeper.spawn_helpers(&handle, &mut helpers);
        helpers.spawn(follow_tariff);
        helpers.spawn(DoubtedTime::follow(&handle, dir, is_restored).await?);
        helpers.spawn(keys.clone().keep_renewed());
        helpers.spawn(keep_links_renewed(keys.folder.clone(), config.dials().collect()));
        for dial in config.dials() {
            let group =
                handle.driver.group(dial.own.as_str()).map_err(ServerError::internal)?.clone();
            let route = Route::new(&config, &keys.folder, &dial, &own_address(address));
            match dial.tie {
                Some(line) => helpers.spawn(keep_tied(group, dial.other, line, route)),
                None => helpers.spawn(Uplink::new(group, dial.other, route).run()),
            };
        }

        let (stop_trading, stop_serving) = (watch::Sender::new(false), watch::Sender::new(false));
        Ok(Self {
            driver: tokio::spawn(driver.run(raised(&stop_trading))),
            grpc: tokio::spawn(grpc::serve(
                listener,
                config.plain_text_reach(),
                handle.clone(),
                bookkeeper.clone(),
                raised(&stop_serving),
            )),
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
    pub async fn run_until(
        mut self,
        stop: impl Future<Output = ()>,
    ) -> Result<Stopped, ServerError> {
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

impl ServerHandle {
    /// Each group as it is now, in name order.
    pub async fn status(&self) -> Result<Vec<GroupStatus>, ServerError> {
        let mut groups = Vec::new();
        for group in self.driver.groups() {
            groups.push(group.ask(|hosted, now| hosted.status(now)).await?);
        }
        Ok(groups)
    }

    /// Events from now on. A listener that falls far behind misses the oldest.
    pub fn events(&self) -> broadcast::Receiver<GroupEvent> {
        self.driver.events.subscribe()
    }

    /// Opens an account for each of `members` that has none.
    pub async fn enrol(
        &self,
        members: impl IntoIterator<Item = (GroupName, MemberName)>,
    ) -> Result<(), ServerError> {
        self.members.enrol(members.into_iter().collect()).await
    }

    /// Lets groups that wait for their time to be confirmed go on.
    pub async fn confirm_time(&self) -> Result<(), ServerError> {
        for group in self.driver.groups() {
            group.tell(|hosted, now| hosted.group.handle_time_confirmed(now)).await?;
        }
        Ok(())
    }
}

fn resume_groups(
    config: &Config,
    tariffs: &Follower,
    dir: &StateDir,
    journal: &mut Journal,
    is_restored: bool,
    clock: Clock,
) -> Result<Vec<Group>, ServerError> {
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

pub(crate) fn listen(address: SocketAddr) -> Result<(TcpListener, SocketAddr), ServerError> {
    let bind = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        // Lets a restarted server have its port back at once.
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        let listener = socket.listen(LISTEN_BACKLOG)?;
        let bound = listener.local_addr()?;
        Ok((listener, bound))
    };
    bind().map_err(|cause| ServerError::Listen { address, cause })
}

/// How this process reaches its own listener.
pub(crate) fn own_address(mut listening: SocketAddr) -> Address {
    if listening.ip().is_unspecified() {
        let is_v4 = listening.is_ipv4();
        listening.set_ip(if is_v4 {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    listening.into()
}

/// Resolves when the flag is raised, or dropped.
fn raised(flag: &watch::Sender<bool>) -> impl Future<Output = ()> + use<> {
    let mut flag = flag.subscribe();
    async move { drop(flag.wait_for(|&is_raised| is_raised).await) }
}
