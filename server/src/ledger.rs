//! Copying the journal to the ledger, on a thread that the market never waits for.

use std::sync::Arc;
use std::time::Duration;

use dezent_journal::{Roster, StateDir};
use dezent_ledger::{
    CopyEvent, CopySettings, CopyStatus, CopyTask, DatabaseUrl, GroupInfo, Ledger, RosterNews,
    lost_tails,
};
use dezent_market::parse_duration;
use jiff::tz::TimeZone;
use serde::de::Error;
use serde::{Deserialize, Deserializer};

use crate::members::TAKEN_OVER;
use crate::{Config, ServerError, ServerHandle};

const MAX_CURRENCY_CHARS: usize = 8;
const ANSWER_AT_START: Duration = Duration::from_secs(3);

#[derive(Debug, Clone)]
pub(crate) struct Bookkeeper {
    task: Arc<CopyTask>,
    is_last_run: bool,
}

impl Bookkeeper {
    pub(crate) fn start(config: &Config, server: &ServerHandle) -> Result<Self, ServerError> {
        let settings = settings(config);
        tracing::debug!("the ledger is at {}", settings.location);
        let (runtime, server) = (tokio::runtime::Handle::current(), server.clone());
        let durable = server.driver.durable.clone();
        let on_event = move |event| drop(runtime.spawn(act_on(event, server.clone())));
        CopyTask::spawn(settings, durable, on_event)
            .map(|task| Self { task: Arc::new(task), is_last_run: config.is_last_run })
            .map_err(ServerError::internal)
    }

    pub(crate) fn status(&self) -> CopyStatus {
        self.task.status()
    }

    /// Waits a limited time for the last records, and returns how many are left.
    pub(crate) async fn stop(self) -> u64 {
        let end = if self.is_last_run { CopyTask::finish } else { CopyTask::stop };
        let status = tokio::task::spawn_blocking(move || end(&self.task)).await.unwrap_or_default();
        let records = status.backlog;
        if records > 0 {
            tracing::warn!("the ledger lacks {records} records, which the next start will copy");
        }
        records
    }
}

impl Config {
    /// What the ledger knows of members and `roster` does not; nothing if the ledger is away.
    pub(crate) async fn roster_news(&self, roster: &Roster) -> RosterNews {
        let groups: Vec<_> = self.groups.iter().map(|group| group.name.clone()).collect();
        let read = async {
            let mut ledger = Ledger::open(&self.ledger()).await?;
            let news = RosterNews::read(&mut ledger, &groups, roster).await?;
            ledger.close().await.map(|()| news)
        };
        let news = tokio::time::timeout(ANSWER_AT_START, read).await;
        news.ok().and_then(Result::ok).unwrap_or_default()
    }

    /// Fails if the ledger has periods that the journal has lost. Trading on would give their
    /// record numbers to other periods. A ledger that is away passes, and objects when it is back.
    pub async fn check_journal_end(&self) -> Result<(), ServerError> {
        let compare = async {
            let mut ledger = Ledger::open(&self.ledger()).await?;
            let faults = lost_tails(&mut ledger, std::slice::from_ref(&self.state)).await?;
            ledger.close().await.map(|()| faults)
        };
        let Ok(Ok(faults)) = tokio::time::timeout(ANSWER_AT_START, compare).await else {
            return Ok(());
        };
        // The journal may also have groups that another server has taken over.
        let mut behind = faults.into_iter().filter_map(|fault| fault.group);
        match behind.find(|name| self.groups.iter().any(|group| group.name == *name)) {
            Some(group) => Err(ServerError::JournalBehind(group, StateDir::mark_in(&self.state))),
            None => Ok(()),
        }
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

async fn act_on(event: CopyEvent, server: ServerHandle) {
    match event {
        CopyEvent::Duplicate(group) => {
            if let Ok(group) = server.driver.group(group.as_str()) {
                // It fails only if the groups have stopped anyway.
                let _ = group.tell(|station, _| station.group.handle_duplicate()).await;
            }
        }
        CopyEvent::RosterBehind(news) => {
            match server.members.change(|roster| news.add_to(roster)).await {
                Ok(()) => tracing::info!("{TAKEN_OVER}"),
                Err(error) => {
                    tracing::error!("the ledger's members do not fit the roster: {error}")
                }
            }
        }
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
