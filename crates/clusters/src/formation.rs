//! Runs the agents' rounds for one window. It carries their mail, and decides nothing.

use std::rc::Rc;

use crate::agent::{Agent, Message};
use crate::balance::Balance;
use crate::post::Post;
use crate::roll::{Card, Roll};
use crate::{Forecast, Member, Neighbourhoods, Settings};

/// Members go by their position in the input.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Cluster {
    pub coordinator: usize,
    /// In rising order, with the coordinator.
    pub members: Vec<usize>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Formed {
    /// In the order of their coordinators. Every member is in exactly one.
    pub clusters: Vec<Cluster>,
    /// Besides those of the gossip.
    pub messages: u64,
}

/// What is left of an earlier cluster.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Remnant {
    /// The coordinator first, if it is still there.
    pub members: Vec<usize>,
    pub has_lost_members: bool,
}

/// A member who cannot stay in its earlier cluster.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("member {member} is in two clusters, or in one that breaks the limits")]
pub struct RemnantError {
    pub member: usize,
}

impl Neighbourhoods {
    /// Forms clusters from nothing.
    ///
    /// # Panics
    /// If `forecast` is for another number of members.
    pub fn form(&self, forecast: &Forecast, settings: &Settings) -> Formed {
        let cards = self.cards(forecast);
        let mut world = World::new(&cards, settings);
        world.recruit();
        world.agents.iter_mut().for_each(Agent::wake);
        world.bargain(settings, Agent::wake);
        world.finish()
    }

    /// Forms clusters for a part of a day, starting from those that [`Self::form`] gave for the
    /// whole. Every deal saves, so the part is never served worse than by the day's clusters.
    ///
    /// # Panics
    /// If `forecast` or `daily` is for another number of members.
    pub fn adapt(&self, forecast: &Forecast, daily: &[Cluster], settings: &Settings) -> Formed {
        let cards = self.cards(forecast);
        let mut world = World::new(&cards, settings);
        for cluster in daily {
            let mut roll = Roll::of(&cards[cluster.coordinator]);
            cluster.members.iter().for_each(|&member| roll.add(&cards[member]));
            roll.elect();
            world.seat(roll).wake();
        }
        world.bargain(settings, Agent::wake);
        world.finish()
    }

    /// Takes in members who are in no earlier cluster, and makes up for those who have left. Each
    /// newcomer and each cluster with a loss makes at most one deal, with a neighbour. All other
    /// clusters stay as they are.
    ///
    /// # Panics
    /// If `forecast` is for another number of members, or `earlier` names one beyond it.
    pub fn revise(
        &self,
        forecast: &Forecast,
        earlier: &[Remnant],
        settings: &Settings,
    ) -> Result<Formed, RemnantError> {
        let cards = self.cards(forecast);
        let mut world = World::new(&cards, settings);
        let mut is_new = vec![true; cards.len()];
        for remnant in earlier {
            let Some(&first) = remnant.members.first() else { continue };
            let mut roll = Roll::of(&cards[first]);
            for &member in &remnant.members {
                let fits = self.sites[member].realm == self.sites[first].realm
                    && (member == first || roll.can_take(&[&cards[member]], settings));
                if !std::mem::take(&mut is_new[member]) || !fits {
                    return Err(RemnantError { member });
                }
                roll.add(&cards[member]);
            }
            if remnant.has_lost_members {
                roll.elect();
            }
            let coordinator = world.seat(roll);
            if remnant.has_lost_members {
                coordinator.wake();
            }
        }
        world.agents.iter_mut().zip(is_new).filter(|it| it.1).for_each(|it| it.0.wake());
        world.bargain(settings, |_| {});
        Ok(world.finish())
    }

    fn cards(&self, forecast: &Forecast) -> Vec<Card<'_>> {
        assert_eq!(forecast.members().len(), self.sites.len(), "one forecast for each site");
        let card = |(id, member): (usize, &Member)| {
            let balance = Balance::of(member);
            let is_supplier = member.generates.is_some() || balance.supply() > 0;
            let (point, view) = (self.sites[id].location.into(), &self.views[id]);
            Card { id: id as u32, point, view, turnover: balance.mismatch(), balance, is_supplier }
        };
        forecast.members().iter().enumerate().map(card).collect()
    }
}

struct World<'a> {
    agents: Vec<Agent<'a>>,
    post: Post<Message<'a>>,
}

impl<'a> World<'a> {
    fn new(cards: &'a [Card<'a>], settings: &'a Settings) -> Self {
        let agents = cards.iter().map(|card| Agent::new(card, settings)).collect();
        Self { agents, post: Post::new(cards.len()) }
    }

    /// Reminds the members of a cluster that they had before, and returns its coordinator.
    fn seat(&mut self, roll: Roll<'a>) -> &mut Agent<'a> {
        let roll = Rc::new(roll);
        roll.members().iter().for_each(|member| self.agents[member.id as usize].enter(&roll));
        &mut self.agents[roll.coordinator as usize]
    }

    /// Ends when every supplier is full or has invited all the consumers that it knows.
    fn recruit(&mut self) {
        let Self { agents, post } = self;
        for turn in [Agent::enquire, Agent::state_need, Agent::rank_needs] {
            post.round(agents, turn);
        }
        while post.round(agents, Agent::invite) {
            post.round(agents, Agent::apply);
            post.round(agents, Agent::admit);
        }
    }

    /// `after_a_deal` is what an agent does when its cluster has changed.
    fn bargain(&mut self, settings: &Settings, after_a_deal: fn(&mut Agent<'a>)) {
        let Self { agents, post } = self;
        for _ in 0..settings.iterations {
            if !post.round(agents, Agent::probe) {
                break;
            }
            post.round(agents, Agent::relay);
            post.round(agents, Agent::describe);
            post.round(agents, Agent::offer);
            post.round(agents, Agent::accept);
            post.round(agents, Agent::conclude);
            post.round(agents, |agent, mail, _| {
                if agent.note_membership(mail) {
                    after_a_deal(agent);
                }
            });
        }
    }

    fn finish(self) -> Formed {
        let cluster = |roll: &Rc<Roll<'_>>| Cluster {
            coordinator: roll.coordinator as usize,
            members: roll.members().iter().map(|member| member.id as usize).collect(),
        };
        let clusters = self.agents.iter().filter_map(Agent::roll).map(cluster).collect();
        Formed { clusters, messages: self.post.sent() }
    }
}
