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

    /// Withdraws the offers for that time. Deals stand.
    pub fn go_offline(&mut self, now: Timestamp, window: Window) {
        self.handle_time(now);
        self.offline = Some(window);
        self.withdraw_offers(|_, terms| terms.window.overlap(window).is_some());
        let message = self.new_message(self.constraints.ttl.into(), None, Body::Offline(window));
        self.spread_as_it_is(&message, None);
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
        self.set_away(from, &message.sender, away);
    }

    pub(super) fn note_offline(&mut self, from: &LinkStatus, message: &Message, window: Window) {
        let is_now = window.from() <= message.sent;
        let away = Window::new(window.from().min(self.now), window.until()).ok().filter(|_| is_now);
        self.set_away(from, &message.sender, away.or(Some(window)));
        self.drop_collected(|_, terms| {
            terms.window.overlap(window).is_some() && terms.path.place_of(&message.sender).is_some()
        });
        self.spread_as_it_is(message, Some(&from.peer));
    }

    fn set_away(&mut self, from: &LinkStatus, sender: &GroupName, away: Option<Window>) {
        if from.peer == *sender {
            self.links.all_to(sender).for_each(|link| link.offline = away);
        }
    }

    fn tell_neighbours(&mut self, now: Timestamp, body: Body) {
        self.handle_time(now);
        let message = self.new_message(1, None, body);
        self.spread_as_it_is(&message, None);
    }
}
