//! The demo's batteries and wallboxes, which are the simulator's.

use std::collections::BTreeMap;
use std::ops::RangeBounds;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::Context;
use dezent_market::MemberName;
use dezent_scenario::Scenario;
use dezent_sim::{Owner, OwnerAccount, OwnerMemory};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tokio::task::JoinSet;

const FILE: &str = "demo-devices.json";
const SAVE_EVERY: Duration = Duration::from_secs(5);

/// By their position in the scenario. Clones share them.
#[derive(Debug, Clone)]
pub(crate) struct Owners(Arc<BTreeMap<usize, Mutex<Owner>>>);

/// Keeps the batteries' charge beside the books, for the next demo there.
#[derive(Debug, Default)]
pub(crate) struct Store {
    file: PathBuf,
    stored: Stored,
    writing: JoinSet<anyhow::Result<()>>,
}

#[derive(Debug, Clone, Default, Deserialize, Serialize)]
struct Stored {
    members: BTreeMap<MemberName, OwnerMemory>,
}

impl Owners {
    pub(crate) fn new(scenario: &Scenario, start: Timestamp, store: &Store) -> Self {
        let owners = (0..scenario.members.len()).filter_map(|member| {
            let mut owner = Owner::new(scenario, member, start)?;
            if let Some(memory) = store.stored.members.get(&scenario.members[member].name) {
                owner.recall(memory);
            }
            Some((member, Mutex::new(owner)))
        });
        Self(Arc::new(owners.collect()))
    }

    /// None for a member without a device.
    pub(crate) fn get(&self, member: usize) -> Option<MutexGuard<'_, Owner>> {
        self.0.get(&member).map(|owner| owner.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(crate) fn accounts(&self) -> Vec<(usize, OwnerAccount)> {
        self.within(..).map(|owner| (owner.member(), owner.account())).collect()
    }

    pub(crate) fn has(&self, member: usize) -> bool {
        self.0.contains_key(&member)
    }

    pub(crate) fn within(
        &self,
        members: impl RangeBounds<usize>,
    ) -> impl Iterator<Item = MutexGuard<'_, Owner>> {
        self.0.range(members).filter_map(|(&member, _)| self.get(member))
    }
}

impl Store {
    pub(crate) fn open(state: &Path) -> anyhow::Result<Self> {
        let file = state.join(FILE);
        let stored = file.exists().then(|| dezent_net::read_secret_file(&file)).transpose();
        let stored = stored.context("remove the file to start the devices afresh")?;
        Ok(Self { file, stored: stored.unwrap_or_default(), writing: JoinSet::new() })
    }

    /// Saves every few seconds until it fails, so that a demo which is killed loses little.
    pub(crate) async fn keep_saving(
        &mut self,
        scenario: &Scenario,
        owners: &Owners,
    ) -> anyhow::Error {
        loop {
            tokio::time::sleep(SAVE_EVERY).await;
            if let Err(error) = self.save(scenario, owners).await {
                return error;
            }
        }
    }

    /// A battery that this run left out keeps what it had.
    pub(crate) async fn save(
        &mut self,
        scenario: &Scenario,
        owners: &Owners,
    ) -> anyhow::Result<()> {
        // One that was cancelled may still be at the file.
        self.finish_writing().await?;
        let memories = owners.within(..).filter(|owner| owner.charge().is_some());
        let memories = memories.map(|it| (scenario.members[it.member()].name.clone(), it.memory()));
        self.stored.members.extend(memories);
        if !self.stored.members.is_empty() {
            let (file, stored) = (self.file.clone(), self.stored.clone());
            self.writing.spawn_blocking(move || Ok(dezent_net::write_secret_file(&file, &stored)?));
        }
        self.finish_writing().await
    }

    async fn finish_writing(&mut self) -> anyhow::Result<()> {
        self.writing.join_next().await.unwrap_or(Ok(Ok(())))?
    }
}
