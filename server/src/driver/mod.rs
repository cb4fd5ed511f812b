//! The task that owns all groups of a process, wakes them on time and commits their records.

mod agents;
mod batch;
mod committer;
mod handle;
mod hosted;
mod observer;
mod peers;
mod refusals;
mod snapshot;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use dezent_group::{Group, Now, State};
use dezent_journal::{Journal, JournalError};
use dezent_market::GroupName;
use jiff::Timestamp;
use tokio::sync::{broadcast, mpsc, watch};
use tokio::time::Instant;

pub(crate) use self::agents::{Delivery, MemberOrders, Placement, StreamId};
use self::batch::Batch;
use self::committer::Committer;
pub(crate) use self::handle::{DriverHandle, GroupHandle};
use self::handle::{Durable, Job};
use self::hosted::HostedGroup;
pub use self::hosted::{GroupEvent, GroupStatus};
pub(crate) use self::observer::AnnouncedPeriod;
pub use self::peers::TieStatus;
pub(crate) use self::peers::ToPeer;
pub(crate) use self::snapshot::GroupSnapshot;
use crate::{ServerError, TieSpec};

const QUEUED_JOBS: usize = 4_096;
const JOBS_PER_TURN: usize = 256;
const QUEUED_EVENTS: usize = 4_096;
/// Timers run on the steady clock, so a step of the wall clock is noticed only on waking.
const LONGEST_SLEEP: Duration = Duration::from_millis(500);
/// At a gate that takes longer, the journal's thread starts on the groups that have cleared while
/// the rest still do.
const LONGEST_WAKING: Duration = Duration::from_millis(5);
/// A period that is not finished by then is finished after the next start.
const LONGEST_STOP: Duration = Duration::from_secs(3);

/// The process's two clocks.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Clock(Instant);

impl Clock {
    pub(crate) fn start() -> Self {
        Self(Instant::now())
    }

    pub(crate) fn now(self) -> Now {
        Now { wall: Timestamp::now(), steady: self.0.elapsed() }
    }
}

#[derive(Debug)]
pub(crate) struct Driver {
    clock: Clock,
    groups: Vec<HostedGroup>,
    /// For each group.
    wakeups: Vec<Timestamp>,
    jobs: mpsc::Receiver<(usize, Job)>,
    /// Records that wait for the commit under way. A group stops trading before they are many.
    pending: Batch,
    committer: Committer,
    durable: watch::Sender<Durable>,
    events: broadcast::Sender<GroupEvent>,
    /// How many groups wait for the time to be confirmed.
    doubting: Arc<AtomicUsize>,
}

impl Driver {
    pub(crate) fn new(
        clock: Clock,
        groups: Vec<Group>,
        ties: &[TieSpec],
        journal: Journal,
    ) -> Result<(Self, DriverHandle), ServerError> {
        let names: Vec<_> = groups.iter().map(|group| group.name().clone()).collect();
        let journaled = names.iter().map(|name| (name.clone(), journal.memory(name).last_record()));
        let durable = watch::Sender::new(journaled.collect());
        let events = broadcast::Sender::new(QUEUED_EVENTS);
        let (job_queue, jobs) = mpsc::channel(QUEUED_JOBS);
        let doubting = groups.iter().filter(|group| group.state().doubts_the_time()).count();
        let doubting = Arc::new(AtomicUsize::new(doubting));
        let handle = DriverHandle::new(
            names,
            job_queue,
            durable.subscribe(),
            events.clone(),
            doubting.clone(),
        );
        let driver = Self {
            clock,
            wakeups: vec![Timestamp::MIN; groups.len()],
            groups: groups.into_iter().map(|group| HostedGroup::new(group, ties)).collect(),
            jobs,
            pending: Batch::default(),
            committer: Committer::start(journal).map_err(ServerError::internal)?,
            durable,
            events,
            doubting,
        };
        Ok((driver, handle))
    }

