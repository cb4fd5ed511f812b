//! Winzent's messages.

use dezent_market::{GroupName, Price, Watts};
use dezent_winzent::{
    Acceptance, Body, DealTerms, Declined, Line, Loss, Message, MessageError, Path, Reply, Request,
    Window,
};
use jiff::Timestamp;

use super::{WireError, required};
use crate::v1::winzent_message::Body as WireBody;
use crate::v1::{self, NoContent};

impl v1::TieHello {
    pub fn new(group: &GroupName, peer: &GroupName, line: Line, currency: String) -> Self {
        Self {
            group: group.to_string(),
            peer: peer.to_string(),
            capacity_w: line.capacity.0,
            loss_bp: line.loss.basis_points().into(),
            priority: line.priority.into(),
            currency,
        }
    }

    pub fn line(&self) -> Result<Line, WireError> {
        let priority = self
            .priority
            .try_into()
            .map_err(|_| WireError::Inconsistent("a priority is 0 to 255"))?;
        Ok(Line { capacity: Watts(self.capacity_w), loss: Loss::new(self.loss_bp)?, priority })
    }
}

impl From<&Message> for v1::WinzentMessage {
    fn from(message: &Message) -> Self {
        let reply = message.reply.as_ref().map(|reply| v1::WinzentReply {
            reply_to: reply.to.to_string(),
            sent_unix_ms: reply.sent.as_millisecond(),
            received_unix_ms: reply.received.as_millisecond(),
        });
        let offline_group = match &message.body {
            Body::Offline(group, _) => group.to_string(),
            _ => String::new(),
        };
        Self {
            id: message.id.to_string(),
            sender: message.sender.as_str().into(),
            sent_unix_ms: message.sent.as_millisecond(),
            ttl: message.ttl.into(),
            hops: message.hops.into(),
            reply,
            offline_group,
            body: Some((&message.body).into()),
        }
    }
}

impl TryFrom<v1::WinzentMessage> for Message {
    type Error = WireError;

    fn try_from(wire: v1::WinzentMessage) -> Result<Self, WireError> {
        let reply = wire.reply.map(|reply| {
            let (sent, received) = (time(reply.sent_unix_ms)?, time(reply.received_unix_ms)?);
            Ok::<_, WireError>(Reply { to: reply.reply_to.parse()?, sent, received })
        });
        let message = Self {
            id: wire.id.parse()?,
            sender: wire.sender.parse()?,
            sent: time(wire.sent_unix_ms)?,
            ttl: wire.ttl.try_into().map_err(|_| MessageError::Ttl)?,
            hops: wire.hops.try_into().map_err(|_| MessageError::Ttl)?,
            reply: reply.transpose()?,
            body: body(wire.body.ok_or(WireError::Missing("body"))?, &wire.offline_group)?,
        };
        message.check()?;
        Ok(message)
    }
}

impl From<&Body> for WireBody {
    fn from(body: &Body) -> Self {
        match body {
            Body::Null => Self::Null(NoContent {}),
            Body::EchoRequest => Self::EchoRequest(NoContent {}),
            Body::EchoReply => Self::EchoReply(NoContent {}),
            Body::Online(window) => Self::Online((*window).into()),
            Body::Offline(_, window) => Self::Offline((*window).into()),
            Body::Demand(request) => Self::Demand(v1::Demand {
                window: Some(request.window.into()),
                answer_until_unix_ms: request.answer_until.as_millisecond(),
                watts: request.watts.0,
                max_cost_mct: request.max_cost.map(|cost| cost.0),
                path: Some((&request.path).into()),
            }),
            Body::Offer { terms, answer_until } => Self::Offer(v1::Offer {
                terms: Some(terms.into()),
                answer_until_unix_ms: answer_until.as_millisecond(),
            }),
            Body::Accepted { accepted, declined } => {
                let accept = |it: &Acceptance| v1::Acceptance {
                    deal: it.deal.to_string(),
                    offer: it.offer.to_string(),
                    terms: Some((&it.terms).into()),
                    heard_before_unix_ms: it.heard_before.as_millisecond(),
                };
                let decline = |it: &Declined| v1::DeclinedOffer {
                    offer: it.offer.to_string(),
                    path: Some((&it.path).into()),
                };
                Self::Accepted(v1::OffersAccepted {
                    accepted: accepted.iter().map(accept).collect(),
                    declined: declined.iter().map(decline).collect(),
                })
            }
            Body::Acknowledged { deal, terms } => Self::Acknowledged(v1::AcceptanceAcknowledged {
                deal: deal.to_string(),
                terms: Some(terms.into()),
            }),
            Body::Withdrawn { offer, deal, path } => Self::Withdrawn(v1::OfferWithdrawn {
                offer: offer.to_string(),
                deal: deal.as_ref().map(ToString::to_string),
                path: Some(path.into()),
            }),
        }
    }
}

