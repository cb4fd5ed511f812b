//! What each token and each key is good for.

mod agents;
mod restore;

use std::collections::{BTreeMap, BTreeSet};

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use dezent_base::GroupName;
use dezent_market::Account;
use jiff::{SignedDuration, Timestamp};
use ring::rand::SystemRandom;
use serde::{Deserialize, Serialize};

use crate::{PublicKey, Token};

pub use self::restore::Revocation;

const MAX_GRANTS: usize = 1_000_000;
const MAX_SUBTREE: usize = 100_000;
/// For this long, the holder of an expired token is told so, and not that it is unknown.
const EXPIRED_KEPT: SignedDuration = SignedDuration::from_hours(30 * 24);

/// The secret of a join token. It has no `Debug` output, and only its hash is stored.
#[derive(Clone, Copy)]
pub struct Secret(pub [u8; Token::SECRET_LEN]);

impl Secret {
    /// None if the system has no randomness to give.
    pub fn generate() -> Option<Self> {
        ring::rand::generate(&SystemRandom::new()).ok().map(|random| Self(random.expose()))
    }

    fn hash(&self) -> String {
        URL_SAFE_NO_PAD.encode(ring::digest::digest(&ring::digest::SHA256, &self.0))
    }
}

impl std::fmt::Debug for Secret {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Secret(hidden)")
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    Agent {
        group: GroupName,
        accounts: BTreeSet<Account>,
    },
    /// Another group, `name`, that dials `group`.
    Neighbour {
        group: GroupName,
        name: GroupName,
    },
}

