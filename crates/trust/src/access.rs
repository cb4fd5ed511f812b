//! Every decision on who may do what.
//!
//! | | health, reflection | enrol | renew | trade, read | link | tie | admin |
//! |---|---|---|---|---|---|---|---|
//! | plain text, where it is off | from loopback | | | | | | |
//! | plain text, where it is on | yes | | | as who has only ever come so | as who never had a token | likewise | |
//! | TLS without a certificate | yes | yes | | | | | |
//! | agent | yes | yes | yes | its own members | | | |
//! | child | yes | yes | yes | | its own subtree | as itself | |
//! | peer | yes | yes | yes | | | as itself | |
//! | operator | yes | yes | | | the server's own groups | likewise | yes |

use dezent_base::{GroupName, Side, Watts};
use dezent_market::{Account, Order};

use crate::PublicKey;
use crate::{Grants, Neighbour, Role, Viewer};

/// What a connection has proved.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Caller {
    /// Plain text that the server takes for trade.
    TrustedPlainText,
    /// Any other plain text.
    PlainText {
        is_loopback: bool,
    },
    NoCertificate,
    /// A certificate of this server's authority.
    Key(PublicKey),
    Operator,
}

/// A service, as a whole.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Door {
    Public,
    Enrolment,
    Members,
    /// For other groups: children and peers.
    Groups,
    Admin,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Denied {
    #[error("this needs TLS and a certificate; join with a token from the operator")]
    PlainText,
    #[error(
        "this needs TLS and a certificate, because the operator has entered or revoked this member; \
         join with a token, which the operator prints with `dezent member token NAME`"
    )]
    SecuredMember,
    #[error("this needs a certificate; join with a token from the operator")]
    NoCertificate,
    #[error("the certificate has been revoked; ask the operator for a new join token")]
    Revoked,
    #[error(
        "the server was restored from a backup, and waits for its ledger or its operator's word"
    )]
    Held,
    #[error("this needs the operator's certificate")]
    NotOperator,
    /// The same whether the member exists or not, so that names cannot be probed.
    #[error("the certificate is not for this member, or has been revoked for it")]
    OtherMember,
    #[error("the certificate is not that of this parent's child")]
    OtherChild,
    #[error("the certificate is not that of this group's peer")]
    OtherPeer,
    #[error(
        "\"{home}\" is not in the subtree of \"{child}\"; the parent's operator can add it with \
         `dezent group extend`"
    )]
    OtherSubtree { child: GroupName, home: GroupName },
    #[error("orders to {side} {watts} exceed the member's connection limit of {limit}")]
    OverLimit { side: Side, watts: Watts, limit: Watts },
}

impl Denied {
    /// Whether the caller has failed to prove who it is, rather than lacks a right.
    pub fn is_unauthenticated(&self) -> bool {
        matches!(self, Self::PlainText | Self::SecuredMember | Self::NoCertificate | Self::Revoked)
    }
}

/// The first check of every call, before its message is read.
pub fn may_enter(grants: &Grants, caller: Caller, door: Door) -> Result<(), Denied> {
    match (door, caller) {
        (_, Caller::PlainText { is_loopback: false }) => Err(Denied::PlainText),
        (Door::Public, _) | (Door::Groups | Door::Admin, Caller::Operator) => Ok(()),
        (Door::Members, Caller::TrustedPlainText) if grants.holds_plain_text() => Err(Denied::Held),
        (Door::Members | Door::Groups, Caller::TrustedPlainText) => Ok(()),
        (_, Caller::PlainText { .. } | Caller::TrustedPlainText) => Err(Denied::PlainText),
        (Door::Enrolment, _) => Ok(()),
        (Door::Members, Caller::Operator) => Err(Denied::OtherMember),
        (door, caller) => match (door, role(grants, caller)?) {
            (Door::Members, Role::Agent { .. }) | (Door::Groups, Role::Neighbour { .. }) => Ok(()),
            (Door::Members, _) => Err(Denied::OtherMember),
            (Door::Groups, _) => Err(Denied::OtherChild),
            _ => Err(Denied::NotOperator),
        },
    }
}

