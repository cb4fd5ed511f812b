//! Making messages, and putting them on links.

use dezent_market::GroupName;

use super::{Node, Output};
use crate::{Body, LinkStatus, Message, MessageId, Path, Reply, Window};

impl Node {
    pub(super) fn new_id(&mut self) -> MessageId {
        self.ids_made += 1;
        MessageId::new(self.run, self.ids_made)
    }

    pub(super) fn new_message(&mut self, ttl: usize, reply: Option<Reply>, body: Body) -> Message {
        let ttl = ttl.min(Message::MAX_TTL.into()) as u16;
        let (id, sender, sent) = (self.new_id(), self.sender.clone(), self.now);
        Message { id, sender, sent, ttl, hops: 0, reply, body }
    }

    pub(super) fn reply_to(&self, message: &Message) -> Reply {
        Reply { to: message.id.clone(), sent: message.sent, received: self.now }
    }

    /// Sends `message` one hop further, with `body` in place of its own.
    pub(super) fn send(&mut self, peer: &GroupName, message: &Message, body: Body) {
        // A neighbour that is going offline still has to end its deals.
        let is_open = |link: &LinkStatus| link.is_open(self.now, None) || body.is_about_release();
        let link = self.links.to(peer).filter(|(_, link)| is_open(link));
        let Some(((link, _), ttl)) = link.zip(message.ttl.checked_sub(1)) else { return };
        let Message { id, sender, sent, hops, reply, .. } = message;
        let (id, sender, reply) = (id.clone(), sender.clone(), reply.clone());
        let onward = Message { id, sender, sent: *sent, ttl, hops: hops + 1, reply, body };
        self.outputs.push_back(Output::Send(link, onward));
    }

    /// Sends `message` one hop along `path` toward the buyer, unless this is the buyer.
    pub(super) fn send_down(&mut self, path: &Path, message: &Message, body: Body) {
        let next = path.place_of(&self.name).and_then(|place| path.groups().get(place + 1));
        if let Some(next) = next {
            self.send(next, message, body);
        }
    }

    /// The forwarding rule: to every neighbour but `except`, if `body_for` has something for it.
    pub(super) fn spread(
        &mut self,
        message: &Message,
        except: Option<&GroupName>,
        window: Option<Window>,
        body_for: impl Fn(&Self, &LinkStatus) -> Option<Body>,
    ) {
        let links = self.links.in_use().filter(|link| {
            message.ttl > 0 && Some(&link.peer) != except && link.is_open(self.now, window)
        });
        let bodies = links.filter_map(|link| Some((link.peer.clone(), body_for(self, link)?)));
        for (peer, body) in bodies.collect::<Vec<_>>() {
            self.send(&peer, message, body);
        }
    }

    pub(super) fn spread_as_it_is(&mut self, message: &Message, except: Option<&GroupName>) {
        self.spread(message, except, None, |_, _| Some(message.body.clone()));
    }
}
