//! The first clusters: producers and prosumers offer membership, and consumers choose.

use std::cmp::Reverse;
use std::rc::Rc;

use super::{Agent, Message, Outbox};
use crate::Mechanism;
use crate::roll::Roll;

impl<'a> Agent<'a> {
    pub fn enquire(&mut self, _: &[Message<'a>], outbox: &mut Outbox<'_, 'a>) {
        if self.card.is_supplier {
            for &neighbour in self.card.view {
                outbox.send(neighbour, Message::Enquiry { supplier: self.card.id });
            }
        }
    }

    pub fn state_need(&mut self, mail: &[Message<'a>], outbox: &mut Outbox<'_, 'a>) {
        for message in mail.iter().filter(|_| !self.card.is_supplier) {
            if let Message::Enquiry { supplier } = *message {
                outbox.send(supplier, Message::Need(self.card));
            }
        }
    }

    /// Those who prefer this supplier's kind come first, and then the highest demand.
    pub fn rank_needs(&mut self, mail: &[Message<'a>], _: &mut Outbox<'_, 'a>) {
        self.candidates.extend(mail.iter().filter_map(|message| match message {
            Message::Need(card) => Some(*card),
            _ => None,
        }));
        self.candidates.sort_by_cached_key(|it| {
            (it.balance.wishes_for(&self.card.balance), it.turnover, Reverse(it.id))
        });
    }

    pub fn invite(&mut self, mail: &[Message<'a>], outbox: &mut Outbox<'_, 'a>) {
        self.note_membership(mail);
        let Some(roll) = self.roll().filter(|_| !self.candidates.is_empty()).cloned() else {
            return;
        };
        let wanted = std::iter::from_fn(|| self.candidates.pop());
        let count = self.settings.offers.min(roll.free_seats(self.settings));
        for consumer in wanted.filter(|it| roll.can_take(&[it], self.settings)).take(count) {
            outbox.send(consumer.id, Message::Invitation(Rc::clone(&roll)));
        }
    }

    /// A consumer who is still alone applies for the best cluster that has invited it.
    pub fn apply(&mut self, mail: &[Message<'a>], outbox: &mut Outbox<'_, 'a>) {
        let invitations = mail.iter().filter_map(|message| match message {
            Message::Invitation(roll) if self.roll().is_some() => Some(roll),
            _ => None,
        });
        let own = &self.card.balance;
        let best = invitations.max_by_key(|roll| {
            let merit = match self.settings.mechanism {
                Mechanism::Paper => -own.mismatch_with(roll.balance()),
                Mechanism::Swaps => own.gain_with(roll.balance()),
            };
            (own.wishes_for(roll.balance()), merit)
        });
        if let Some(roll) = best {
            outbox.send(roll.coordinator, Message::Application(self.card));
        }
    }

    /// Two who were invited at once may be too far from each other, so each is checked again.
    pub fn admit(&mut self, mail: &[Message<'a>], outbox: &mut Outbox<'_, 'a>) {
        let Some(before) = self.roll().filter(|_| !mail.is_empty()) else { return };
        let mut roll = Roll::clone(before);
        for message in mail {
            if let Message::Application(card) = *message
                && roll.can_take(&[card], self.settings)
            {
                roll.add(card);
            }
        }
        let roll = Rc::new(roll);
        for member in roll.members().iter().filter(|it| !before.contains(it.id)) {
            outbox.send(member.id, Message::Membership(Rc::clone(&roll)));
        }
        self.enter(&roll);
    }
}
