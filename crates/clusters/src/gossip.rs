//! Agents find their nearest neighbours by telling each other whom they know.

use std::rc::Rc;

use dezent_base::Point;

use crate::dice::{Dice, Purpose};
use crate::plots::plots;
use crate::post::{Outbox, Post};
use crate::site::realms;
use crate::{Id, Settings, Site};

/// With fewer contacts, gossip gets stuck in circles of agents who know only each other.
const FEWEST_CONTACTS: usize = 24;
/// An agent stops asking after this many rounds without news.
const PATIENCE: u8 = 3;
const MAX_ROUNDS: usize = 60;

/// What each agent knows once gossip has died down. It serves every window.
#[derive(Debug)]
pub struct Neighbourhoods {
    pub(crate) sites: Vec<Site>,
    pub(crate) views: Vec<Vec<Id>>,
    messages: u64,
}

impl Neighbourhoods {
    /// Each agent starts with random addresses from its realm.
    pub fn gossip(sites: &[Site], settings: &Settings) -> Self {
        let mut agents = introduce(sites, settings);
        let mut post = Post::new(agents.len());
        for _ in 0..MAX_ROUNDS {
            if !post.round(&mut agents, Gossiper::ask) {
                break;
            }
            post.round(&mut agents, Gossiper::answer);
        }
        let view = |agent: &Gossiper| {
            agent.known.iter().take(settings.view).map(|it| it.contact.id).collect()
        };
        let views = agents.iter().map(view).collect();
        Self { sites: sites.to_vec(), views, messages: post.sent() }
    }

    /// The neighbours that a member knows, the nearest first.
    pub fn view(&self, member: usize) -> impl Iterator<Item = usize> {
        self.views[member].iter().map(|&id| id as usize)
    }

    pub fn messages(&self) -> u64 {
        self.messages
    }
}

fn introduce(sites: &[Site], settings: &Settings) -> Vec<Gossiper> {
    let contact = |(id, point)| Contact { id, point };
    let contacts: Vec<_> = (0..).zip(plots(sites, settings)).map(contact).collect();
    let mut agents: Vec<_> = contacts.iter().map(|&me| Gossiper::new(me, settings)).collect();
    for realm in realms(sites) {
        let mut pool: Vec<_> = realm.iter().map(|&member| contacts[member]).collect();
        for member in realm {
            let agent = &mut agents[member];
            let strangers = agent.dice.choose(&mut pool, agent.capacity + 1);
            agent.learn(strangers);
        }
    }
    agents
}

#[derive(Debug, Clone, Copy)]
struct Contact {
    id: Id,
    point: Point,
}

/// The sender, and then those whom it knows.
type Gossip = Rc<[Contact]>;

#[derive(Debug)]
struct Known {
    contact: Contact,
    remoteness: Remoteness,
    was_asked: bool,
}

/// At one address, those with the closest numbers count as nearest. Otherwise all would know the
/// same few.
type Remoteness = (u64, u32, Id);

#[derive(Debug)]
struct Gossiper {
    me: Contact,
    /// The nearest first.
    known: Vec<Known>,
    capacity: usize,
    rounds_without_news: u8,
    dice: Dice,
}

impl Gossiper {
    fn new(me: Contact, settings: &Settings) -> Self {
        let dice = Dice::new(settings.seed, Purpose::Gossip, me.id);
        let capacity = settings.view.max(FEWEST_CONTACTS);
        Self { me, known: Vec::new(), capacity, rounds_without_news: 0, dice }
    }

    fn ask(&mut self, answers: &[Gossip], outbox: &mut Outbox<'_, Gossip>) {
        answers.iter().for_each(|answer| self.learn(answer));
        if self.rounds_without_news >= PATIENCE {
            return;
        }
        // The nearest lead on fastest, but the edge of the view is known best to the others.
        let skipped =
            if self.rounds_without_news == 0 { 0 } else { self.dice.index(self.known.len()) };
        self.rounds_without_news += 1;
        if let Some(partner) = self.known.iter_mut().skip(skipped).find(|it| !it.was_asked) {
            partner.was_asked = true;
            outbox.send(partner.contact.id, self.gossip());
        }
    }

    fn answer(&mut self, questions: &[Gossip], outbox: &mut Outbox<'_, Gossip>) {
        if !questions.is_empty() {
            let answer = self.gossip();
            for question in questions {
                outbox.send(question[0].id, Rc::clone(&answer));
                self.learn(question);
            }
        }
    }

    fn gossip(&self) -> Gossip {
        std::iter::once(self.me).chain(self.known.iter().map(|it| it.contact)).collect()
    }

    fn learn(&mut self, contacts: &[Contact]) {
        let Contact { id, point } = self.me;
        for &contact in contacts.iter().filter(|it| it.id != id) {
            let distance = point.squared_distance(contact.point);
            let remoteness = (distance, id.abs_diff(contact.id), contact.id);
            if self.known.get(self.capacity - 1).is_some_and(|it| it.remoteness < remoteness) {
                continue;
            }
            if let Err(rank) = self.known.binary_search_by_key(&remoteness, |it| it.remoteness) {
                self.known.truncate(self.capacity - 1);
                self.known.insert(rank, Known { contact, remoteness, was_asked: false });
                self.rounds_without_news = 0;
            }
        }
    }
}
