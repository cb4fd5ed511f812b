//! The ids of senders, and of their messages and deals.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use dezent_market::{GroupName, fingerprint};
use jiff::Timestamp;

use crate::validity::{MAX_ID_BYTES, MAX_SENDER_BYTES, MessageError};

/// Stands between the id of a deal and the rest of the id of its release.
const RELEASE_MARK: char = '~';

/// Stands for one node from one start to its end, and says nothing about it.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct SenderId(Arc<str>);

impl SenderId {
    /// The name goes into the hash, so that nodes which start together still differ.
    pub(crate) fn new(name: &GroupName, run: u64) -> Self {
        let name = name.as_str().bytes().map(u64::from);
        Self(format!("{:016x}", fingerprint([run].into_iter().chain(name))).into())
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for SenderId {
    type Err = MessageError;

    fn from_str(text: &str) -> Result<Self, MessageError> {
        let is_sound = (1..=MAX_SENDER_BYTES).contains(&text.len());
        if is_sound { Ok(Self(text.into())) } else { Err(MessageError::Sender) }
    }
}

/// Unique among its sender's.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MessageId(Arc<str>);

impl MessageId {
    pub(crate) fn new(run: u64, count: u64) -> Self {
        Self(format!("{run:x}-{count:x}").into())
    }

    /// The id for a release of this deal that begins at `from`.
    pub(crate) fn of_release(&self, from: Timestamp) -> Self {
        Self(format!("{self}{RELEASE_MARK}{:x}", from.as_millisecond()).into())
    }

    /// If this is the id of a release, that of the deal which it takes back.
    pub fn released(&self) -> Option<Self> {
        self.0.split_once(RELEASE_MARK).map(|(deal, _)| Self(deal.into()))
    }

    pub fn is_release(&self) -> bool {
        self.0.contains(RELEASE_MARK)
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
