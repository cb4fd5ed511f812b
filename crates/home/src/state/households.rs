//! Keeps what is known of the devices over a restart: the charge, the car's stay, the prices seen.

use std::collections::BTreeMap;
use std::time::Duration;

use dezent_agent::HouseholdMemory;
use dezent_market::MemberName;
use serde::{Deserialize, Serialize};

use super::AgentFolder;
use super::keeper::Keeper;
use crate::LiveHome;

const LOOK_EVERY: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub struct Households {
    keeper: Keeper,
    stored: Stored,
}

#[derive(Debug, Clone, Default, Deserialize, Serialize)]
struct Stored {
    members: BTreeMap<MemberName, HouseholdMemory>,
}

impl Households {
    pub fn load(home: Option<&AgentFolder>) -> Self {
        let keeper = Keeper::new(home.map(AgentFolder::devices_file));
        Self { stored: keeper.read("the devices start afresh").unwrap_or_default(), keeper }
    }

    pub fn memory(&self, member: &MemberName) -> Option<&HouseholdMemory> {
        self.stored.members.get(member)
    }

    /// Saves now and then, until it is dropped. Devices also run while the market is away.
    pub async fn keep(&mut self, homes: &[(MemberName, LiveHome)]) -> std::convert::Infallible {
        loop {
            tokio::time::sleep(LOOK_EVERY).await;
            if self.keeper.is_due() && self.gather(homes) {
                self.keeper.start_writing(self.stored.clone());
            }
        }
    }

    pub async fn save(&mut self, homes: &[(MemberName, LiveHome)]) {
        if self.gather(homes) {
            self.keeper.write(self.stored.clone()).await;
        }
    }

    /// Whether any of `homes` has a device.
    fn gather(&mut self, homes: &[(MemberName, LiveHome)]) -> bool {
        let memories = homes.iter().filter_map(|(member, it)| Some((member.clone(), it.memory()?)));
        let memories: Vec<_> = memories.collect();
        let has_any = !memories.is_empty();
        self.stored.members.extend(memories);
        has_any
    }
}
