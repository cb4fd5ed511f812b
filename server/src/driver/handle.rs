//! How other tasks reach a group.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use dezent_group::{Now, RecordNumber};
use dezent_market::GroupName;
use tokio::sync::{broadcast, mpsc, oneshot, watch};
use tonic::Status;

use super::hosted::{GroupEvent, HostedGroup};
use crate::ServerError;

pub(super) type Job = Box<dyn FnOnce(&mut HostedGroup, Now) + Send>;

/// The last record of each group that is durable in the journal.
pub(crate) type Durable = BTreeMap<GroupName, RecordNumber>;

#[derive(Debug, Clone)]
pub(crate) struct DriverHandle {
    groups: Arc<BTreeMap<GroupName, GroupHandle>>,
    pub(crate) durable: watch::Receiver<Durable>,
    pub(crate) events: broadcast::Sender<GroupEvent>,
    doubting: Arc<AtomicUsize>,
}

#[derive(Debug, Clone)]
pub(crate) struct GroupHandle {
    pub(crate) name: GroupName,
    hosted: usize,
    jobs: mpsc::Sender<(usize, Job)>,
}

impl DriverHandle {
    pub(super) fn new(
        names: Vec<GroupName>,
        jobs: mpsc::Sender<(usize, Job)>,
        durable: watch::Receiver<Durable>,
        events: broadcast::Sender<GroupEvent>,
        doubting: Arc<AtomicUsize>,
    ) -> Self {
        let groups = names
            .into_iter()
            .enumerate()
            .map(|(hosted, name)| (name.clone(), GroupHandle { name, hosted, jobs: jobs.clone() }));
        Self { groups: Arc::new(groups.collect()), durable, events, doubting }
    }

    pub(crate) fn groups(&self) -> impl Iterator<Item = &GroupHandle> {
        self.groups.values()
    }

    /// The group that a client names. No name means the only one.
    pub(crate) fn group(&self, name: &str) -> Result<&GroupHandle, ServerError> {
        if name.is_empty() {
            return self
                .groups()
                .next()
                .filter(|_| self.groups.len() == 1)
                .ok_or(ServerError::GroupNeeded);
        }
        let name: GroupName = name.parse()?;
        self.groups.get(&name).ok_or(ServerError::NoSuchGroup(name))
    }

    /// Whether any group waits for the time to be confirmed.
    pub(crate) fn doubts_the_time(&self) -> bool {
        self.doubting.load(Ordering::Relaxed) > 0
    }

    pub(crate) fn last_durable(&self, group: &GroupName) -> RecordNumber {
        self.durable.borrow().get(group).copied().unwrap_or_default()
    }
}

impl GroupHandle {
    /// Runs `job` on the driver's task. Waits only for room in the queue.
    pub(crate) async fn tell(
        &self,
        job: impl FnOnce(&mut HostedGroup, Now) + Send + 'static,
    ) -> Result<(), ServerError> {
        self.jobs.send((self.hosted, Box::new(job))).await.map_err(|_| ServerError::Stopped)
    }

    /// Turns away `other`, which has dialled, and lets this end's operator know why.
    pub(crate) async fn refuse(&self, other: GroupName, reason: Status) -> Status {
        let cause = reason.message().to_owned();
        let noted = self.tell(move |hosted, now| {
            if hosted.refusals.note(now, other.clone(), &cause) {
                tracing::warn!(group = %hosted.group.name(), "refused \"{other}\": {cause}");
            }
        });
        noted.await.map_or_else(Status::from, |()| reason)
    }

    pub(crate) fn has_stopped(&self) -> bool {
        self.jobs.is_closed()
    }

    /// Resolves once the driver has ended.
    pub(crate) async fn stopped(&self) {
        self.jobs.closed().await;
    }

    pub(crate) async fn ask<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut HostedGroup, Now) -> T + Send + 'static,
    ) -> Result<T, ServerError> {
        let (reply, answer) = oneshot::channel();
        self.tell(move |hosted, now| drop(reply.send(job(hosted, now)))).await?;
        answer.await.map_err(|_| ServerError::Stopped)
    }
}
