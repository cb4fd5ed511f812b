//! Messages in the papers' JSON.

use std::str::FromStr;

use dezent_base::Number;
use dezent_market::{GroupName, Watts};
use dezent_winzent::{
    Acceptance, Body, Deal, DealTerms, Declined, Loss, Message, MessageId, Path, Reply, Request,
    Window,
};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::values::{Cents, Seconds};
use crate::{CaseError, Result};

/// Every key that a message can have. Which of them it needs depends on its type.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, rename_all = "camelCase", deny_unknown_fields, expecting = "a message")]
pub struct JsonMessage {
    #[serde(rename = "ID", alias = "id", skip_serializing_if = "Option::is_none")]
    pub(crate) id: Option<String>,
    #[serde(rename = "type", skip_serializing_if = "Option::is_none")]
    pub(crate) number: Option<u8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) sender: Option<GroupName>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) sent: Option<Seconds>,
    #[serde(rename = "TTL", alias = "ttl", skip_serializing_if = "Option::is_none")]
    pub(crate) ttl: Option<u16>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) hops: Option<u16>,
    #[serde(alias = "isAnswer", skip_serializing_if = "Option::is_none")]
    pub(crate) is_response: Option<bool>,
    #[serde(alias = "answerTo", skip_serializing_if = "Option::is_none")]
    pub(crate) reply_to: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    request_sent: Option<Seconds>,
    #[serde(skip_serializing_if = "Option::is_none")]
    received: Option<Seconds>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) valid_from: Option<Seconds>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) valid_until: Option<Seconds>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) answer_until: Option<Seconds>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) power: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) cost: Option<Cents>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) max_cost: Option<Cents>,
    #[serde(skip_serializing_if = "Option::is_none")]
    accepted_offers: Option<Vec<GroupName>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    path: Vec<GroupName>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    loss_percent: Vec<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    offer: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    deal: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    heard_before: Option<Seconds>,
    /// One part for each offer, with the keys from `validFrom` to `heardBefore`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    accepted: Vec<Self>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    declined: Vec<Self>,
}

impl From<&Message> for JsonMessage {
    fn from(message: &Message) -> Self {
        let reply = message.reply.as_ref();
        Self {
            id: text(&message.id),
            number: Some(message.body.number()),
            sender: message.sender.as_str().parse().ok(),
            sent: Some(Seconds(message.sent)),
            ttl: Some(message.ttl),
            hops: Some(message.hops),
            is_response: Some(reply.is_some()),
            reply_to: reply.and_then(|reply| text(&reply.to)),
            request_sent: reply.map(|reply| Seconds(reply.sent)),
            received: reply.map(|reply| Seconds(reply.received)),
            ..Self::of_body(&message.body)
        }
    }
}

impl JsonMessage {
    fn of_body(body: &Body) -> Self {
        match body {
            Body::Null | Body::EchoRequest | Body::EchoReply => Self::default(),
            Body::Online(window) => Self::default().during(*window),
            Body::Offline(group, window) => Self::of_path(&Path::at(group.clone())).during(*window),
            Body::Demand(request) => Self {
                answer_until: Some(Seconds(request.answer_until)),
                power: Some(request.watts.0),
                max_cost: request.max_cost.map(Cents),
                ..Self::of_path(&request.path).during(request.window)
            },
            Body::Offer { terms, answer_until } => {
                Self { answer_until: Some(Seconds(*answer_until)), ..Self::of_terms(terms) }
            }
            Body::Accepted { accepted, declined } => {
                let accept = |it: &Acceptance| Self {
                    offer: text(&it.offer),
                    deal: text(&it.deal),
                    heard_before: Some(Seconds(it.heard_before)),
                    ..Self::of_terms(&it.terms)
                };
                let decline =
                    |it: &Declined| Self { offer: text(&it.offer), ..Self::of_path(&it.path) };
                let sellers = accepted.iter().map(|it| it.terms.path.seller().clone());
                Self {
                    accepted_offers: Some(sellers.collect()),
                    accepted: accepted.iter().map(accept).collect(),
                    declined: declined.iter().map(decline).collect(),
                    ..Self::default()
                }
            }
            Body::Acknowledged { deal, terms } => {
                Self { deal: text(deal), ..Self::of_terms(terms) }
            }
            Body::Withdrawn { offer, deal, path } => Self {
                offer: text(offer),
                deal: deal.as_ref().and_then(text),
                ..Self::of_path(path)
            },
        }
    }

    fn of_terms(terms: &DealTerms) -> Self {
        let (power, cost) = (Some(terms.watts.0), Some(Cents(terms.price)));
        Self { power, cost, ..Self::of_path(&terms.path).during(terms.window) }
    }

    fn of_path(path: &Path) -> Self {
        let has_losses = path.losses().iter().any(|loss| *loss != Loss::default());
        let losses = path.losses().iter().filter(|_| has_losses).map(|loss| loss.as_percent());
        Self { path: path.groups().to_vec(), loss_percent: losses.collect(), ..Self::default() }
    }

    fn during(self, window: Window) -> Self {
        Self {
            valid_from: Some(Seconds(window.from())),
            valid_until: window.end().map(Seconds),
            ..self
        }
    }

