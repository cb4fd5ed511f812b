//! Whom a server dials, and where it speaks plain text.

use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};

use dezent_market::GroupName;
use dezent_net::Credentials;
use dezent_trust::{Address, Caller};
use dezent_winzent::Line;

#[derive(Debug, Clone)]
pub struct Dial {
    pub own: GroupName,
    pub other: GroupName,
    /// None if this process runs the other group too.
    pub address: Option<Address>,
    /// None for a parent.
    pub tie: Option<Line>,
}

impl Dial {
    /// Whether `credentials` are those for this link.
    pub fn is_with(&self, credentials: &Credentials) -> bool {
        credentials.holder_group().as_ref() == Some(&self.own)
            && credentials.group().as_ref() == Some(&self.other)
    }
}

/// Where a server takes and sends plain text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum PlainText {
    Nowhere,
    OnLoopback,
    Anywhere,
}

impl PlainText {
    pub(crate) fn reaches(self, is_loopback: bool) -> bool {
        self == Self::Anywhere || self == Self::OnLoopback && is_loopback
    }

    pub(crate) fn caller(self, is_loopback: bool) -> Caller {
        if self.reaches(is_loopback) {
            Caller::TrustedPlainText
        } else {
            Caller::PlainText { is_loopback }
        }
    }
}

/// How this process reaches its own listener.
pub(crate) fn own_address(mut listening: SocketAddr) -> Address {
    if listening.ip().is_unspecified() {
        let is_v4 = listening.is_ipv4();
        listening.set_ip(if is_v4 {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    listening.into()
}
