//! A node that wants power: it asks, chooses, and holds on until the seller has answered.

use std::cmp::Reverse;
use std::time::Duration;

use dezent_market::{Side, Watts};
use jiff::Timestamp;

use super::pending::{Asking, FIRST_RETRY, Retry};
use super::{Node, less};
use crate::window::{after, before};
use crate::{
    Acceptance, Body, Deal, DealState, DealTerms, Declined, LinkStatus, Message, MessageId, Path,
    Reply, Request, Window,
};

const PATIENCE_PER_HOP: Duration = Duration::from_millis(20);
const LONGEST_RETRY: Duration = Duration::from_secs(8);
/// Keeps a seller from forgetting a deal too soon, should this clock step back over a restart.
const CLOCK_SLACK: Duration = Duration::from_secs(60);
/// With this many deals in doubt, a node looks for no more.
const MOST_IN_DOUBT: usize = 64;
/// A message too large for a link would cut it, and so would every repetition.
const MOST_CHOICE_BYTES: usize = 128 << 10;

impl Node {
    /// Asks for what the outlook lacks in `window`, and chooses among the offers at `answer_until`.
    pub fn demand(&mut self, now: Timestamp, window: Window, answer_until: Timestamp) {
        self.handle_time(now);
        let watts = self.open_watts(Side::Buy, window);
        if watts == Watts::ZERO || !(self.now..self.last_moment(window)).contains(&answer_until) {
            return;
        }
        let (max_cost, path) = (self.constraints.max_cost, Path::at(self.name.clone()));
        let request = Request { window, answer_until, watts, max_cost, path };
        let body = Body::Demand(request.clone());
        let message = self.new_message(self.constraints.ttl.into(), None, body);
        self.spread_demand(&message, None, &request);
        let asking = Asking { answer_until, window, watts, sent: self.now, offers: Vec::new() };
        self.demands.insert(message.id, asking);
    }

    /// Whether so many deals are in doubt that the node should buy no more.
    pub(crate) fn has_many_in_doubt(&self) -> bool {
        self.retries.len() >= MOST_IN_DOUBT
    }

    pub fn is_asking(&self) -> bool {
        !self.demands.is_empty()
    }

    /// An offer has reached the node whose demand it answers.
    pub(super) fn collect(&mut self, message: &Message, terms: DealTerms) {
        let asking = message.reply.as_ref().and_then(|reply| self.demands.get_mut(&reply.to));
        match asking.filter(|asking| asking.window == terms.window) {
            Some(asking) => asking.offers.push((message.id.clone(), terms)),
            None => {
                self.bookings.release(terms.path.seller(), &message.id);
                let declined = Declined { offer: message.id.clone(), path: terms.path };
                self.send_choice(self.reply_to(message), Vec::new(), vec![declined]);
            }
        }
    }

    pub(super) fn drop_collected(&mut self, is_gone: impl Fn(&MessageId, &DealTerms) -> bool) {
        for asking in self.demands.values_mut() {
            for (offer, terms) in asking.offers.extract_if(.., |(id, terms)| is_gone(id, terms)) {
                self.bookings.release(terms.path.seller(), &offer);
            }
        }
    }

    /// Match or forward, for a surplus.
    pub(super) fn match_surplus(
        &mut self,
        from: &LinkStatus,
        message: &Message,
        terms: &DealTerms,
        answer_until: Timestamp,
    ) {
        let path = terms.path.ending_at(&self.name, from.line.loss);
        let Some(path) = path.filter(|_| *terms.path.buyer() == from.peer) else { return };
        let mut terms = DealTerms { path, ..terms.clone() };

        let may_buy = self.now < answer_until && !self.has_many_in_doubt();
        let wanted = if may_buy { self.open_watts(Side::Buy, terms.window) } else { Watts::ZERO };
        if let Some(accepted) = self.accept(&message.id, &terms, wanted, answer_until) {
            terms.watts -= accepted.terms.watts;
            self.send_choice(self.reply_to(message), vec![accepted], Vec::new());
        }
        let most = terms.path.feed_for(terms.path.hops(), self.transit_room(terms.window));
        terms.watts = terms.watts.min(most);
        self.spread_surplus(message, Some(&from.peer), &terms, answer_until);
    }

