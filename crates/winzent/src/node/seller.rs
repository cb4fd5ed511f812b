//! A node that has power: it offers, and it alone decides whether a deal is made.
//!
//! An offer lives in memory and is decided once. So an acceptance finds either its deal on record,
//! or no offer from which a deal could ever come, and every answer to it is the same.

use dezent_market::{GroupName, Side, Watts};
use jiff::Timestamp;

use super::pending::OwnOffer;
use super::{Node, less};
use crate::{
    Acceptance, Body, Deal, DealState, DealTerms, LinkStatus, Message, MessageId, Path, Reply,
    Request, Window,
};

const MOST_TAKERS: usize = 1_024;

impl Node {
    /// Offers the outlook's surplus in `window`, and shares it out at `answer_until`.
    pub fn offer_surplus(&mut self, now: Timestamp, window: Window, answer_until: Timestamp) {
        self.handle_time(now);
        let (path, price) = (Path::at(self.name.clone()), self.constraints.asking_price);
        if (self.now..self.last_moment(window)).contains(&answer_until) {
            self.offer(
                DealTerms { window, path, watts: Watts(u64::MAX), price },
                answer_until,
                None,
            );
        }
    }

    /// Withdraws the offers that the outlook no longer covers, and offers what is left anew.
    pub fn revise_offers(&mut self, now: Timestamp) {
        self.handle_time(now);
        let withdrawn = self.withdraw_offers(|node, terms| {
            let promised = node.bookings.promised(Some(Side::Sell), terms.window);
            promised > node.outlook.throughout(Side::Sell, terms.window)
        });
        for offer in withdrawn.into_iter().filter(|offer| now < offer.answer_until) {
            let reply = offer.decision_time().is_none().then_some(offer.reply);
            self.offer(offer.terms, offer.answer_until, reply);
        }
    }

    /// Match or forward, for a demand.
    pub(super) fn match_demand(&mut self, from: &LinkStatus, message: &Message, request: &Request) {
        let Request { window, answer_until, watts, max_cost, path } = request.clone();
        let longer = path.starting_at(&self.name, from.line.loss);
        let Some(path) = longer.filter(|_| *path.seller() == from.peer) else { return };

        let asking = self.constraints.asking_price;
        let highest = max_cost.map_or(asking, |cap| path.price_within(cap));
        let mut offered = Watts::ZERO;
        // One that is late here still goes on, because the next clock may differ.
        if asking <= highest && self.now < answer_until {
            // Both sides gain alike.
            let (price, fed) = (asking.mean(highest), path.feed_for(path.hops(), watts));
            let terms = DealTerms { window, path: path.clone(), watts: fed, price };
            offered = self.offer(terms, answer_until, Some(self.reply_to(message)));
        }
        let watts = less(watts, offered).min(path.delivered(self.transit_room(window)));
        let rest = Request { window, answer_until, watts, max_cost, path };
        self.spread_demand(message, Some(&from.peer), &rest);
    }

    /// An acceptance has reached the seller.
    pub(super) fn take_acceptance(&mut self, reply: Reply, acceptance: Acceptance) {
        let key = (acceptance.terms.path.buyer().clone(), acceptance.deal.clone());
        if let Some(deal) = self.bookings.deal(&key).cloned() {
            return self.acknowledge(reply, deal);
        } else if acceptance.deal.is_release() {
            return self.decide_release(reply, acceptance);
        }
        let offer = self.offers.get_mut(&acceptance.offer);
        let Some(offer) = offer.filter(|offer| offer.covers(&acceptance.terms)) else {
            return self.refuse(reply, acceptance);
        };
        // One that finds no place here is asked again, and refused once the offer is decided.
        let is_new = offer.takers.iter().all(|(_, other)| {
            (&other.deal, &other.terms.path) != (&acceptance.deal, &acceptance.terms.path)
        });
        let (id, is_due) = (acceptance.offer.clone(), offer.decision_time().is_none());
        if is_new && offer.takers.len() < MOST_TAKERS {
            offer.takers.push((reply, acceptance));
        }
        if is_due {
            self.decide(&id);
        }
    }

    pub(super) fn take_decline(&mut self, offer: &MessageId, path: &Path) {
        if self.offers.get(offer).is_some_and(|own| own.terms.path == *path) {
            self.decide(offer);
        }
    }

    pub(super) fn close_offers(&mut self) {
        let is_due = |offer: &OwnOffer| offer.decision_time().unwrap_or(offer.lapses) <= self.now;
        let due = self.offers.iter().filter(|(_, offer)| is_due(offer)).map(|(id, _)| id.clone());
        for id in due.collect::<Vec<_>>() {
            self.decide(&id);
        }
    }