/// The role of a caller's certificate.
pub fn role(grants: &Grants, caller: Caller) -> Result<&Role, Denied> {
    match caller {
        Caller::Key(key) if grants.is_held(&key) => Err(Denied::Held),
        Caller::Key(key) => grants.role(&key).ok_or(Denied::Revoked),
        _ => Err(Denied::NoCertificate),
    }
}

/// Whether `caller` may trade for a member and read its data.
pub fn may_act_for(
    grants: &Grants,
    caller: Caller,
    home: &GroupName,
    account: Account,
) -> Result<(), Denied> {
    if caller == Caller::TrustedPlainText {
        return if grants.is_secured_member(home, account) {
            Err(Denied::SecuredMember)
        } else {
            Ok(())
        };
    }
    match role(grants, caller)? {
        Role::Agent { group, accounts } if group == home && accounts.contains(&account) => Ok(()),
        _ => Err(Denied::OtherMember),
    }
}

/// Whether the holder of a genuine pass may still see the console.
pub fn may_view(grants: &Grants, viewer: &Viewer, takes_plain_text: bool) -> Result<(), Denied> {
    match viewer {
        Viewer::Operator | Viewer::Guest { .. } => Ok(()),
        Viewer::Member { key: None, .. } if !takes_plain_text => Err(Denied::PlainText),
        Viewer::Member { group, account, key } => {
            may_act_for(grants, key.map_or(Caller::TrustedPlainText, Caller::Key), group, *account)
        }
    }
}

/// Whether trusted plain text may see the operator's console: only while that shows nobody whom
/// plain text could not read anyway.
pub fn may_view_without_login(grants: &Grants) -> bool {
    !grants.has_secured_anybody()
}

/// Whether `caller` may link as `child` to `parent`, and send up the orders of `homes`.
/// `is_own` says whether this server runs `child` itself.
pub fn may_speak_for<'a>(
    grants: &Grants,
    caller: Caller,
    (parent, child): (&GroupName, &GroupName),
    is_own: bool,
    mut homes: impl Iterator<Item = &'a GroupName>,
) -> Result<(), Denied> {
    let kind = match caller {
        Caller::Operator => return if is_own { Ok(()) } else { Err(Denied::OtherChild) },
        Caller::TrustedPlainText if grants.is_secured_group(child) => {
            return Err(Denied::PlainText);
        }
        Caller::TrustedPlainText => {
            let is_spoken_for = |home: &GroupName| {
                grants.neighbours(parent).any(|(name, kind)| kind.speaks_for(name, home))
            };
            let trespasses = is_spoken_for(child) || homes.any(is_spoken_for);
            return if trespasses { Err(Denied::PlainText) } else { Ok(()) };
        }
        _ => match role(grants, caller)? {
            Role::Neighbour { group, name } if (group, name) == (parent, child) => {
                grants.neighbour(parent, child)
            }
            _ => None,
        },
    };
    let Some(kind @ Neighbour::Child { .. }) = kind else { return Err(Denied::OtherChild) };
    match homes.find(|home| !kind.speaks_for(child, home)) {
        Some(home) => Err(Denied::OtherSubtree { child: child.clone(), home: home.clone() }),
        None => Ok(()),
    }
}

/// Whether `caller` may negotiate as `peer` with `group`. `is_own` says whether this server runs
/// `peer` itself.
pub fn may_tie(
    grants: &Grants,
    caller: Caller,
    (group, peer): (&GroupName, &GroupName),
    is_own: bool,
) -> Result<(), Denied> {
    let is_peer = match caller {
        Caller::Operator => is_own,
        Caller::TrustedPlainText if grants.is_secured_group(peer) => return Err(Denied::PlainText),
        Caller::TrustedPlainText => true,
        _ => *role(grants, caller)? == Role::Neighbour { group: group.clone(), name: peer.clone() },
    };
    if is_peer { Ok(()) } else { Err(Denied::OtherPeer) }
}

/// Whether a member's orders, firm and flexible together, fit its connection in each direction.
pub fn may_order(limit: Option<Watts>, orders: &[Order]) -> Result<(), Denied> {
    let Some(limit) = limit else { return Ok(()) };
    for side in [Side::Buy, Side::Sell] {
        let watts = orders.iter().filter(|order| order.side() == side).map(Order::watts).sum();
        if watts > limit {
            return Err(Denied::OverLimit { side, watts, limit });
        }
    }
    Ok(())
}