    /// Chooses among the offers of each demand whose time to answer has ended.
    pub(super) fn close_demands(&mut self) {
        let now = self.now;
        let due: Vec<_> = self.demands.extract_if(.., |_, it| it.answer_until <= now).collect();
        for (id, Asking { window, watts, sent, mut offers, .. }) in due {
            offers.iter().for_each(|(id, terms)| self.bookings.release(terms.path.seller(), id));
            offers.sort_by_cached_key(|(_, terms)| {
                let link = self.links.to(&terms.path.groups()[terms.path.hops() - 1]);
                let priority = link.map(|(_, link)| link.line.priority);
                let seller = terms.path.seller().clone();
                (terms.path.hops(), terms.delivered_cost(), Reverse(priority), seller)
            });
            let mut wanted = watts.min(self.open_watts(Side::Buy, window));
            let (mut accepted, mut declined) = (Vec::new(), Vec::new());
            for (offer, terms) in offers {
                match self.accept(&offer, &terms, wanted, now) {
                    Some(acceptance) => {
                        wanted = less(wanted, acceptance.terms.delivered());
                        accepted.push(acceptance);
                    }
                    None => declined.push(Declined { offer, path: terms.path }),
                }
            }
            self.send_choice(Reply { to: id, sent, received: now }, accepted, declined);
        }
    }

    /// Repeats each acceptance that is still unanswered, for as long as it takes.
    pub(super) fn ask_again(&mut self) {
        let (now, mut again) = (self.now, Vec::new());
        for (id, retry) in self.retries.iter_mut().filter(|(_, retry)| retry.due <= now) {
            let next_wait = (retry.next_wait * 2).min(LONGEST_RETRY);
            *retry = Retry { due: after(now, retry.next_wait), next_wait };
            again.extend(self.bookings.deal(&(self.name.clone(), id.clone())).map(acceptance_of));
        }
        if let Some(first) = again.first() {
            let reply = Reply { to: first.offer.clone(), sent: now, received: now };
            self.send_choice(reply, again, Vec::new());
        }
    }

    /// Binds this node to as much of an offer as it wants and its line takes. The seller will not
    /// answer before `answer_from`.
    fn accept(
        &mut self,
        offer: &MessageId,
        terms: &DealTerms,
        wanted: Watts,
        answer_from: Timestamp,
    ) -> Option<Acceptance> {
        let DealTerms { path, window, .. } = terms;
        if wanted == Watts::ZERO
            || self.constraints.max_cost.is_some_and(|cap| terms.delivered_cost() > cap)
        {
            return None;
        }
        let watts =
            terms.watts.min(path.feed_for(path.hops(), wanted)).min(self.room_on(path, *window));
        let watts = self.affordable(Side::Buy, &terms.with_watts(watts));
        let terms =
            Some(terms.with_watts(watts)).filter(|terms| terms.delivered() > Watts::ZERO)?;
        let patience = FIRST_RETRY + PATIENCE_PER_HOP * path.hops() as u32;
        let id = self.new_id();
        Some(self.bind(id, offer.clone(), terms, after(answer_from, patience)))
    }

    /// Puts a deal on record as accepted. [`Self::ask_again`] asks about it from `ask_at` on.
    pub(super) fn bind(
        &mut self,
        id: MessageId,
        offer: MessageId,
        terms: DealTerms,
        ask_at: Timestamp,
    ) -> Acceptance {
        let in_doubt = self.deals().filter(|deal| {
            self.retries.contains_key(&deal.id) && deal.terms.path.seller() == terms.path.seller()
        });
        let starts = in_doubt.map(|deal| deal.terms.window.from());
        let heard_before = starts.fold(before(self.now, CLOCK_SLACK), Timestamp::min);
        let state = DealState::Accepted;
        let deal = Deal { id, offer, place: terms.path.hops(), terms, state, heard_before };
        self.retries.insert(deal.id.clone(), Retry::at(ask_at));
        let acceptance = acceptance_of(&deal);
        self.record(deal);
        acceptance
    }

    fn send_choice(
        &mut self,
        reply: Reply,
        mut accepted: Vec<Acceptance>,
        mut declined: Vec<Declined>,
    ) {
        let paths = accepted.iter().map(|it| &it.terms.path);
        let paths = paths.chain(declined.iter().map(|it| &it.path));
        let Some(ttl) = paths.clone().map(Path::hops).max() else { return };
        let count = accepted.len() + declined.len();
        if count > 1 && paths.map(most_bytes).sum::<usize>() > MOST_CHOICE_BYTES {
            let later_accepted = accepted.split_off(accepted.len().min(count / 2));
            let later_declined = declined.split_off(count / 2 - accepted.len());
            self.send_choice(reply.clone(), accepted, declined);
            return self.send_choice(reply, later_accepted, later_declined);
        }
        let message = self.new_message(ttl, Some(reply), Body::Null);
        self.send_up(&message, accepted, declined);
    }
}

/// The most that a choice's entry for an offer along `path` takes on the wire.
fn most_bytes(path: &Path) -> usize {
    200 + path.groups().iter().map(|group| group.as_str().len() + 5).sum::<usize>()
}

fn acceptance_of(deal: &Deal) -> Acceptance {
    let Deal { id, offer, terms, heard_before, .. } = deal.clone();
    Acceptance { deal: id, offer, terms, heard_before }
}