    /// Withdraws each offer for which `is_off` holds at its turn, and returns them.
    pub(super) fn withdraw_offers(
        &mut self,
        is_off: impl Fn(&Self, &DealTerms) -> bool,
    ) -> Vec<OwnOffer> {
        let mut withdrawn = Vec::new();
        for id in self.offers.keys().rev().cloned().collect::<Vec<_>>() {
            if !is_off(self, &self.offers[&id].terms) {
                continue;
            }
            let Some(mut offer) = self.close(&id) else { continue };
            let path = &offer.terms.path;
            let body = Body::Withdrawn { offer: id, deal: None, path: path.clone() };
            if offer.decision_time().is_some() {
                let ttl = self.constraints.ttl.into();
                let message = self.new_message(ttl, Some(offer.reply.clone()), body);
                self.spread_as_it_is(&message, None);
            } else {
                self.answer_down(path, offer.reply.clone(), body);
            }
            offer.takers.drain(..).for_each(|(reply, taker)| self.refuse(reply, taker));
            withdrawn.push(offer);
        }
        withdrawn
    }

    pub(super) fn spread_surplus(
        &mut self,
        message: &Message,
        except: Option<&GroupName>,
        terms: &DealTerms,
        answer_until: Timestamp,
    ) {
        self.spread(message, except, Some(terms.window), |node, link| {
            let room =
                terms.path.feed_for(terms.path.hops(), node.room_to(&link.peer, terms.window));
            let terms = terms.with_watts(terms.watts.min(room));
            (terms.watts > Watts::ZERO).then_some(Body::Offer { terms, answer_until })
        });
    }

    /// Reserves and offers as much of `terms` as there is. Returns what would be delivered.
    fn offer(
        &mut self,
        mut terms: DealTerms,
        answer_until: Timestamp,
        reply: Option<Reply>,
    ) -> Watts {
        terms.watts = terms.watts.min(self.open_watts(Side::Sell, terms.window));
        if reply.is_some() && terms.watts > Watts::ZERO {
            terms.watts = terms.watts.min(self.room_on(&terms.path, terms.window));
        }
        terms.watts = self.affordable(Side::Sell, &terms);
        let delivered = terms.delivered();
        if delivered == Watts::ZERO || self.bookings.is_full() {
            return Watts::ZERO;
        }
        let body = Body::Offer { terms: terms.clone(), answer_until };
        let ttl = if reply.is_some() { terms.path.hops() } else { self.constraints.ttl.into() };
        let message = self.new_message(ttl, reply, body.clone());
        match message.reply {
            Some(_) => self.send_down(&terms.path, &message, body),
            None => self.spread_surplus(&message, None, &terms, answer_until),
        }
        let lapses = self.lapse_time(terms.window, answer_until);
        self.bookings.hold(&message.id, &terms, lapses);
        let reply = message.reply.clone().unwrap_or_else(|| self.reply_to(&message));
        let offer = OwnOffer { terms, answer_until, lapses, reply, takers: Vec::new() };
        self.offers.insert(message.id, offer);
        delivered
    }

    /// Ends an offer, and makes deals of it with its takers, the nearest first.
    fn decide(&mut self, id: &MessageId) {
        let Some(OwnOffer { terms, lapses, mut takers, .. }) = self.close(id) else { return };
        // After the lapse its power is no longer reserved.
        let is_in_time = self.now < lapses.min(self.last_moment(terms.window));
        let mut left = if is_in_time { terms.watts } else { Watts::ZERO };
        takers.sort_by_key(|(_, taker)| taker.terms.path.hops());
        for (reply, taker) in takers {
            let room = self.room_on(&taker.terms.path, terms.window);
            let made = taker.terms.with_watts(taker.terms.watts.min(left).min(room));
            if made.delivered() == Watts::ZERO
                || !self.bookings.can_keep(made.path.buyer(), taker.heard_before)
            {
                self.refuse(reply, taker);
                continue;
            }
            left -= made.watts;
            let Acceptance { deal: id, offer, heard_before, .. } = taker;
            let deal =
                Deal { id, offer, terms: made, place: 0, state: DealState::Firm, heard_before };
            self.record(deal.clone());
            self.acknowledge(reply, deal);
        }
    }

    fn close(&mut self, id: &MessageId) -> Option<OwnOffer> {
        self.bookings.release(&self.name, id);
        self.offers.remove(id)
    }

    pub(super) fn acknowledge(&mut self, reply: Reply, Deal { id, terms, .. }: Deal) {
        self.answer_down(&terms.path.clone(), reply, Body::Acknowledged { deal: id, terms });
    }

    pub(super) fn refuse(
        &mut self,
        reply: Reply,
        Acceptance { deal, offer, terms, .. }: Acceptance,
    ) {
        let body = Body::Withdrawn { offer, deal: Some(deal), path: terms.path.clone() };
        self.answer_down(&terms.path, reply, body);
    }

    fn answer_down(&mut self, path: &Path, reply: Reply, body: Body) {
        let message = self.new_message(path.hops(), Some(reply), body.clone());
        self.send_down(path, &message, body);
    }
}
