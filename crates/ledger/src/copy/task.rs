//! The thread that keeps a [`Copier`] going. The market never waits for it.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

use dezent_group::RecordNumber;
use dezent_market::GroupName;
use jiff::Timestamp;
use tokio::sync::watch;

use super::{Copier, CopySettings};
use crate::{LedgerError, Mismatch, Result, RosterNews};

const BETWEEN_BATCHES: Duration = Duration::from_secs(1);
const LONGEST_RETRY: Duration = Duration::from_secs(8);
const BETWEEN_DROPS: Duration = Duration::from_secs(600);
/// At the end, the last records are waited for while each step takes less than this,
const STEP_AT_STOP: Duration = Duration::from_secs(4);
/// and all together less than this.
const LONGEST_STOP: Duration = Duration::from_secs(8);
const LONGEST_FINISH: Duration = Duration::from_secs(60);

type LastRecords = BTreeMap<GroupName, RecordNumber>;

/// What the server has to act on.
#[derive(Debug)]
pub enum CopyEvent {
    /// The ledger has another process's record under this group's name. Copying has ended, and
    /// the group must stop.
    Duplicate(GroupName),
    /// The ledger has another server's group of this name. Copying has ended likewise.
    Foreign(GroupName),
    RosterBehind(RosterNews),
    /// The ledger has caught up, and may have or lack closes, erasures or revocations.
    Changed,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct CopyStatus {
    /// Durable records that the ledger lacks. Until the ledger has first answered, only those of
    /// this process count.
    pub backlog: u64,
    /// Why copying does not go on.
    pub trouble: Option<String>,
}

#[derive(Debug)]
pub struct CopyTask {
    shared: Arc<Shared>,
    stop: watch::Sender<bool>,
    /// A message for each step done; closed when the thread has ended.
    steps: Mutex<mpsc::Receiver<()>>,
}

#[derive(Debug)]
struct Shared {
    durable: watch::Receiver<LastRecords>,
    copied: Mutex<LastRecords>,
    trouble: Mutex<Option<String>>,
}

impl CopyTask {
    /// Starts copying, up to each group's last record in `durable`: a crash could take back what
    /// comes after it. `on_event` is called on the task's thread.
    pub fn spawn(
        settings: CopySettings,
        durable: watch::Receiver<LastRecords>,
        on_event: impl FnMut(CopyEvent) + Send + 'static,
    ) -> std::io::Result<Self> {
        let copied = Mutex::new(durable.borrow().clone());
        let shared = Arc::new(Shared { durable, copied, trouble: Mutex::default() });
        let ((stop, stopping), (stepped, steps)) = (watch::channel(false), mpsc::sync_channel(1));
        let mut worker = Worker {
            settings,
            shared: shared.clone(),
            stopping,
            stepped,
            on_event: Box::new(on_event),
            next_drop: Instant::now(),
        };
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        runtime.spawn(keep_gauges(shared.clone()));
        std::thread::Builder::new().name("ledger".into()).spawn(move || {
            // The market has deadlines and this thread has none. Only Linux ranks threads apart.
            #[cfg(target_os = "linux")]
            let _ = rustix::process::nice(10);
            runtime.block_on(worker.run());
        })?;
        Ok(Self { shared, stop, steps: Mutex::new(steps) })
    }

    pub fn status(&self) -> CopyStatus {
        self.shared.status()
    }

    /// Copies and sums what is left, but blocks for a few seconds at most if the database is
    /// slow or away. What is not copied now is copied after the next start.
    pub fn stop(&self) -> CopyStatus {
        self.wait_for_end(STEP_AT_STOP, LONGEST_STOP)
    }

    /// [`Self::stop`] for a run that no start may follow. It waits about a minute for a slow
    /// database, or for this task's thread, which is the last to run on a busy machine.
    pub fn finish(&self) -> CopyStatus {
        self.wait_for_end(LONGEST_FINISH, LONGEST_FINISH)
    }

