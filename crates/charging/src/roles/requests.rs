//! Requests that are sent again, under the same id, until everybody has answered.

use std::collections::VecDeque;

use serde::Serialize;
use serde::de::IgnoredAny;

use super::{Last, Message, Outbox};
use crate::protocol::{Channel, Envelope, Reason, RequestId, Topic};

const FIRST_WAIT_MS: i64 = 1_000;
const LONGEST_WAIT_MS: i64 = 16_000;

#[derive(Debug)]
pub(super) struct Requests {
    seed: u64,
    count: u64,
    /// At most one for each channel.
    open: Vec<Open>,
    unregistered: Last,
}

#[derive(Debug)]
struct Open {
    id: RequestId,
    message: Message,
    awaited: Vec<Channel>,
    sent: Last,
    wait: i64,
}

impl Requests {
    /// `seed` must differ from one start to the next.
    pub(super) fn new(seed: u64) -> Self {
        Self { seed, count: 0, open: Vec::new(), unregistered: Last::default() }
    }

    pub(super) fn new_id(&mut self) -> RequestId {
        self.count += 1;
        RequestId::numbered(self.seed, self.count)
    }

    /// Takes the place of an open request on the same channel.
    pub(super) fn send(
        &mut self,
        now: i64,
        topic: Topic,
        body: &impl Serialize,
        awaited: &[Channel],
        out: &mut Outbox,
    ) {
        let id = self.new_id();
        self.open.retain(|open| open.message.topic.channel != topic.channel);
        let message = Message::new(topic, Some(&id), body);
        out.messages.push(message.clone());
        let (awaited, sent) = (awaited.to_vec(), Last::at(now));
        self.open.push(Open { id, message, awaited, sent, wait: FIRST_WAIT_MS });
    }

    pub(super) fn awaits(&self, channel: Channel) -> bool {
        self.open.iter().any(|open| open.awaited.contains(&channel))
    }

    /// Whether this is the first answer on its channel to an open request. If the other side is
    /// not ready, the request stays open.
    pub(super) fn settle(&mut self, channel: Channel, answer: &Envelope) -> bool {
        let is_its = |open: &&mut Open| Some(&open.id) == answer.id();
        let Some(open) = self.open.iter_mut().find(is_its) else { return false };
        let refusal = answer.answer::<IgnoredAny>().err();
        if refusal.is_some_and(|refusal| refusal.reason == Reason::Unavailable) {
            return false;
        }
        let was_awaited = open.awaited.extract_if(.., |it| *it == channel).count() > 0;
        self.open.retain(|open| !open.awaited.is_empty());
        was_awaited
    }

    /// Settles an update's outcome. Returns whether its provider needs to hear everything again.
    pub(super) fn needs_all(
        &mut self,
        now: i64,
        topic: &Topic,
        answer: &Envelope,
        out: &mut Outbox,
    ) -> bool {
        if matches!(topic.channel, Channel::SR_STARTED | Channel::EI_STARTED | Channel::MD_STARTED)
        {
            return true;
        }
        let refusal = answer.answer::<IgnoredAny>().err();
        if refusal.as_ref().is_some_and(|refusal| refusal.reason == Reason::Unregistered) {
            // A provider that keeps refusing the registration must not be asked in a tight loop.
            return self.unregistered.take_turn(now, FIRST_WAIT_MS);
        }
        if let (true, Some(refusal)) = (self.settle(topic.channel, answer), refusal) {
            out.warn(format!("refused on {topic}: {refusal}"));
        }
        false
    }

    pub(super) fn repeat(&mut self, now: i64, out: &mut Outbox) {
        for open in &mut self.open {
            if open.sent.take_turn(now, open.wait) {
                open.wait = (open.wait * 2).min(LONGEST_WAIT_MS);
                out.messages.push(open.message.clone());
            }
        }
    }

    pub(super) fn repeat_all(&mut self, now: i64, out: &mut Outbox) {
        self.open.iter_mut().for_each(|open| open.sent = Last::default());
        self.repeat(now, out);
    }
}

/// The latest requests that have had their effect.
#[derive(Debug, Default)]
pub(super) struct Seen(VecDeque<(Channel, RequestId)>);

impl Seen {
    const KEPT: usize = 64;

    /// Notes the request, and says whether it is new.
    pub(super) fn is_new(&mut self, channel: Channel, id: &RequestId) -> bool {
        let request = (channel, id.clone());
        let is_new = !self.0.contains(&request);
        if is_new {
            self.0.truncate(Self::KEPT - 1);
            self.0.push_front(request);
        }
        is_new
    }
}
