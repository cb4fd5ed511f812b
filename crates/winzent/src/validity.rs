//! The bounds of a valid message.

use dezent_market::{Order, Price, Watts};

pub(crate) const MAX_ID_BYTES: usize = 64;
pub(crate) const MAX_SENDER_BYTES: usize = 256;
pub(crate) const MAX_TTL: u16 = 1_000;

/// What makes a message, or a part of one, invalid.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum MessageError {
    #[error("an id has 1 to {MAX_ID_BYTES} printable ASCII characters, and no spaces")]
    Id,
    #[error("a sender's id has 1 to {MAX_SENDER_BYTES} bytes")]
    Sender,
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
    #[error("the TTL and the hops may come to {MAX_TTL} at most")]
    Ttl,
    #[error("a message of type {0} must be an answer")]
    NoAnswer(u8),
    #[error("a message of type {0} must not be an answer")]
    IsAnswer(u8),
}

pub(crate) fn check_amounts(watts: Watts, price: Price) -> Result<(), MessageError> {
    ensure(watts > Watts::ZERO && watts <= Order::MAX_WATTS, MessageError::Power(watts))?;
    ensure(price.is_in_range(), MessageError::Price)
}

pub(crate) fn ensure(holds: bool, otherwise: MessageError) -> Result<(), MessageError> {
    if holds { Ok(()) } else { Err(otherwise) }
}
