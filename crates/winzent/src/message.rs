//! The ten messages.

use dezent_market::{GroupName, Price, Watts};
use jiff::Timestamp;

use crate::validity::{MAX_TTL, check_amounts, ensure};
use crate::{DealTerms, MessageError, MessageId, Path, SenderId, Window};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Message {
    /// It stays the same while the message is forwarded, and so does `sender`.
    pub id: MessageId,
    pub sender: SenderId,
    pub sent: Timestamp,
    /// How many more links it may cross.
    pub ttl: u16,
    /// How many it has crossed.
    pub hops: u16,
    /// Set on an answer.
    pub reply: Option<Reply>,
    pub body: Body,
}

/// What an answer says of the message that it answers.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Reply {
    pub to: MessageId,
    pub sent: Timestamp,
    pub received: Timestamp,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Body {
    Null,
    EchoRequest,
    EchoReply,
    Online(Window),
    /// It names the group, so that others can tell which of their paths it lies on.
    Offline(GroupName, Window),
    Demand(Request),
    /// An answer to a demand, or without [`Message::reply`] a surplus that looks for takers.
    Offer {
        terms: DealTerms,
        answer_until: Timestamp,
    },
    /// Goes to every group that made an offer, and splits where their paths part.
    Accepted {
        accepted: Vec<Acceptance>,
        declined: Vec<Declined>,
    },
    /// The seller has made the deal, for these terms' watts.
    Acknowledged {
        deal: MessageId,
        terms: DealTerms,
    },
    Withdrawn {
        offer: MessageId,
        /// Set if this answers an acceptance.
        deal: Option<MessageId>,
        /// A path of one group withdraws a surplus, and spreads as that did.
        path: Path,
    },
}

/// A demand on its way.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Request {
    pub window: Window,
    pub answer_until: Timestamp,
    /// What is still wanted, as it would reach the buyer.
    pub watts: Watts,
    /// The most that the buyer pays for a kWh that reaches it.
    pub max_cost: Option<Price>,
    /// From the group that sent it on to the buyer.
    pub path: Path,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Acceptance {
    /// The buyer's name for the deal.
    pub deal: MessageId,
    pub offer: MessageId,
    /// A group on the way lowers the watts to what its links have room for, even to none.
    pub terms: DealTerms,
    /// The buyer knows the fate of all its deals with this seller that begin before this.
    pub heard_before: Timestamp,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Declined {
    pub offer: MessageId,
    pub path: Path,
}

impl Message {
    pub const MAX_TTL: u16 = MAX_TTL;

    pub fn check(&self) -> Result<(), MessageError> {
        if self.ttl.saturating_add(self.hops) > Self::MAX_TTL {
            return Err(MessageError::Ttl);
        }
        let (number, is_answer) = (self.body.number(), self.reply.is_some());
        match (number, is_answer) {
            (1 | 5, true) => return Err(MessageError::IsAnswer(number)),
            (2 | 7 | 8 | 9, false) => return Err(MessageError::NoAnswer(number)),
            _ => {}
        }
        match &self.body {
            Body::Demand(Request { window, answer_until, watts, max_cost, .. }) => {
                check_amounts(*watts, max_cost.unwrap_or_default())?;
                ensure(*answer_until < window.from(), MessageError::AnswerTooLate)
            }
            Body::Offer { terms, answer_until } => {
                check_amounts(terms.watts, terms.price)?;
                ensure(*answer_until < terms.window.from(), MessageError::AnswerTooLate)?;
                check_path(&terms.path, is_answer)
            }
            Body::Accepted { accepted, declined } => {
                for Acceptance { terms, .. } in accepted {
                    check_amounts(terms.watts.max(Watts(1)), terms.price)?;
                }
                let paths = accepted.iter().map(|it| &it.terms.path);
                let mut paths = paths.chain(declined.iter().map(|it| &it.path));
                paths.try_for_each(|path| check_path(path, true))
            }
            Body::Acknowledged { terms, .. } => {
                check_amounts(terms.watts, terms.price)?;
                check_path(&terms.path, true)
            }
            Body::Withdrawn { path, deal, .. } => check_path(path, deal.is_some()),
            _ => Ok(()),
        }
    }
}

impl Body {
    /// The papers' number for the type.
    pub fn number(&self) -> u8 {
        match self {
            Self::Null => 0,
            Self::EchoRequest => 1,
            Self::EchoReply => 2,
            Self::Online(_) => 3,
            Self::Offline(..) => 4,
            Self::Demand(_) => 5,
            Self::Offer { .. } => 6,
            Self::Accepted { .. } => 7,
            Self::Acknowledged { .. } => 8,
            Self::Withdrawn { .. } => 9,
        }
    }

    /// Whether it asks for a release, or answers one.
    pub(crate) fn is_about_release(&self) -> bool {
        match self {
            Self::Accepted { accepted, .. } => accepted.iter().any(|it| it.deal.is_release()),
            Self::Acknowledged { deal, .. } | Self::Withdrawn { deal: Some(deal), .. } => {
                deal.is_release()
            }
            _ => false,
        }
    }

    /// A word for the type, for traces and metrics.
    pub fn name(&self) -> &'static str {
        const NAMES: [&str; 10] = [
            "null",
            "echo_request",
            "echo_reply",
            "online",
            "offline",
            "demand",
            "offer",
            "accepted",
            "acknowledged",
            "withdrawn",
        ];
        NAMES[usize::from(self.number())]
    }
}

fn check_path(path: &Path, is_whole: bool) -> Result<(), MessageError> {
    ensure(path.hops() > 0 || !is_whole, MessageError::Path)
}
