//! One snapshot of all groups, shared by the console, the probes and the metrics. However many of
//! them ask, the driver is asked a few times a second at most, and never if nobody asks.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use futures_util::future::try_join_all;
use tokio::sync::watch;

use crate::driver::{DriverHandle, GroupSnapshot};

const FRESH_FOR: Duration = Duration::from_millis(250);
/// A driver that is silent for this long counts as hung.
const ANSWER_WITHIN: Duration = Duration::from_secs(3);

/// A value that is made by one task at a time, and at most once in [`FRESH_FOR`]. The task goes on
/// when its caller leaves, so hanging up and asking again gains nothing.
#[derive(Debug)]
pub(crate) struct Recent<T>(Mutex<Option<(Instant, watch::Receiver<Option<T>>)>>);

#[derive(Debug, thiserror::Error)]
pub(crate) enum SnapshotError {
    #[error("the server is stopping")]
    Stopped,
    #[error("the market has not answered for {ANSWER_WITHIN:?}")]
    Hung,
}

#[derive(Debug)]
pub(crate) struct Snapshots {
    driver: DriverHandle,
    /// None once the driver has ended.
    recent: Recent<Option<Arc<[GroupSnapshot]>>>,
}

impl<T: Clone + Send + Sync + 'static> Recent<T> {
    pub(crate) fn new() -> Self {
        Self(Mutex::new(None))
    }

    /// None if the task has ended without a value.
    pub(crate) async fn get_or(&self, make: impl Future<Output = T> + Send + 'static) -> Option<T> {
        self.latest(make).wait_for(Option::is_some).await.ok()?.clone()
    }

    fn latest(&self, make: impl Future<Output = T> + Send + 'static) -> watch::Receiver<Option<T>> {
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        kept.take_if(|(begun, value)| begun.elapsed() >= FRESH_FOR && value.has_changed().is_err());
        let (_, value) = kept.get_or_insert_with(|| {
            let (made, value) = watch::channel(None);
            tokio::spawn(async move { drop(made.send_replace(Some(make.await))) });
            (Instant::now(), value)
        });
        value.clone()
    }
}

impl Snapshots {
    pub(crate) fn new(driver: DriverHandle) -> Self {
        Self { driver, recent: Recent::new() }
    }

    /// In name order.
    pub(crate) async fn current(&self) -> Result<Arc<[GroupSnapshot]>, SnapshotError> {
        let driver = self.driver.clone();
        let ask = async move {
            let asked: Vec<_> =
                driver.groups().map(|it| it.ask(|hosted, now| hosted.snapshot(now))).collect();
            try_join_all(asked).await.ok().map(Arc::from)
        };
        let seen = tokio::time::timeout(ANSWER_WITHIN, self.recent.get_or(ask)).await;
        seen.map_err(|_| SnapshotError::Hung)?.flatten().ok_or(SnapshotError::Stopped)
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;
    use tokio::sync::oneshot;

    use super::*;

    #[tokio::test]
    async fn a_caller_that_hangs_up_starts_no_second_task() {
        let (recent, (finish, finished)) = (Recent::new(), oneshot::channel());
        assert_eq!(recent.get_or(async { finished.await.unwrap() }).now_or_never(), None);
        let mut second = std::pin::pin!(recent.get_or(async { "second" }));
        assert_eq!(second.as_mut().now_or_never(), None);
        finish.send("first").unwrap();
        assert_eq!(second.await, Some("first"));
    }
}
