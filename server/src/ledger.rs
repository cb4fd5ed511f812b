//! Copying the journal to the ledger, on a thread that the market never waits for.

mod mend;
mod start;

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use dezent_base::parse_duration;
use dezent_ledger::{
    CopyEvent, CopySettings, CopyStatus, CopyTask, DatabaseUrl, GroupInfo, LedgerError, Mismatch,
};
use dezent_market::GroupName;
use jiff::tz::TimeZone;
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use tokio::sync::Notify;
use tokio::task::JoinSet;

pub use self::mend::mend_books;
pub(crate) use self::start::Hearing;
use crate::members::{TAKEN_OVER, misfit};
use crate::{Config, ServerError, ServerHandle};

const MAX_CURRENCY_CHARS: usize = 8;
/// How long a start, or the operator, waits for a ledger that may be away.
const ANSWER_WITHIN: Duration = Duration::from_secs(3);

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
    pub(crate) fn start(config: &Config, server: &ServerHandle) -> Result<Self, ServerError> {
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

fn settings(config: &Config) -> CopySettings {
    let groups = config.groups.iter().map(|group| GroupInfo {
        name: group.name.clone(),
        time_zone: config
            .timezone
            .as_ref()
            .and_then(TimeZone::iana_name)
            .unwrap_or("UTC")
            .to_owned(),
        is_zone_set: config.timezone.is_some(),
        currency: config.currency.clone(),
        level: group.level,
        parent: group.parent.clone(),
    });
    CopySettings {
        state_dir: config.state.clone(),
        location: config.ledger(),
        groups: groups.collect(),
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
        CopyEvent::RosterBehind(news) => {
            match server.members.change(move |roster| news.add_to(roster)).await {
                Ok(()) => tracing::info!("{TAKEN_OVER}"),
                Err(error) => misfit(&error),
            }
        }
    }
}

async fn stop_trade(server: &ServerHandle, group: &GroupName) {
    if let Ok(group) = server.driver.group(group.as_str()) {
        // It fails only if the groups have stopped anyway.
        let _ = group.tell(|hosted, _| hosted.group.handle_duplicate()).await;
    }
}

pub(crate) fn default_currency() -> String {
    "EUR".into()
}

pub(crate) fn default_retention() -> Duration {
    CopySettings::DEFAULT_RETENTION
}

pub(crate) fn database<'de, D: Deserializer<'de>>(key: D) -> Result<Option<DatabaseUrl>, D::Error> {
    String::deserialize(key)?.parse().map(Some).map_err(Error::custom)
}

pub(crate) fn currency<'de, D: Deserializer<'de>>(key: D) -> Result<String, D::Error> {
    let label = String::deserialize(key)?;
    let is_short = (1..=MAX_CURRENCY_CHARS).contains(&label.chars().count());
    if is_short && !label.contains(|c: char| c.is_control() || c.is_whitespace()) {
        Ok(label)
    } else {
        Err(Error::custom(format!("{label:?} is no currency; write a short label such as \"EUR\"")))
    }
}

pub(crate) fn retention<'de, D: Deserializer<'de>>(key: D) -> Result<Duration, D::Error> {
    parse_duration(&String::deserialize(key)?).map_err(Error::custom)
}

/// A syntax error quotes its line of the config, which may hold the database's password.
pub(crate) fn without_urls(message: &str) -> String {
    let hide = |line: &str| match line.find("://") {
        Some(at) if line.contains(" | ") => format!("{}://…", &line[..at]),
        _ => line.to_owned(),
    };
    message.trim_end().lines().map(hide).collect::<Vec<_>>().join("\n")
}

#[cfg(test)]
mod tests {
    use crate::Config;

    fn refusal(line: &str) -> String {
        let text = format!("{line}\n[[group]]\nname = \"north\"\nlevel = 1\n");
        Config::parse(&text, "".as_ref()).unwrap_err().to_string()
    }

    #[test]
    fn a_bad_line_is_named_without_its_password() {
        for line in [
            "database = \"postgres://ann:sesame@db:port/books\"",
            "database = postgres://ann:sesame@db/books",
            "databse = \"postgres://ann:sesame@db/books\"",
        ] {
            let message = refusal(line);
            assert!(message.contains("line 1") && !message.contains("sesame"), "{message}");
        }
    }

    #[test]
    fn each_bad_value_is_named() {
        assert!(refusal("currency = \"\"").contains("no currency"));
        assert!(refusal("retention = \"0d\"").contains("not a duration"));
    }
}
