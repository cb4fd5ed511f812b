//! Better clusters: the paper's Algorithm 1, in which a cluster makes at most one deal at a time.

use std::cmp::Reverse;
use std::rc::Rc;

use super::{Agent, Message, Outbox, Standing};
use crate::{Id, deal};

impl<'a> Agent<'a> {
    /// Has a coordinator look for deals. It rests again once no neighbour has one.
    pub fn wake(&mut self) {
        self.prospects = self.roll().map(|roll| roll.border()).unwrap_or_default();
    }

    pub fn probe(&mut self, _: &[Message<'a>], outbox: &mut Outbox<'_, 'a>) {
        for &neighbour in self.dice.choose(&mut self.prospects, self.settings.view) {
            outbox.send(neighbour, Message::Probe { asker: self.card.id });
        }
    }

    /// A member passes probes on to its coordinator, who will answer each asker once.
    pub fn relay(&mut self, mail: &[Message<'a>], outbox: &mut Outbox<'_, 'a>) {
        let askers = mail.iter().filter_map(|message| match *message {
            Message::Probe { asker } => Some(asker),
            _ => None,
        });
        match self.standing {
            Standing::Member { coordinator } => {
                askers.for_each(|asker| outbox.send(coordinator, Message::Probe { asker }));
            }
            Standing::Coordinator(_) => self.askers.extend(askers),
        }
    }

    pub fn describe(&mut self, mail: &[Message<'a>], outbox: &mut Outbox<'_, 'a>) {
        self.relay(mail, outbox);
        let Standing::Coordinator(roll) = &self.standing else { return };
        self.askers.sort_unstable();
        self.askers.dedup();
        for asker in self.askers.drain(..) {
            outbox.send(asker, Message::Description(Rc::clone(roll)));
        }
    }

    /// Makes offers to the best of the clusters that answered, and forgets those with no deal.
    pub fn offer(&mut self, mail: &[Message<'a>], outbox: &mut Outbox<'_, 'a>) {
        let Some(own) = self.roll().filter(|_| !mail.is_empty()) else { return };
        let (mut promising, mut offers, mut hopeless) = (Vec::new(), Vec::new(), Vec::new());
        for message in mail {
            let Message::Description(other) = message else { continue };
            match deal::promise(own, other, self.settings) {
                Some(promise) => promising.push((promise, other)),
                None => hopeless.push(other),
            }
        }
        promising.sort_by_key(|&(promise, _)| Reverse(promise));
        for (promise, other) in promising {
            match deal::appraise(own, other, promise, self.settings) {
                Some(merit) => offers.push((merit, other)),
                None => hopeless.push(other),
            }
            if offers.len() >= self.settings.offers {
                break;
            }
        }
        let mut done: Vec<_> =
            hopeless.iter().flat_map(|it| it.members()).map(|it| it.id).collect();
        done.sort_unstable();
        self.prospects.retain(|id| done.binary_search(id).is_err());
        offers.sort_by_key(|&(merit, _)| Reverse(merit));
        for (merit, other) in offers {
            outbox.send(other.coordinator, Message::Offer { from: self.card.id, merit });
            self.courted.push(Rc::clone(other));
        }
    }

    /// Accepting an offer withdraws one's own. If all accepted, no deal would be made, so a
    /// coordinator with offers out tosses a coin.
    pub fn accept(&mut self, mail: &[Message<'a>], outbox: &mut Outbox<'_, 'a>) {
        let offers = mail.iter().filter_map(|message| match *message {
            Message::Offer { from, merit } => Some((merit, from)),
            _ => None,
        });
        if let Some((_, best)) = offers.max()
            && (self.courted.is_empty() || self.dice.coin())
        {
            self.courted.clear();
            outbox.send(best, Message::Acceptance { from: self.card.id });
        }
    }

    /// Carries out the best offer that was accepted, and tells all whom it concerns.
    pub fn conclude(&mut self, mail: &[Message<'a>], outbox: &mut Outbox<'_, 'a>) {
        let has_accepted = |coordinator: Id| {
            mail.iter().any(|it| matches!(*it, Message::Acceptance { from } if from == coordinator))
        };
        let partner = self.courted.drain(..).find(|other| has_accepted(other.coordinator));
        let Some((own, other)) = self.roll().zip(partner) else { return };
        for roll in deal::conclude(own, &other, self.settings).into_iter().map(Rc::new) {
            let before = [own, &other].into_iter().find(|it| it.coordinator == roll.coordinator);
            for member in roll.members() {
                let stays = before.is_some_and(|before| before.contains(member.id));
                if member.id == roll.coordinator || !stays {
                    outbox.send(member.id, Message::Membership(Rc::clone(&roll)));
                }
            }
        }
    }
}