    /// The papers' messages have no `path`. They count as coming straight from their sender.
    pub fn to_message(&self) -> Result<Message> {
        let (sender, sent) = (need(self.sender.clone(), "sender")?, need(self.sent, "sent")?.0);
        let reply = need(self.is_response, "isResponse")?.then(|| {
            Ok::<_, CaseError>(Reply {
                to: id(&self.reply_to, "replyTo")?,
                sent: self.request_sent.map_or(sent, |time| time.0),
                received: need(self.received, "received")?.0,
            })
        });
        let message = Message {
            id: id(&self.id, "ID")?,
            body: self.body(&sender)?,
            sender: sender.as_str().parse()?,
            sent,
            ttl: need(self.ttl, "TTL")?,
            hops: need(self.hops, "hops")?,
            reply: reply.transpose()?,
        };
        message.check()?;
        Ok(message)
    }

    fn body(&self, sender: &GroupName) -> Result<Body> {
        let answer_until = || need(self.answer_until, "answerUntil").map(|time| time.0);
        Ok(match need(self.number, "type")? {
            0 => Body::Null,
            1 => Body::EchoRequest,
            2 => Body::EchoReply,
            3 => Body::Online(self.window()?),
            4 => Body::Offline(self.path(sender)?.seller().clone(), self.window()?),
            5 => Body::Demand(Request {
                window: self.window()?,
                answer_until: answer_until()?,
                watts: Watts(need(self.power, "power")?),
                max_cost: self.max_cost.map(|cost| cost.0),
                path: self.path(sender)?,
            }),
            6 => Body::Offer { terms: self.terms(sender)?, answer_until: answer_until()? },
            7 => {
                let accept = |part: &Self| {
                    Ok(Acceptance {
                        deal: id(&part.deal, "deal")?,
                        offer: id(&part.offer, "offer")?,
                        terms: part.terms(sender)?,
                        heard_before: part.heard_before.map_or(Timestamp::MIN, |time| time.0),
                    })
                };
                let decline = |part: &Self| {
                    Ok(Declined { offer: id(&part.offer, "offer")?, path: part.path(sender)? })
                };
                Body::Accepted {
                    accepted: self.accepted.iter().map(accept).collect::<Result<_>>()?,
                    declined: self.declined.iter().map(decline).collect::<Result<_>>()?,
                }
            }
            8 => Body::Acknowledged { deal: id(&self.deal, "deal")?, terms: self.terms(sender)? },
            9 => Body::Withdrawn {
                offer: id(&self.offer.clone().or(self.reply_to.clone()), "offer")?,
                deal: self.deal.as_deref().map(str::parse).transpose()?,
                path: self.path(sender)?,
            },
            other => return Err(CaseError::new(format!("there is no type {other}; use 0 to 9"))),
        })
    }

    fn terms(&self, sender: &GroupName) -> Result<DealTerms> {
        let (watts, price) = (Watts(need(self.power, "power")?), need(self.cost, "cost")?.0);
        Ok(DealTerms { window: self.window()?, path: self.path(sender)?, watts, price })
    }

    pub(crate) fn window(&self) -> Result<Window> {
        let from = need(self.valid_from, "validFrom")?.0;
        Ok(self.valid_until.map_or(Ok(Window::onward(from)), |until| Window::new(from, until.0))?)
    }

    fn path(&self, sender: &GroupName) -> Result<Path> {
        let Some(lines) = self.path.len().checked_sub(1) else {
            return Ok(Path::at(sender.clone()));
        };
        let losses =
            self.loss_percent.iter().map(|&percent| Loss::try_from(Number::Value(percent)));
        let losses = losses.collect::<Result<Vec<_>, _>>()?;
        let losses = if losses.is_empty() { vec![Loss::default(); lines] } else { losses };
        Ok(Path::new(self.path.clone(), losses)?)
    }
}

/// Reads one message. Keys need no quotes, as in the papers' figures.
impl FromStr for JsonMessage {
    type Err = CaseError;

    fn from_str(text: &str) -> Result<Self> {
        crate::file::parse(text)
    }
}

#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct JsonDeal {
    seller: GroupName,
    buyer: GroupName,
    /// What reaches the buyer of `power`.
    delivered: u64,
    #[serde(flatten)]
    terms: JsonMessage,
}

impl From<&Deal> for JsonDeal {
    fn from(Deal { id, terms, .. }: &Deal) -> Self {
        Self {
            seller: terms.path.seller().clone(),
            buyer: terms.path.buyer().clone(),
            delivered: terms.delivered().0,
            terms: JsonMessage { deal: text(id), ..JsonMessage::of_terms(terms) },
        }
    }
}

fn need<T>(value: Option<T>, key: &str) -> Result<T> {
    value.ok_or_else(|| CaseError::new(format!("`{key}` is missing")))
}

fn id(text: &Option<String>, key: &str) -> Result<MessageId> {
    need(text.as_deref(), key)?
        .parse()
        .map_err(|cause| CaseError::from(cause).at(format!("`{key}`")))
}

fn text(id: &MessageId) -> Option<String> {
    Some(id.to_string())
}
