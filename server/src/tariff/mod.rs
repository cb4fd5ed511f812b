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

use std::time::Duration;

use tokio::sync::{mpsc, oneshot, watch};

pub(crate) use self::follower::Follower;
pub(crate) use self::store::TariffWriter;
use crate::{Config, ConfigError, Edit, KeyDigests, Result, ServerError};

/// A stop does not wait longer for a price file that is being read.
const LAST_ROUND_WITHIN: Duration = Duration::from_secs(2);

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

    pub(crate) async fn reload(&self, edited: Config) -> Result<Vec<Edit>> {
        let answer = self.ask(|reply| Request::Reload(Box::new(edited), reply)).await;
        Ok(answer.ok_or(ServerError::Stopped)??)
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
