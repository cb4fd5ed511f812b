use serde::Serialize;
use serde_json::{Value, json};

use super::Receipt;
use crate::protocol::{Reason, Refusal, RequestId, Reservation, Topic};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Message {
    pub topic: Topic,
    pub payload: String,
}

/// For logs, metrics and records.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Event {
    /// This agent has refused a request.
    Refused(Reason),
    Reserved,
    /// A station has left its plans for better ones.
    Revised,
    /// It must be stored before the station's memory is.
    Ended(Box<Receipt>),
    /// A late reading has changed the receipt of a stay that had ended.
    Corrected(Box<Receipt>),
    /// A vehicle has heard news of its stay.
    Told(Box<Reservation>),
    Note(String),
    Warning(String),
}

#[derive(Debug, Default)]
pub struct Outbox {
    /// The agent's memory must be durable before any of `messages` is sent.
    pub must_save: bool,
    pub messages: Vec<Message>,
    pub events: Vec<Event>,
}

impl Message {
    pub(super) fn new(topic: Topic, id: Option<&RequestId>, body: &impl Serialize) -> Self {
        Self { topic, payload: merged(json!({ "request_id": id }), body).to_string() }
    }
}

impl Outbox {
    pub(super) fn send(&mut self, topic: Topic, id: &RequestId, body: &impl Serialize) {
        self.messages.push(Message::new(topic, Some(id), body));
    }

    pub(super) fn answer(
        &mut self,
        topic: Topic,
        id: Option<&RequestId>,
        outcome: Result<impl Serialize, Refusal>,
    ) {
        self.answer_with(topic, id, &(), outcome);
    }

    /// The keys of `always` stand in a refusal too.
    pub(super) fn answer_with(
        &mut self,
        topic: Topic,
        id: Option<&RequestId>,
        always: &impl Serialize,
        outcome: Result<impl Serialize, Refusal>,
    ) {
        let head = merged(json!({ "ok": outcome.is_ok() }), always);
        let body = match outcome {
            Ok(body) => merged(head, &body),
            Err(refusal) => {
                self.events.push(Event::Refused(refusal.reason));
                merged(head, &refusal)
            }
        };
        self.messages.push(Message::new(topic, id, &body));
    }

    pub(super) fn warn(&mut self, text: impl Into<String>) {
        self.events.push(Event::Warning(text.into()));
    }

    pub(super) fn note(&mut self, text: impl Into<String>) {
        self.events.push(Event::Note(text.into()));
    }
}

pub(super) fn merged(mut head: Value, body: &impl Serialize) -> Value {
    if let (Value::Object(head), Value::Object(body)) = (&mut head, json!(body)) {
        head.extend(body);
    }
    head
}
