//! One member's agent. Each of its turns takes its mail and an outbox, and nothing else.
//!
//! Rounds are in step, so an answer that has not come by the next turn is a no.

mod deals;
mod offers;

use std::rc::Rc;

use crate::deal::Merit;
use crate::dice::{Dice, Purpose};
use crate::roll::{Card, Roll};
use crate::{Id, Settings, post};

#[derive(Debug)]
pub(crate) enum Message<'a> {
    /// From a supplier: what do you need?
    Enquiry {
        supplier: Id,
    },
    /// A consumer's answer.
    Need(&'a Card<'a>),
    /// An offer of membership in this cluster.
    Invitation(Rc<Roll<'a>>),
    /// A consumer's choice.
    Application(&'a Card<'a>),
    /// From a coordinator to a neighbour of one of its members: which cluster are you in?
    Probe {
        asker: Id,
    },
    /// That cluster's coordinator answers.
    Description(Rc<Roll<'a>>),
    /// An offer to merge, or to exchange members.
    Offer {
        from: Id,
        merit: Merit,
    },
    Acceptance {
        from: Id,
    },
    /// You are in this cluster from now on.
    Membership(Rc<Roll<'a>>),
}

pub(crate) type Outbox<'o, 'a> = post::Outbox<'o, Message<'a>>;

#[derive(Debug)]
pub(crate) struct Agent<'a> {
    card: &'a Card<'a>,
    settings: &'a Settings,
    dice: Dice,
    standing: Standing<'a>,
    /// The consumers that a supplier has yet to invite, the most wanted last.
    candidates: Vec<&'a Card<'a>>,
    /// The neighbours with whose clusters a coordinator may yet find a deal.
    prospects: Vec<Id>,
    /// Those whose probes a coordinator has yet to answer.
    askers: Vec<Id>,
    /// The clusters that have an offer from this coordinator, the best first.
    courted: Vec<Rc<Roll<'a>>>,
}

#[derive(Debug)]
enum Standing<'a> {
    /// Also of a cluster of one.
    Coordinator(Rc<Roll<'a>>),
    Member {
        coordinator: Id,
    },
}

impl<'a> Agent<'a> {
    /// An agent who is alone.
    pub fn new(card: &'a Card<'a>, settings: &'a Settings) -> Self {
        Self {
            card,
            settings,
            dice: Dice::new(settings.seed, Purpose::Deals, card.id),
            standing: Standing::Coordinator(Rc::new(Roll::of(card))),
            candidates: Vec::new(),
            prospects: Vec::new(),
            askers: Vec::new(),
            courted: Vec::new(),
        }
    }

    /// The cluster that this agent coordinates.
    pub fn roll(&self) -> Option<&Rc<Roll<'a>>> {
        match &self.standing {
            Standing::Coordinator(roll) => Some(roll),
            Standing::Member { .. } => None,
        }
    }

    pub fn enter(&mut self, roll: &Rc<Roll<'a>>) {
        self.prospects.clear();
        self.standing = match roll.coordinator {
            coordinator if coordinator == self.card.id => Standing::Coordinator(Rc::clone(roll)),
            coordinator => Standing::Member { coordinator },
        };
    }

    /// Enters the cluster that the mail names, and tells whether there was one.
    pub fn note_membership(&mut self, mail: &[Message<'a>]) -> bool {
        let roll = mail.iter().find_map(|message| match message {
            Message::Membership(roll) => Some(roll),
            _ => None,
        });
        roll.inspect(|roll| self.enter(roll)).is_some()
    }
}
