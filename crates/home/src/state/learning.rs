//! Keeps what the learners have learnt over a restart.

use std::collections::BTreeMap;

use dezent_agent::{LearnerSettings, Memory, Trader};
use dezent_client::{Agent, Meter};
use dezent_market::MemberName;
use serde::{Deserialize, Serialize};

use super::AgentFolder;
use super::keeper::Keeper;

#[derive(Debug)]
pub struct Learning {
    settings: LearnerSettings,
    keeper: Keeper,
    stored: Stored,
}

#[derive(Debug, Clone, Deserialize, Serialize)]
struct Stored {
    /// The settings under which this was learnt.
    learner: String,
    members: BTreeMap<MemberName, Memory>,
}

impl Learning {
    pub fn load(
        home: Option<&AgentFolder>,
        (settings, learner): (LearnerSettings, String),
    ) -> Self {
        let keeper = Keeper::new(home.map(AgentFolder::learner_file));
        let mut stored = Stored { learner, members: BTreeMap::new() };
        match keeper.read("the learner starts afresh") {
            Some(Stored { learner, members }) if learner == stored.learner => {
                stored.members = members
            }
            Some(_) => tracing::info!("the learner's settings have changed; it starts afresh"),
            None => {}
        }
        Self { settings, keeper, stored }
    }

    pub fn trader(&self, member: &MemberName) -> Trader {
        let mut trader = Trader::new(&self.settings, dezent_net::fresh_seed());
        match self.stored.members.get(member).map(|memory| trader.recall(memory)) {
            Some(Ok(())) => tracing::info!("the learner of \"{member}\" goes on where it stopped"),
            Some(Err(error)) => {
                tracing::warn!("the learner of \"{member}\" starts afresh: {error}")
            }
            None => {}
        }
        trader
    }

    pub fn save_if_due(&mut self, agent: &Agent<impl Meter>) {
        if self.keeper.is_due() {
            self.gather(agent);
            self.keeper.start_writing(self.stored.clone());
        }
    }

    pub async fn save(mut self, agent: &Agent<impl Meter>) {
        self.gather(agent);
        self.keeper.write(self.stored).await;
    }

    fn gather(&mut self, agent: &Agent<impl Meter>) {
        for (member, trader) in agent.seat().members().iter().zip(agent.traders()) {
            self.stored.members.extend(trader.memory().map(|memory| (member.clone(), memory)));
        }
    }
}
