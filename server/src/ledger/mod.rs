//! Copying the journal to the ledger, on a thread that the market never waits for.

mod keep_mended;
mod mend;
mod start;

use std::sync::{Arc, OnceLock};

use dezent_ledger::{
    CopyEvent, CopySettings, CopyStatus, CopyTask, GroupInfo, LedgerError, Mismatch,
};
use dezent_market::GroupName;
use jiff::tz::TimeZone;
use tokio::sync::Notify;
use tokio::task::JoinSet;

pub use self::mend::mend_books;
pub(crate) use self::start::Hearing;
use crate::{Config, Result, ServerError, ServerHandle};

#[derive(Debug, Clone)]
pub(crate) struct Bookkeeper {
    task: Arc<CopyTask>,
    is_last_run: bool,
    signals: Arc<Signals>,
}

#[derive(Debug, Default)]
struct Signals {
    has_changed: Arc<Notify>,
    /// A group whose name has turned out to be another server's.
    foreign: OnceLock<GroupName>,
}

impl Bookkeeper {
    pub(crate) fn start(config: &Config, server: &ServerHandle) -> Result<Self> {
        let settings = settings(config);
        tracing::debug!("the ledger is at {}", settings.location);
        let (runtime, server) = (tokio::runtime::Handle::current(), server.clone());
        let durable = server.driver.durable.clone();
        let signals = Arc::<Signals>::default();
        let raised = signals.clone();
        let on_event =
            move |event| drop(runtime.spawn(act_on(event, server.clone(), raised.clone())));
        CopyTask::spawn(settings, durable, on_event)
            .map(|task| Self { task: Arc::new(task), is_last_run: config.is_last_run, signals })
            .map_err(ServerError::internal)
    }

    /// Starts the tasks that end with trade.
    pub(crate) fn spawn_helpers(&self, server: &ServerHandle, helpers: &mut JoinSet<()>) {
        helpers.spawn(server.clone().keep_mending(self.signals.has_changed.clone()));
        helpers.spawn(server.clone().await_word());
    }

    /// Why trade has ended, if the groups know it only as `error`.
    pub(crate) fn explain(&self, error: ServerError) -> ServerError {
        let foreign = self.signals.foreign.get().cloned().map(Mismatch::Foreign);
        foreign.map_or(error, |foreign| LedgerError::from(foreign).into())
    }

    pub(crate) fn status(&self) -> CopyStatus {
        self.task.status()
    }

    /// Waits a limited time for the last records, and returns how many are left.
    pub(crate) async fn stop(&self) -> u64 {
        let task = self.task.clone();
        let end = if self.is_last_run { CopyTask::finish } else { CopyTask::stop };
        let status = tokio::task::spawn_blocking(move || end(&task)).await.unwrap_or_default();
        let records = status.backlog;
        if records > 0 && self.signals.foreign.get().is_none() {
            tracing::warn!("the ledger lacks {records} records, which the next start will copy");
        }
        records
    }
}

impl Config {
    /// The groups as a ledger has them, in the config's order.
    pub fn group_infos(&self) -> Vec<GroupInfo> {
        let zone = self.timezone.as_ref().and_then(TimeZone::iana_name).unwrap_or("UTC");
        let groups = self.groups.iter().map(|group| GroupInfo {
            name: group.name.clone(),
            time_zone: zone.to_owned(),
            is_zone_set: self.timezone.is_some(),
            currency: self.currency.clone(),
            level: group.level,
            parent: group.parent.clone(),
        });
        groups.collect()
    }
}

fn settings(config: &Config) -> CopySettings {
    CopySettings {
        state_dir: config.state.clone(),
        location: config.ledger(),
        groups: config.group_infos(),
        retention: config.retention,
    }
}

async fn act_on(event: CopyEvent, server: ServerHandle, signals: Arc<Signals>) {
    match event {
        CopyEvent::Duplicate(group) => stop_trade(&server, &group).await,
        CopyEvent::Foreign(group) => {
            stop_trade(&server, signals.foreign.get_or_init(|| group)).await
        }
        CopyEvent::Changed => signals.has_changed.notify_one(),
        CopyEvent::RosterBehind(news) => server.members.take_over(news).await,
    }
}

async fn stop_trade(server: &ServerHandle, group: &GroupName) {
    if let Ok(group) = server.driver.group(group.as_str()) {
        // It fails only if the groups have stopped anyway.
        let _ = group.tell(|hosted, _| hosted.group.handle_duplicate()).await;
    }
}
