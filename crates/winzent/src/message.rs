//! The ten messages.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use dezent_market::{GroupName, Order, Price, Watts};
use jiff::Timestamp;

use crate::{Path, Terms, Window};

const MAX_ID_BYTES: usize = 64;

/// Opaque, and unique among its sender's.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MessageId(Arc<str>);

impl MessageId {
    pub(crate) fn new(run: u64, count: u64) -> Self {
        Self(format!("{run:x}-{count:x}").into())
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for MessageId {
    type Err = MessageError;

    fn from_str(text: &str) -> Result<Self, MessageError> {
        let is_sound = (1..=MAX_ID_BYTES).contains(&text.len())
            && text.bytes().all(|byte| byte.is_ascii_graphic());
        if is_sound { Ok(Self(text.into())) } else { Err(MessageError::Id) }
    }
}

impl fmt::Display for MessageId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Message {
    /// It stays the same while the message is forwarded, and so does `sender`.
    pub id: MessageId,
    pub sender: GroupName,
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
    Offline(Window),
    Demand(Request),
    /// An answer to a demand, or without [`Message::reply`] a surplus that looks for takers.
    Offer {
        terms: Terms,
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
        terms: Terms,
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
    pub terms: Terms,
    /// The buyer knows the fate of all its deals with this seller that begin before this.
    pub heard_before: Timestamp,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Declined {
    pub offer: MessageId,
    pub path: Path,
}

/// What makes a message, or a part of one, invalid.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum MessageError {
    #[error("an id has 1 to {MAX_ID_BYTES} printable ASCII characters, and no spaces")]
    Id,
    #[error("a window must end after it begins")]
    EmptyWindow,
    #[error("the time to answer must end before the window begins")]
    AnswerTooLate,
    #[error("a power of {0} is out of range; use 1 W to 2 GW")]
    Power(Watts),
    #[error("a price is out of range; prices lie within ±10,000 ct/kWh")]
    Price,
    #[error("a loss of {0:?} % is out of range; use 0 to 99")]
    Loss(f64),
    #[error("a path names each group once, with a loss for each line, and suits its message")]
    Path,
    #[error("the TTL and the hops may come to {} at most", Message::MAX_TTL)]
    Ttl,
    #[error("a message of type {0} must be an answer")]
    NoAnswer(u8),
    #[error("a message of type {0} must not be an answer")]
    IsAnswer(u8),
}

impl Message {
    pub const MAX_TTL: u16 = 1_000;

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
            Body::Demand(Request { window, answer_until, watts, max_cost, path }) => {
                check_amounts(*watts, max_cost.unwrap_or_default())?;
                ensure(*answer_until < window.from(), MessageError::AnswerTooLate)?;
                ensure(*path.buyer() == self.sender, MessageError::Path)
            }
            Body::Offer { terms, answer_until } => {
                check_amounts(terms.watts, terms.price)?;
                ensure(*answer_until < terms.window.from(), MessageError::AnswerTooLate)?;
                self.check_path(terms.path.seller(), &terms.path, is_answer)
            }
            Body::Accepted { accepted, declined } => {
                for Acceptance { terms, .. } in accepted {
                    check_amounts(terms.watts.max(Watts(1)), terms.price)?;
                }
                let paths = accepted.iter().map(|it| &it.terms.path);
                let mut paths = paths.chain(declined.iter().map(|it| &it.path));
                paths.try_for_each(|path| self.check_path(path.buyer(), path, true))
            }
            Body::Acknowledged { terms, .. } => {
                check_amounts(terms.watts, terms.price)?;
                self.check_path(terms.path.seller(), &terms.path, true)
            }
            Body::Withdrawn { path, deal, .. } => {
                self.check_path(path.seller(), path, deal.is_some())
            }
            _ => Ok(()),
        }
    }

    fn check_path(
        &self,
        origin: &GroupName,
        path: &Path,
        is_whole: bool,
    ) -> Result<(), MessageError> {
        ensure(*origin == self.sender && (path.hops() > 0 || !is_whole), MessageError::Path)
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
            Self::Offline(_) => 4,
            Self::Demand(_) => 5,
            Self::Offer { .. } => 6,
            Self::Accepted { .. } => 7,
            Self::Acknowledged { .. } => 8,
            Self::Withdrawn { .. } => 9,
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

pub(crate) fn check_amounts(watts: Watts, price: Price) -> Result<(), MessageError> {
    ensure(watts > Watts::ZERO && watts <= Order::MAX_WATTS, MessageError::Power(watts))?;
    ensure(price.is_in_range(), MessageError::Price)
}

fn ensure(holds: bool, otherwise: MessageError) -> Result<(), MessageError> {
    if holds { Ok(()) } else { Err(otherwise) }
}