    fn wait_for_end(&self, for_a_step: Duration, for_all: Duration) -> CopyStatus {
        self.stop.send_replace(true);
        let (began, steps) = (Instant::now(), lock(&self.steps));
        while began.elapsed() < for_all && steps.recv_timeout(for_a_step).is_ok() {}
        self.status()
    }
}

impl Shared {
    fn status(&self) -> CopyStatus {
        let (durable, copied) = (self.durable.borrow().clone(), lock(&self.copied));
        let lag = |(group, last): (&GroupName, &RecordNumber)| {
            last.0.saturating_sub(copied.get(group).map_or(0, |copied| copied.0))
        };
        CopyStatus { backlog: durable.iter().map(lag).sum(), trouble: lock(&self.trouble).clone() }
    }
}

/// Apart from the copying, so that the backlog rises while a frozen database is waited for.
async fn keep_gauges(shared: Arc<Shared>) {
    metrics::describe_gauge!(
        "dezent_ledger_backlog_records",
        "Records that the ledger still lacks"
    );
    metrics::describe_gauge!("dezent_ledger_up", "0 while copying to the ledger fails");
    loop {
        let CopyStatus { backlog, trouble } = shared.status();
        metrics::gauge!("dezent_ledger_backlog_records").set(backlog as f64);
        metrics::gauge!("dezent_ledger_up").set(u8::from(trouble.is_none()));
        tokio::time::sleep(BETWEEN_BATCHES / 2).await;
    }
}

struct Worker {
    settings: CopySettings,
    shared: Arc<Shared>,
    stopping: watch::Receiver<bool>,
    on_event: Box<dyn FnMut(CopyEvent) + Send>,
    next_drop: Instant,
    /// Last, so that whatever `on_event` holds is let go before a stop returns.
    stepped: mpsc::SyncSender<()>,
}

impl Worker {
    async fn run(&mut self) {
        let mut retry = BETWEEN_BATCHES;
        loop {
            let is_last_try = self.is_stopping();
            let Err(error) = self.copy_until_stop().await else { return };
            let message = error.to_string();
            let before = lock(&self.shared.trouble).replace(message.clone());
            match error {
                LedgerError::Duplicate(place) => {
                    tracing::error!("{message}");
                    return (self.on_event)(CopyEvent::Duplicate(place.group));
                }
                LedgerError::Mismatch(Mismatch::Foreign(group)) => {
                    return (self.on_event)(CopyEvent::Foreign(group));
                }
                _ => {}
            }
            retry = if before.is_none() { BETWEEN_BATCHES } else { LONGEST_RETRY.min(2 * retry) };
            if before.as_ref() != Some(&message) {
                tracing::warn!("{message} (trade goes on, and the journal keeps every record)");
            }
            if is_last_try {
                return;
            }
            self.rest(retry).await;
        }
    }

    async fn copy_until_stop(&mut self) -> Result<()> {
        let mut copier = Copier::connect(self.settings.clone()).await?;
        self.note_step(&copier);
        let mut has_changed = false;
        loop {
            // Read first: everything that was durable before the stop is then in this round.
            let (began, is_stopping) = (Instant::now(), self.is_stopping());
            has_changed |= copier.look_at_ledger().await?;
            let has_more = self.copy(&mut copier).await?;
            if !has_more && std::mem::take(&mut has_changed) {
                (self.on_event)(CopyEvent::Changed);
            }
            let is_ending = is_stopping && !has_more;
            self.sum_up(&mut copier, has_more, is_ending).await?;
            if lock(&self.shared.trouble).take().is_some() {
                tracing::info!("the ledger at {} takes records again", self.settings.location);
            }
            if is_ending {
                return copier.close().await;
            } else if !has_more {
                self.drop_old(&mut copier).await?;
                self.rest(BETWEEN_BATCHES.saturating_sub(began.elapsed())).await;
            }
        }
    }

    async fn copy(&mut self, copier: &mut Copier) -> Result<bool> {
        let durable = self.shared.durable.borrow().clone();
        if let Some(news) = copier.copy_roster().await? {
            (self.on_event)(CopyEvent::RosterBehind(news));
        }
        let has_more = copier.copy(|group| durable.get(group).copied().unwrap_or_default()).await?;
        self.note_step(copier);
        Ok(has_more)
    }

    /// While catching up, the sums keep pace. Otherwise they take turns with new records, which
    /// also go first when time is short.
    async fn sum_up(&self, copier: &mut Copier, has_more: bool, is_ending: bool) -> Result<()> {
        let began = Instant::now();
        let has_time = || !self.is_stopping() && (has_more || began.elapsed() < BETWEEN_BATCHES);
        while (is_ending || has_time()) && copier.sum_up(is_ending).await? {
            self.note_step(copier);
        }
        Ok(())
    }

    async fn drop_old(&mut self, copier: &mut Copier) -> Result<()> {
        let now = Instant::now();
        if now >= self.next_drop && !self.is_stopping() {
            // Set first, so that a failure here does not interrupt every round of copying.
            self.next_drop = now + BETWEEN_DROPS.min(self.settings.retention / 4);
            if copier.drop_old(Timestamp::now()).await? {
                self.next_drop = now;
            }
        }
        Ok(())
    }

    fn note_step(&self, copier: &Copier) {
        let cursors = copier.cursors.iter();
        *lock(&self.shared.copied) =
            cursors.map(|(group, c)| (group.clone(), c.last_record)).collect();
        let _ = self.stepped.try_send(());
    }

    /// Also once the [`CopyTask`] is dropped.
    fn is_stopping(&self) -> bool {
        *self.stopping.borrow() || self.stopping.has_changed().is_err()
    }

    async fn rest(&mut self, time: Duration) {
        let _ = tokio::time::timeout(time, self.stopping.wait_for(|&stop| stop)).await;
    }
}

/// No value here can be left half changed.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