/// What kind of group a [`Role::Neighbour`] is.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Neighbour {
    /// It speaks for itself, for names that begin with its own and a slash, and for `subtree`.
    Child {
        subtree: BTreeSet<GroupName>,
    },
    Peer,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    /// Revoked, or its token expired unused.
    LockedOut,
    Invited,
    Enrolled,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum GrantError {
    #[error(
        "this server does not know the token, or it was revoked; ask the operator for a new one"
    )]
    UnknownToken,
    #[error(
        "the token has been used; ask the operator for a new one, and say so if it was not you"
    )]
    UsedToken,
    #[error("the token expired at {0}; ask the operator for a new one")]
    ExpiredToken(Timestamp),
    #[error("the server was restored from a backup, and the token waits for its operator's word")]
    HeldToken,
    #[error("this key is already enrolled; make a new one")]
    KeyInUse,
    #[error("no gateway trades for that member; `dezent member token --gateway NAME…` makes one")]
    NoGateway,
    #[error("a member was revoked at this gateway; it needs a new token to come back")]
    RevokedAtGateway,
    #[error("a gateway trades for at most {0} members")]
    GatewayFull(usize),
    #[error("\"{0}\" has not been added; add it first")]
    NoSuchNeighbour(GroupName),
    #[error("\"{0}\" is a peer and not a child, or the other way round; revoke it first")]
    OtherKind(GroupName),
    #[error("\"{home}\" already belongs to \"{owner}\"; revoke that first")]
    SubtreeTaken { home: GroupName, owner: GroupName },
    #[error(
        "the limit is {MAX_GRANTS} tokens and certificates, and {MAX_SUBTREE} groups per child"
    )]
    Full,
}

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Grants {
    /// By the hash of the token's secret.
    invitations: BTreeMap<String, Invitation>,
    certified: BTreeMap<PublicKey, Certified>,
    /// The `token_hash` of each of those, so that a stranger's guess costs no search.
    #[serde(default)]
    used_tokens: BTreeSet<String>,
    neighbours: BTreeMap<GroupName, BTreeMap<GroupName, Neighbour>>,
    /// Everybody whom the operator has entered, invited or revoked. They cannot come in plain text.
    secured_members: BTreeMap<GroupName, BTreeSet<Account>>,
    secured_groups: BTreeSet<GroupName>,
    /// Those secured members who never had a token, and so are not locked out either.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    without_agent: BTreeMap<GroupName, BTreeSet<Account>>,
    /// By the server's own group. They are kept for the sake of older copies of these grants.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    revoked: BTreeMap<GroupName, BTreeSet<Revocation>>,
    /// The tokens, and the certificates from them, that a backup has brought back.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    held: BTreeSet<String>,
    /// A backup does not know whom the operator has entered since, and its ledger has not told it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    holds_plain_text: bool,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
struct Invitation {
    role: Role,
    expires: Timestamp,
    /// Whether it was made to grow, however few members it has.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_gateway: bool,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
struct Certified {
    role: Role,
    token_hash: String,
    /// As its invitation had it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_gateway: bool,
}

impl Grants {
    /// Makes `secret` good for one certificate in `role`. A neighbour must have been admitted.
    pub fn invite(
        &mut self,
        secret: &Secret,
        role: Role,
        expires: Timestamp,
    ) -> Result<(), GrantError> {
        let revoked: usize = self.revoked.values().map(BTreeSet::len).sum();
        if self.invitations.len() + self.certified.len() + revoked >= MAX_GRANTS {
            return Err(GrantError::Full);
        }
        match &role {
            Role::Agent { group, accounts } => {
                self.secure(group, accounts);
            }
            Role::Neighbour { name, .. } => drop(self.secured_groups.insert(name.clone())),
        }
        self.invitations.insert(secret.hash(), Invitation { role, expires, is_gateway: false });
        Ok(())
    }

    /// Drops the tokens that expired unused long ago. Their members stay locked out.
    pub fn forget_expired(&mut self, now: Timestamp) {
        self.invitations.retain(|_, it| now.duration_since(it.expires) < EXPIRED_KEPT);
    }

    /// Why `secret` could not be redeemed for `key` now, if it could not.
    pub fn check_token(
        &self,
        secret: &Secret,
        key: &PublicKey,
        now: Timestamp,
    ) -> Result<(), GrantError> {
        self.invited_role(secret, now)?;
        // Enrolling somebody else's key would change what that key is taken for.
        if self.certified.contains_key(key) { Err(GrantError::KeyInUse) } else { Ok(()) }
    }

    /// What `secret` could be redeemed for now.
    pub fn invited_role(&self, secret: &Secret, now: Timestamp) -> Result<&Role, GrantError> {
        let hash = secret.hash();
        match self.invitations.get(&hash) {
            None if self.used_tokens.contains(&hash) => Err(GrantError::UsedToken),
            None => Err(GrantError::UnknownToken),
            Some(invitation) if invitation.expires <= now => {
                Err(GrantError::ExpiredToken(invitation.expires))
            }
            Some(_) if self.held.contains(&hash) => Err(GrantError::HeldToken),
            Some(invitation) => Ok(&invitation.role),
        }
    }

    /// Shortens the tokens that were made after `from` by a clock which was `ahead`.
    pub fn redate_tokens(&mut self, from: Timestamp, ahead: SignedDuration) {
        for Invitation { expires, .. } in
            self.invitations.values_mut().filter(|it| it.expires >= from)
        {
            *expires = expires.checked_sub(ahead).unwrap_or(*expires);
        }
    }

    /// Uses a token up, and gives its role to `key`. After an error, nothing has changed.
    pub fn redeem(
        &mut self,
        secret: &Secret,
        key: PublicKey,
        now: Timestamp,
    ) -> Result<(), GrantError> {
        self.check_token(secret, &key, now)?;
        if let Some((token_hash, Invitation { role, is_gateway, .. })) =
            self.invitations.remove_entry(&secret.hash())
        {
            self.used_tokens.insert(token_hash.clone());
            self.certified.insert(key, Certified { role, token_hash, is_gateway });
        }
        Ok(())
    }

    /// Records that `name` is a child or a peer of `group`. A known child's subtree grows.
    pub fn admit(
        &mut self,
        group: &GroupName,
        name: &GroupName,
        kind: Neighbour,
    ) -> Result<(), GrantError> {
        let merged = match (self.neighbour(group, name), kind) {
            (None, kind) | (Some(Neighbour::Peer), kind @ Neighbour::Peer) => kind,
            (Some(Neighbour::Child { subtree: known }), Neighbour::Child { subtree }) => {
                Neighbour::Child { subtree: known | &subtree }
            }
            _ => return Err(GrantError::OtherKind(name.clone())),
        };
        self.check_subtree(group, name, &merged)?;
        self.neighbours.entry(group.clone()).or_default().insert(name.clone(), merged);
        Ok(())
    }

    /// Takes a member out of every token and certificate. A gateway keeps its other members.
    pub fn revoke_member(&mut self, home: &GroupName, account: Account) {
        self.secure(home, &[account].into());
        let mut revoked = BTreeSet::new();
        self.retain(|token, role| match role {
            Role::Agent { group, accounts } if group == home => {
                if accounts.remove(&account) {
                    revoked.insert(Revocation::Member { token: token.into(), account });
                }
                !accounts.is_empty()
            }
            _ => true,
        });
        self.note_revoked(home, revoked);
    }

    pub fn revoke_neighbour(
        &mut self,
        group: &GroupName,
        name: &GroupName,
    ) -> Result<(), GrantError> {
        let known = self.neighbours.get_mut(group).and_then(|neighbours| neighbours.remove(name));
        known.ok_or_else(|| GrantError::NoSuchNeighbour(name.clone()))?;
        let its_role = Role::Neighbour { group: group.clone(), name: name.clone() };
        let mut revoked = BTreeSet::new();
        self.retain(|token, role| {
            if *role == its_role {
                revoked.insert(Revocation::Neighbour { token: token.into(), name: name.clone() });
            }
            *role != its_role
        });
        self.note_revoked(group, revoked);
        Ok(())
    }

    pub fn role(&self, key: &PublicKey) -> Option<&Role> {
        self.certified.get(key).map(|certified| &certified.role)
    }

    pub fn neighbour(&self, group: &GroupName, name: &GroupName) -> Option<&Neighbour> {
        self.neighbours.get(group)?.get(name)
    }

    pub fn neighbours(&self, group: &GroupName) -> impl Iterator<Item = (&GroupName, &Neighbour)> {
        self.neighbours.get(group).into_iter().flatten()
    }

    /// The standing of each member of `home` that ever had a token.
    pub fn member_standings(
        &self,
        home: &GroupName,
        now: Timestamp,
    ) -> BTreeMap<Account, Standing> {
        let secured = self.secured_members.get(home).into_iter().flatten();
        let never_invited = self.without_agent.get(home);
        let secured =
            secured.filter(|account| never_invited.is_none_or(|it| !it.contains(account)));
        let mut standings: BTreeMap<_, _> =
            secured.map(|&account| (account, Standing::LockedOut)).collect();
        for (role, standing) in self.standings(now) {
            if let Role::Agent { group, accounts } = role
                && group == home
            {
                standings.extend(accounts.iter().map(|&account| (account, standing)));
            }
        }
        standings
    }

    pub fn standing(&self, wanted: &Role, now: Timestamp) -> Standing {
        let held = self.standings(now).filter(|(role, _)| *role == wanted);
        held.map(|(_, standing)| standing).max().unwrap_or(Standing::LockedOut)
    }

    pub(crate) fn is_secured_member(&self, group: &GroupName, account: Account) -> bool {
        self.secured_members.get(group).is_some_and(|accounts| accounts.contains(&account))
    }

    pub(crate) fn has_secured_anybody(&self) -> bool {
        !self.secured_members.is_empty() || !self.secured_groups.is_empty()
    }

    pub(crate) fn is_secured_group(&self, name: &GroupName) -> bool {
        self.secured_groups.contains(name)
    }

    /// In rising order of standing.
    fn standings(&self, now: Timestamp) -> impl Iterator<Item = (&Role, Standing)> {
        let open = self.invitations.values().filter(move |invitation| now < invitation.expires);
        let enrolled =
            self.certified.values().map(|certified| (&certified.role, Standing::Enrolled));
        open.map(|invitation| (&invitation.role, Standing::Invited)).chain(enrolled)
    }

    /// `keeps` is given each token's hash and role.
    fn retain(&mut self, mut keeps: impl FnMut(&str, &mut Role) -> bool) {
        self.invitations.retain(|token, invitation| keeps(token, &mut invitation.role));
        self.certified.retain(|_, certified| {
            let is_kept = keeps(&certified.token_hash, &mut certified.role);
            if !is_kept {
                self.used_tokens.remove(&certified.token_hash);
            }
            is_kept
        });
    }

    /// No home group may have two children who speak for it.
    fn check_subtree(
        &self,
        group: &GroupName,
        name: &GroupName,
        kind: &Neighbour,
    ) -> Result<(), GrantError> {
        let taken = |home: &GroupName, owner: &GroupName| {
            Err(GrantError::SubtreeTaken { home: home.clone(), owner: owner.clone() })
        };
        if kind.homes(name).count() > MAX_SUBTREE {
            return Err(GrantError::Full);
        }
        if kind.speaks_for(name, group) || name == group {
            return taken(group, group);
        }
        for (other, its_kind) in self.neighbours(group).filter(|(other, _)| *other != name) {
            let mut contested = (kind.homes(name).filter(|home| its_kind.speaks_for(other, home)))
                .chain(its_kind.homes(other).filter(|home| kind.speaks_for(name, home)));
            if let Some(home) = contested.next() {
                return taken(home, other);
            }
        }
        Ok(())
    }
}

impl Neighbour {
    /// Whether the neighbour called `name` may send up the orders of `home`.
    pub(crate) fn speaks_for(&self, name: &GroupName, home: &GroupName) -> bool {
        let Self::Child { subtree } = self else { return false };
        let rest = home.as_str().strip_prefix(name.as_str());
        rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/')) || subtree.contains(home)
    }

    /// None for a peer.
    pub fn subtree(&self) -> Option<&BTreeSet<GroupName>> {
        match self {
            Self::Child { subtree } => Some(subtree),
            Self::Peer => None,
        }
    }

    fn homes<'a>(&'a self, name: &'a GroupName) -> impl Iterator<Item = &'a GroupName> {
        self.subtree().into_iter().flat_map(move |subtree| subtree.iter().chain([name]))
    }
}
