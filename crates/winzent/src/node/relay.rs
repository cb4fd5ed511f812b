//! What every node on a path does with the messages that travel along it: it keeps room on its
//! lines for them, and passes them on. It lowers watts that do not fit, and decides nothing.

use std::collections::BTreeMap;

use dezent_market::{GroupName, Side, Watts};
use jiff::Timestamp;

use super::Node;
use crate::{
    Acceptance, Body, Deal, DealState, DealTerms, Declined, LinkStatus, Message, MessageId, Path,
    Request,
};

impl Node {
    /// A line without room is left out, so that the groups behind it answer by another way.
    pub(super) fn spread_demand(
        &mut self,
        message: &Message,
        except: Option<&GroupName>,
        request: &Request,
    ) {
        self.spread(message, except, Some(request.window), |node, link| {
            let room = node.room_to(&link.peer, request.window);
            let watts = request.watts.min(request.path.delivered_from_beyond(link.line.loss, room));
            (watts > Watts::ZERO).then(|| Body::Demand(Request { watts, ..request.clone() }))
        });
    }

    pub(super) fn pass_offer(
        &mut self,
        from: &LinkStatus,
        message: &Message,
        terms: &DealTerms,
        answer_until: Timestamp,
    ) {
        if !self.comes_down(from, &terms.path) {
            return;
        }
        let terms = terms.with_watts(terms.watts.min(self.room_on(&terms.path, terms.window)));
        if terms.watts == Watts::ZERO {
            return;
        }
        self.bookings.hold(&message.id, &terms, self.lapse_time(terms.window, answer_until));
        if *terms.path.buyer() == self.name {
            self.collect(message, terms);
        } else {
            self.send_down(&terms.path.clone(), message, Body::Offer { terms, answer_until });
        }
    }

    pub(super) fn pass_choice(
        &mut self,
        from: &LinkStatus,
        message: &Message,
        accepted: &[Acceptance],
        declined: &[Declined],
    ) {
        let (mut accepted_above, mut declined_above) = (Vec::new(), Vec::new());
        for Declined { offer, path } in declined {
            match self.place_going_up(from, path) {
                None => {}
                Some(0) => self.take_decline(offer, path),
                Some(_) => {
                    self.bookings.release(path.seller(), offer);
                    declined_above.push(Declined { offer: offer.clone(), path: path.clone() });
                }
            }
        }
        for acceptance in accepted {
            match self.place_going_up(from, &acceptance.terms.path) {
                None => {}
                Some(0) => self.take_acceptance(self.reply_to(message), acceptance.clone()),
                Some(place) => accepted_above.push(self.carry(acceptance, place)),
            }
        }
        self.send_up(message, accepted_above, declined_above);
    }

    /// Sends each part of a choice one hop toward its seller.
    pub(super) fn send_up(
        &mut self,
        message: &Message,
        accepted: Vec<Acceptance>,
        declined: Vec<Declined>,
    ) {
        let next =
            |path: &Path| Some(path.groups()[path.place_of(&self.name)?.checked_sub(1)?].clone());
        let mut parts = BTreeMap::<_, (Vec<_>, Vec<_>)>::new();
        for acceptance in accepted {
            parts.entry(next(&acceptance.terms.path)).or_default().0.push(acceptance);
        }
        for decline in declined {
            parts.entry(next(&decline.path)).or_default().1.push(decline);
        }
        for (peer, (accepted, declined)) in parts {
            if let Some(peer) = peer {
                self.send(&peer, message, Body::Accepted { accepted, declined });
            }
        }
    }

    pub(super) fn pass_acknowledgement(
        &mut self,
        from: &LinkStatus,
        message: &Message,
        deal: &MessageId,
        terms: &DealTerms,
    ) {
        if !self.comes_down(from, &terms.path) {
            return;
        }
        if let Some(known) =
            self.undecided(deal, &terms.path).filter(|it| terms.is_part_of(&it.terms))
        {
            let is_own_release = deal.is_release() && known.side() == Some(Side::Buy);
            self.settle(Deal { terms: terms.clone(), state: DealState::Firm, ..known });
            if is_own_release {
                self.demand(self.now, terms.window, self.soon_before(terms.window));
            }
        }
        self.send_down(&terms.path, message, message.body.clone());
    }

    pub(super) fn pass_withdrawal(
        &mut self,
        from: &LinkStatus,
        message: &Message,
        offer: &MessageId,
        deal: Option<&MessageId>,
        path: &Path,
    ) {
        // Whoever has accepted that surplus gets an answer of its own.
        if path.hops() == 0 {
            return self.spread_as_it_is(message, Some(&from.peer));
        }
        if !self.comes_down(from, path) {
            return;
        }
        self.bookings.release(path.seller(), offer);
        self.drop_collected(|id, terms| id == offer && terms.path == *path);
        if let Some(known) = deal.and_then(|deal| self.undecided(deal, path)) {
            self.settle(Deal { state: DealState::Void, ..known });
        }
        self.send_down(path, message, message.body.clone());
    }

    /// Books an acceptance on this node's lines, and returns it with the watts that fit.
    fn carry(&mut self, acceptance: &Acceptance, place: usize) -> Acceptance {
        let Acceptance { deal: id, offer, terms, heard_before } = acceptance.clone();
        self.bookings.release(terms.path.seller(), &offer);
        let known = self.bookings.deal(&(terms.path.buyer().clone(), id.clone()));
        let (is_new, is_over) = (known.is_none(), terms.window.until() <= self.now);
        let room = match known {
            Some(known) => known.terms.watts,
            None if is_over => Watts::ZERO,
            None if id.is_release() && !self.bookings.is_full() => terms.watts,
            None => self.room_on(&terms.path, terms.window),
        };
        let terms = terms.with_watts(terms.watts.min(room));
        if is_new && terms.watts > Watts::ZERO {
            let (id, offer, terms) = (id.clone(), offer.clone(), terms.clone());
            self.record(Deal { id, offer, terms, place, state: DealState::Accepted, heard_before });
        }
        Acceptance { deal: id, offer, terms, heard_before }
    }

    fn undecided(&self, deal: &MessageId, path: &Path) -> Option<Deal> {
        let known = self.bookings.deal(&(path.buyer().clone(), deal.clone()))?;
        (known.state == DealState::Accepted && known.terms.path == *path).then(|| known.clone())
    }

    fn settle(&mut self, deal: Deal) {
        if deal.side() == Some(Side::Buy) {
            self.retries.remove(&deal.id);
        }
        self.record(deal);
    }

    /// Whether `from` is the neighbour on the seller's side of this node.
    fn comes_down(&self, from: &LinkStatus, path: &Path) -> bool {
        let above = path.place_of(&self.name).and_then(|place| place.checked_sub(1));
        above.is_some_and(|above| path.groups()[above] == from.peer)
    }

    /// This node's place on `path`, if `from` is the neighbour on the buyer's side of it.
    fn place_going_up(&self, from: &LinkStatus, path: &Path) -> Option<usize> {
        path.place_of(&self.name).filter(|place| path.groups().get(place + 1) == Some(&from.peer))
    }
}
