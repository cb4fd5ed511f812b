//! Keeps this process's groups, its state directory and its ledger in step with the tariff.
//!
//! | module | job |
//! |---|---|
//! | `follower`, `seen` | the task that hands terms to the top groups, and notes every group's prices |
//! | `price_file` | reads the price file when it changes, and raises its alerts |
//! | `kept` | what the state directory remembers |
//! | `store` | writes that to the ledger |
//! | `edits` | which edits of the config a server can take, and when |

mod edits;
mod follower;
mod kept;
mod price_file;
mod seen;
mod store;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use dezent_market::GroupName;
use dezent_tariff::{Currency, FileSettings, PriceBounds, Tariff};
use jiff::tz::TimeZone;
use tokio::sync::{mpsc, oneshot, watch};

pub(crate) use self::edits::key_digests;
pub use self::edits::{Edit, EditError, KeyDigests, Remedy};
pub(crate) use self::follower::Follower;
pub use self::store::TariffStoreError;
pub(crate) use self::store::TariffWriter;
use crate::{Config, ConfigError, ServerError, ServerHandle};

/// A stop does not wait longer for a price file that is being read.
const LAST_ROUND_WITHIN: Duration = Duration::from_secs(2);

type Tariffs = BTreeMap<GroupName, Arc<Tariff>>;

/// How other tasks reach the [`Follower`].
#[derive(Debug, Clone)]
pub(crate) struct TariffHandle {
    requests: mpsc::Sender<Request>,
    digests: watch::Receiver<KeyDigests>,
}

#[derive(Debug)]
enum Request {
    Reload(Box<Config>, oneshot::Sender<Result<Vec<Edit>, ConfigError>>),
    LastRound(oneshot::Sender<()>),
}

impl TariffHandle {
    /// Of the config that is in force.
    pub(crate) fn digests(&self) -> KeyDigests {
        self.digests.borrow().clone()
    }

    /// Notes the groups' prices once more, before they stop.
    pub(crate) async fn last_round(&self) {
        let _ = tokio::time::timeout(LAST_ROUND_WITHIN, self.ask(Request::LastRound)).await;
    }

    async fn ask<T>(&self, request: impl FnOnce(oneshot::Sender<T>) -> Request) -> Option<T> {
        let (reply, answer) = oneshot::channel();
        self.requests.send(request(reply)).await.ok()?;
        answer.await.ok()
    }
}

impl ServerHandle {
    /// Takes the tariff and the rules from an edited config, all or nothing. Returns the edits that
    /// are left for a restart.
    pub async fn reload(&self, edited: Config) -> Result<Vec<Edit>, ServerError> {
        let answer = self.tariff.ask(|reply| Request::Reload(Box::new(edited), reply)).await;
        Ok(answer.ok_or(ServerError::Stopped)??)
    }
}

impl Config {
    /// The tariff of each top group. Without one, a `[tariff]` with `since` tells the ledger what
    /// a parent elsewhere charged, and no group trades by it.
    pub(crate) fn tariffs(&self) -> Result<Tariffs, ConfigError> {
        let settings = self.tariff.clone().unwrap_or_default();
        if self.timezone.is_none() && settings.follows_the_clock() {
            return Err(ConfigError::TariffWithoutZone);
        }
        let has_top = self.has_top();
        if !has_top && self.tariff.is_some() && settings.since.is_none() {
            return Err(ConfigError::TariffBelowTop);
        }
        let owners = self.groups.iter().filter(|group| match has_top {
            true => group.parent.is_none(),
            false => self.tariff.is_some() && group.parent_address.is_some(),
        });
        let rules = self.rules.unwrap_or_default();
        let tariff = |level| Tariff::new(&settings, rules, level, self.zone()).map(Arc::new);
        owners.map(|group| Ok((group.name.clone(), tariff(group.level)?))).collect()
    }

    pub(crate) fn bounds(&self) -> PriceBounds {
        PriceBounds::new(Currency::labelled(&self.currency), self.price_bounds)
    }

    fn price_file(&self) -> Option<FileSettings> {
        let mut file = self.tariff.as_ref()?.file.clone()?;
        file.bounds = Some(self.bounds());
        Some(file)
    }

    fn has_top(&self) -> bool {
        self.groups.iter().any(|group| group.parent.is_none())
    }

    fn zone(&self) -> TimeZone {
        self.timezone.clone().unwrap_or(TimeZone::UTC)
    }
}
