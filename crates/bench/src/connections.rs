//! What an agent with a connection of its own costs the server, beside a bare echo.

use std::ffi::OsStr;
use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Context, anyhow};
use dezent_agent::{LearnerSettings, Trader};
use dezent_client::{Agent, Event, Seat};
use dezent_market::{GroupName, Level, MemberName, NetPower, Period, PeriodLength};
use dezent_server::{Config, GroupSpec, Server};
use jiff::Timestamp;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::JoinSet;

use crate::worker::{Worker, attend};
use crate::{Row, Target, Unit, echo};

const GROUP: &str = "street";
/// Below tonic's backlog of 128.
const DIALS_AT_ONCE: u32 = 64;
const BYTES_PER_CONNECTION: f64 = 48_000.0;

/// What the server used.
struct Cost {
    seconds_per_outcome: f64,
    bytes_per_connection: f64,
    has_missed_periods: bool,
}

/// One client, which gives its `turn` back once it is connected, and counts its outcomes.
struct Client {
    nth: u32,
    seat: Seat,
    turn: OwnedSemaphorePermit,
    outcomes: Arc<AtomicU64>,
}

pub fn rows(length: Duration, members: u32, dir: &Path) -> anyhow::Result<[Row; 2]> {
    // The workers inherit it. If it is refused, dialling will say that files are lacking.
    let Rlimit { maximum, .. } = getrlimit(Resource::Nofile);
    setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum }).ok();

    let (state, count) = (tempfile::tempdir_in(dir)?, members.to_string());
    let server = Worker::start([OsStr::new("serve"), state.path().as_ref(), count.as_ref()])?;
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let ours = runtime.block_on(measure(server, members, length / 2, Client::trade))?;
    let bare =
        runtime.block_on(measure(Worker::start(["echo"])?, members, length / 2, Client::ping))?;
    Ok([
        Row::new(
            "connection_cpu",
            Unit::Seconds,
            (
                format!("server CPU per period for one of {members} agents"),
                ours.seconds_per_outcome,
            ),
            ("a bare tonic echo", bare.seconds_per_outcome),
            Target::AtMost(1.3),
        )
        .unless_overloaded(ours.has_missed_periods),
        Row::new(
            "connection_memory",
            Unit::Bytes,
            ("server memory per connection", ours.bytes_per_connection),
            ("the budget", BYTES_PER_CONNECTION),
            Target::AtMost(1.0),
        ),
    ])
}

/// One group with its journal and its SQLite ledger.
pub async fn serve(state: &Path, members: u32) -> anyhow::Result<()> {
    let group: GroupName = GROUP.parse()?;
    let mut config =
        Config::new(state.into(), vec![GroupSpec::new(group.clone(), Level::FIRST, None)]);
    // All agents come from one address, and at once.
    config.limits.connections_per_address = config.limits.connections;
    config.limits.handshakes_per_second = NonZeroU32::MAX;
    let server = Server::start(config).await?;
    let names = (0..members).map(name).collect::<Result<Vec<_>, _>>()?;
    server.handle().enrol(names.into_iter().map(|name| (group.clone(), name))).await?;
    let (address, mut attended) = (server.address(), Ok(()));
    server.run_until(async { attended = attend(address).await }).await?;
    attended
}

fn name(nth: u32) -> anyhow::Result<MemberName> {
    Ok(format!("member-{nth}").parse()?)
}

async fn measure<F: Future<Output = anyhow::Result<()>> + Send + 'static>(
    mut server: Worker,
    members: u32,
    length: Duration,
    run: fn(Client) -> F,
) -> anyhow::Result<Cost> {
    let target = dezent_client::Target::plain_text(server.hear::<SocketAddr>()?.into());
    let idle = server.usage()?;
    let (turns, outcomes) = (Arc::new(Semaphore::new(DIALS_AT_ONCE as usize)), Arc::default());
    let mut clients = JoinSet::new();
    for nth in 0..members {
        let seat = Seat::new(target.clone(), Some(GROUP.parse()?), vec![name(nth)?]);
        let turn = turns.clone().acquire_owned().await?;
        clients.spawn(run(Client { nth, seat, turn, outcomes: Arc::clone(&outcomes) }));
    }
    drop(turns.acquire_many(DIALS_AT_ONCE).await?);

    // Late in a period all are quiet, so only whole periods are counted.
    let period = PeriodLength::HALF_SECOND;
    let late_in = |nth: u64| {
        let start = Period::containing(Timestamp::now(), period).plus(nth).start(period);
        sleep_until(start + period.duration() * 9 / 10)
    };
    late_in(2).await;
    let (before, counted) = (server.usage()?, outcomes.load(Relaxed));
    let periods = (length.as_millis() as u64).div_ceil(period.millis().into());
    late_in(periods).await;
    let (after, counted) = (server.usage()?, outcomes.load(Relaxed) - counted);
    if let Some(ended) = clients.try_join_next() {
        return Err(ended?.err().unwrap_or_else(|| anyhow!("it has ended")))
            .context("an agent of the benchmark has failed");
    }
    clients.shutdown().await;
    Ok(Cost {
        seconds_per_outcome: (after.cpu_seconds - before.cpu_seconds) / counted.max(1) as f64,
        bytes_per_connection: (after.peak_bytes - idle.peak_bytes) / f64::from(members),
        has_missed_periods: counted < periods * u64::from(members),
    })
}

async fn sleep_until(time: Timestamp) {
    tokio::time::sleep(time.duration_since(Timestamp::now()).try_into().unwrap_or_default()).await;
}

impl Client {
    /// A real agent. Seven in 25 sell, as in the paper.
    async fn trade(self) -> anyhow::Result<()> {
        let Self { nth, seat, turn, outcomes } = self;
        let power = NetPower(if nth % 25 < 7 { -1_200 } else { 400 } + i64::from(nth % 200));
        let trader = |_| Trader::new(&LearnerSettings::default(), nth.into());
        let (mut agent, mut turn) = (Agent::new(seat, trader, power), Some(turn));
        loop {
            match agent.next().await? {
                Event::Joined(_) => drop(turn.take()),
                Event::Outcome(_) => drop(outcomes.fetch_add(1, Relaxed)),
                Event::Disconnected(error) => return Err(error.into()),
                other => return Err(anyhow!("{other:?}")),
            }
        }
    }

    /// Sends an order at the start of each period, and reads the echo.
    async fn ping(self) -> anyhow::Result<()> {
        let ((mut session, joined), order) = (self.seat.join().await?, echo::order()?);
        drop(self.turn);
        let length = joined.next.rules.period;
        loop {
            sleep_until(Period::containing(Timestamp::now(), length).plus(1).start(length)).await;
            session.place([(0, [order])])?;
            session.next().await?;
            self.outcomes.fetch_add(1, Relaxed);
        }
    }
}
