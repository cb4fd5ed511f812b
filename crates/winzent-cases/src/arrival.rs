//! One line of a trace.

use dezent_market::GroupName;
use dezent_winzent::Message;
use jiff::SignedDuration;

/// A message that has crossed a connection.
#[derive(Debug, Clone)]
pub struct Arrival {
    pub since_start: SignedDuration,
    pub from: GroupName,
    pub to: GroupName,
    pub message: Message,
    /// False if the receiver had seen it before, and discarded it.
    pub is_new: bool,
}