    /// Trades until `stop` resolves or a group must end, and then finishes the period under way.
    pub(crate) async fn run(mut self, stop: impl Future<Output = ()>) -> Result<(), ServerError> {
        let mut stop = std::pin::pin!(stop);
        while self.duplicate().is_none() {
            tokio::select! {
                () = &mut stop => break,
                turn = self.turn() => turn?,
            }
        }

        let now = self.clock.now();
        for index in 0..self.groups.len() {
            self.with_group(index, now, |hosted, now| hosted.group.handle_stop(now));
        }
        let finish = async {
            while !self.groups.iter().all(|hosted| hosted.group.has_stopped()) {
                self.turn().await?;
            }
            Ok::<_, JournalError>(())
        };
        match tokio::time::timeout(LONGEST_STOP, finish).await {
            Ok(finished) => finished?,
            Err(_) => tracing::warn!("stopped within a period; the next start will finish it"),
        }
        self.duplicate().map_or(Ok(()), |group| Err(ServerError::Duplicate(group.clone())))
    }

    /// Waits for the next thing to happen, and handles it. Cancelling it loses nothing.
    async fn turn(&mut self) -> Result<(), JournalError> {
        self.committer.offer(&mut self.pending);
        let next_wakeup = self.wakeups.iter().min().copied().unwrap_or(Timestamp::MAX);
        let wait = Duration::try_from(next_wakeup.duration_since(Timestamp::now()));
        let due = async {
            match wait {
                Ok(wait) => tokio::time::sleep(wait.min(LONGEST_SLEEP)).await,
                // Even a sleep of no length lasts until the timer's next millisecond.
                Err(_) => tokio::task::yield_now().await,
            }
        };
        let mut jobs = Vec::new();
        tokio::select! {
            committed = self.committer.committed() => self.release(&committed?),
            1.. = self.jobs.recv_many(&mut jobs, JOBS_PER_TURN) => {
                let now = self.clock.now();
                jobs.into_iter().for_each(|(index, job)| self.with_group(index, now, job));
            }
            () = due => {}
        }
        self.wake_groups();
        Ok(())
    }

    fn wake_groups(&mut self) {
        let now = self.clock.now();
        for index in 0..self.groups.len() {
            let is_due = self.wakeups[index] <= now.wall;
            if is_due || self.groups[index].last_woken + LONGEST_SLEEP <= now.steady {
                self.with_group(index, now, |hosted, now| hosted.group.handle_time(now));
                if self.clock.now().steady > now.steady + LONGEST_WAKING {
                    return;
                }
            }
        }
    }

    fn release(&mut self, committed: &Batch) {
        let now = self.clock.now();
        self.durable.send_modify(|durable| durable.extend(committed.last_records()));
        for (index, number) in committed.last_by_group() {
            self.with_group(index, now, |hosted, now| hosted.group.handle_committed(now, number));
        }
    }

    fn with_group(&mut self, index: usize, now: Now, job: impl FnOnce(&mut HostedGroup, Now)) {
        let hosted = &mut self.groups[index];
        let doubted = hosted.group.state().doubts_the_time();
        job(hosted, now);
        match hosted.group.state() {
            // Stopping confirms nothing.
            State::Stopping | State::Duplicate => {}
            state if state.doubts_the_time() == doubted => {}
            _ if doubted => drop(self.doubting.fetch_sub(1, Ordering::Relaxed)),
            _ => drop(self.doubting.fetch_add(1, Ordering::Relaxed)),
        }
        hosted.last_woken = now.steady;
        hosted.carry_out_actions(now, &self.events);
        while let Some(record) = hosted.group.poll_record() {
            self.pending.push(index, hosted.group.name(), record);
        }
        self.wakeups[index] = hosted.group.next_wakeup(now);
    }

    fn duplicate(&self) -> Option<&GroupName> {
        let mut groups = self.groups.iter().map(|hosted| &hosted.group);
        groups.find(|group| group.state() == State::Duplicate).map(Group::name)
    }
}
