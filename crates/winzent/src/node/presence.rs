//! Who is there: heartbeats, echoes, and going online and offline.

use dezent_market::GroupName;
use jiff::Timestamp;

use super::Node;
use crate::{Body, LinkStatus, Message, Window};

impl Node {
    /// Sends every neighbour a null message.
    pub fn heartbeat(&mut self, now: Timestamp) {
        self.tell_neighbours(now, Body::Null);
    }

    /// Measures the round trip to every neighbour.
    pub fn ping(&mut self, now: Timestamp) {
        self.tell_neighbours(now, Body::EchoRequest);
    }

    pub fn go_online(&mut self, now: Timestamp, window: Window) {
        self.offline = Window::new(now, window.from()).ok();
        self.tell_neighbours(now, Body::Online(window));
    }

    /// Withdraws the offers for that time, and has the deals released.
    pub fn go_offline(&mut self, now: Timestamp, window: Window) {
        self.handle_time(now);
        self.offline = Some(window);
        self.withdraw_offers(|_, terms| terms.window.overlap(window).is_some());
        let name = self.name.clone();
        // It must reach every buyer, whose demand may have had a higher TTL.
        let hops = self.deals().map(|deal| deal.terms.path.hops());
        let ttl = hops.fold(self.constraints.ttl.into(), usize::max);
        let message = self.new_message(ttl, None, Body::Offline(name.clone(), window));
        self.spread_as_it_is(&message, None);
        self.ask_for_releases(&name, window);
    }

    pub(super) fn answer_echo(&mut self, from: &LinkStatus, request: &Message) {
        let reply = self.new_message(1, Some(self.reply_to(request)), Body::EchoReply);
        self.send(&from.peer, &reply, Body::EchoReply);
    }

    pub(super) fn note_echo(&mut self, from: &LinkStatus, message: &Message) {
        let round_trip = message.reply.as_ref().map(|reply| self.now.duration_since(reply.sent));
        self.links.all_to(&from.peer).for_each(|link| link.round_trip = round_trip);
    }

    /// It matters only to neighbours, so it goes no further.
    pub(super) fn note_online(&mut self, from: &LinkStatus, message: &Message, window: Window) {
        // What the sender means as "now" must not look like the future to a slower clock.
        let away = Window::new(message.sent, window.from()).ok();
        if message.hops <= 1 {
            self.set_away(&from.peer, away);
        }
    }

    pub(super) fn note_offline(
        &mut self,
        from: &LinkStatus,
        message: &Message,
        group: &GroupName,
        window: Window,
    ) {
        // This node's own, from before its restart.
        if *group == self.name {
            return;
        }
        let is_now = window.from() <= message.sent;
        let away = Window::new(window.from().min(self.now), window.until()).ok().filter(|_| is_now);
        if from.peer == *group {
            self.set_away(group, away.or(Some(window)));
        }
        self.drop_collected(|_, terms| {
            terms.window.overlap(window).is_some() && terms.path.place_of(group).is_some()
        });
        self.spread_as_it_is(message, Some(&from.peer));
        self.ask_for_releases(group, window);
    }

    fn set_away(&mut self, peer: &GroupName, away: Option<Window>) {
        self.links.all_to(peer).for_each(|link| link.offline = away);
    }

    fn tell_neighbours(&mut self, now: Timestamp, body: Body) {
        self.handle_time(now);
        let message = self.new_message(1, None, body);
        self.spread_as_it_is(&message, None);
    }
}
