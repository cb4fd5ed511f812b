//! How other tasks reach a group.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use dezent_group::{Now, RecordNumber};
use dezent_market::GroupName;
use tokio::sync::{broadcast, mpsc, oneshot, watch};
use tonic::Status;

use super::hosted::HostedGroup;
use super::{Durable, GroupEvent};
use crate::ServerError;

pub(super) type Job = Box<dyn FnOnce(&mut HostedGroup, Now) + Send>;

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
    pub(crate) fn group(&self, name: &str) -> Result<&GroupHandle, Status> {
        if !name.is_empty() {
            let name: GroupName = name.parse().map_err(dezent_proto::WireError::from)?;
            let unknown = || Status::not_found(format!("this server runs no group \"{name}\""));
            return self.groups.get(&name).ok_or_else(unknown);
        }
        let only = self.groups().next().filter(|_| self.groups.len() == 1);
        only.ok_or_else(|| {
            Status::invalid_argument("this server runs several groups; name one, as with --group")
        })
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