fn body(wire: WireBody, offline_group: &str) -> Result<Body, WireError> {
    Ok(match wire {
        WireBody::Null(_) => Body::Null,
        WireBody::EchoRequest(_) => Body::EchoRequest,
        WireBody::EchoReply(_) => Body::EchoReply,
        WireBody::Online(window) => Body::Online(window.try_into()?),
        WireBody::Offline(window) => Body::Offline(offline_group.parse()?, window.try_into()?),
        WireBody::Demand(demand) => Body::Demand(Request {
            window: required(demand.window, "window")?,
            answer_until: time(demand.answer_until_unix_ms)?,
            watts: Watts(demand.watts),
            max_cost: demand.max_cost_mct.map(Price),
            path: required(demand.path, "path")?,
        }),
        WireBody::Offer(offer) => Body::Offer {
            terms: required(offer.terms, "terms")?,
            answer_until: time(offer.answer_until_unix_ms)?,
        },
        WireBody::Accepted(choice) => {
            let accept = |it: v1::Acceptance| {
                Ok(Acceptance {
                    deal: it.deal.parse()?,
                    offer: it.offer.parse()?,
                    terms: required(it.terms, "terms")?,
                    heard_before: time(it.heard_before_unix_ms)?,
                })
            };
            let decline = |it: v1::DeclinedOffer| {
                Ok(Declined { offer: it.offer.parse()?, path: required(it.path, "path")? })
            };
            Body::Accepted {
                accepted: choice
                    .accepted
                    .into_iter()
                    .map(accept)
                    .collect::<Result<_, WireError>>()?,
                declined: choice
                    .declined
                    .into_iter()
                    .map(decline)
                    .collect::<Result<_, WireError>>()?,
            }
        }
        WireBody::Acknowledged(it) => {
            Body::Acknowledged { deal: it.deal.parse()?, terms: required(it.terms, "terms")? }
        }
        WireBody::Withdrawn(it) => Body::Withdrawn {
            offer: it.offer.parse()?,
            deal: it.deal.as_deref().map(str::parse).transpose()?,
            path: required(it.path, "path")?,
        },
    })
}

impl From<&DealTerms> for v1::DealTerms {
    fn from(DealTerms { window, path, watts, price }: &DealTerms) -> Self {
        Self {
            window: Some((*window).into()),
            path: Some(path.into()),
            watts: watts.0,
            price_mct: price.0,
        }
    }
}

impl TryFrom<v1::DealTerms> for DealTerms {
    type Error = WireError;

    fn try_from(wire: v1::DealTerms) -> Result<Self, WireError> {
        let (window, path) = (required(wire.window, "window")?, required(wire.path, "path")?);
        Ok(Self { window, path, watts: Watts(wire.watts), price: Price(wire.price_mct) })
    }
}

impl From<&Path> for v1::Path {
    fn from(path: &Path) -> Self {
        Self {
            groups: path.groups().iter().map(ToString::to_string).collect(),
            losses_bp: path.losses().iter().map(|loss| loss.basis_points().into()).collect(),
        }
    }
}

impl TryFrom<v1::Path> for Path {
    type Error = WireError;

    fn try_from(wire: v1::Path) -> Result<Self, WireError> {
        let groups = wire.groups.iter().map(|group| group.parse()).collect::<Result<_, _>>()?;
        let losses = wire.losses_bp.into_iter().map(Loss::new).collect::<Result<_, _>>()?;
        Ok(Self::new(groups, losses)?)
    }
}

impl From<Window> for v1::Window {
    fn from(window: Window) -> Self {
        let until_unix_ms = window.end().map(Timestamp::as_millisecond);
        Self { from_unix_ms: window.from().as_millisecond(), until_unix_ms }
    }
}

impl TryFrom<v1::Window> for Window {
    type Error = WireError;

    fn try_from(wire: v1::Window) -> Result<Self, WireError> {
        let (from, until) = (time(wire.from_unix_ms)?, wire.until_unix_ms.map(time).transpose()?);
        Ok(until.map_or(Ok(Self::onward(from)), |until| Self::new(from, until))?)
    }
}

fn time(unix_ms: i64) -> Result<Timestamp, WireError> {
    Timestamp::from_millisecond(unix_ms)
        .map_err(|_| WireError::Inconsistent("a time is out of range"))
}

#[cfg(test)]
mod tests {
    use prost::Message as _;

    use super::*;

    #[test]
    fn every_example_message_comes_back_from_the_wire_as_it_was() {
        let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples/winzent");
        let texts = folder
            .read_dir()
            .unwrap()
            .map(|entry| std::fs::read_to_string(entry.unwrap().path()).unwrap());
        let greeting = "{agents: ['A', 'B'], connections: [['A', 'B']], initialStates: {A: {messagingModule: [{type: 0}, {type: 3}]}}}";
        let mut types = std::collections::BTreeSet::new();
        for text in texts.chain([greeting.into()]) {
            for arrival in text.parse::<dezent_winzent_cases::Case>().unwrap().run().unwrap().trace
            {
                let bytes = v1::WinzentMessage::from(&arrival.message).encode_to_vec();
                let wire = v1::WinzentMessage::decode(&*bytes).unwrap();
                assert_eq!(Message::try_from(wire.clone()), Ok(arrival.message.clone()));
                assert!(Message::try_from(v1::WinzentMessage { ttl: 1_001, ..wire }).is_err());
                types.insert(arrival.message.body.number());
            }
        }
        assert_eq!(types.len(), 10);
    }
}
