//! Grants from a backup: taking back what was revoked or used since, and waiting until that is known.

use std::collections::{BTreeMap, BTreeSet};

use dezent_base::GroupName;
use dezent_market::Account;
use serde::{Deserialize, Serialize};

use super::{Grants, Role};
use crate::PublicKey;

/// Something that no longer gets in. It only ever takes rights away, so it can be kept in a ledger
/// that others write to as well. Tokens go by their hashes, and certificates by their tokens'.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Revocation {
    UsedToken(String),
    Member { token: String, account: Account },
    Neighbour { token: String, name: GroupName },
    PlainTextMember(Account),
    PlainTextGroup(GroupName),
}

impl Grants {
    /// All that concern `group`.
    pub fn revocations(&self, group: &GroupName) -> BTreeSet<Revocation> {
        let certified = self.certified.values().filter(|it| it.role.group() == group);
        let used = certified.map(|it| Revocation::UsedToken(it.token_hash.clone()));
        let members = self.secured_members.get(group).into_iter().flatten().copied();
        let neighbours = self.neighbours(group).map(|(name, _)| name.clone());
        (self.revoked.get(group).into_iter().flatten().cloned().chain(used))
            .chain(members.map(Revocation::PlainTextMember))
            .chain(neighbours.map(Revocation::PlainTextGroup))
            .collect()
    }

    /// Applies revocations of `group` that were made elsewhere, and keeps them.
    pub fn take_over(&mut self, group: &GroupName, news: BTreeSet<Revocation>) {
        let is_spent = |token: &String| news.contains(&Revocation::UsedToken(token.clone()));
        let spent = self
            .invitations
            .extract_if(.., |token, it| it.role.group() == group && is_spent(token));
        self.used_tokens.extend(spent.map(|(token, _)| token));

        let mut left = BTreeSet::new();
        self.retain(|token, role| match role {
            _ if role.group() != group => true,
            Role::Agent { accounts, .. } => {
                accounts.retain(|&account| {
                    !news.contains(&Revocation::Member { token: token.into(), account })
                });
                !accounts.is_empty()
            }
            Role::Neighbour { name, .. } => {
                let revocation = Revocation::Neighbour { token: token.into(), name: name.clone() };
                left.extend(news.contains(&revocation).then(|| name.clone()));
                !news.contains(&revocation)
            }
        });
        // One that was added again since keeps its place.
        left.retain(|name| {
            let role = Role::Neighbour { group: group.clone(), name: name.clone() };
            self.roles().all(|(_, held)| *held != role)
        });
        if let Some(neighbours) = self.neighbours.get_mut(group) {
            neighbours.retain(|name, _| !left.contains(name));
        }

        for revocation in &news {
            match revocation {
                Revocation::UsedToken(_) => {}
                Revocation::Member { account, .. } | Revocation::PlainTextMember(account) => {
                    self.secured_members.entry(group.clone()).or_default().insert(*account);
                }
                Revocation::Neighbour { name, .. } | Revocation::PlainTextGroup(name) => {
                    self.secured_groups.insert(name.clone());
                }
            }
        }
        self.note_revoked(group, news);
    }

    /// Makes every present token and certificate wait for [`Self::release`].
    pub fn hold(&mut self) {
        self.held = self.roles().map(|(token, _)| token.clone()).collect();
    }

    pub fn release(&mut self) {
        self.held.clear();
        self.release_plain_text();
    }

    /// Makes agents in plain text wait, since any name may be that of a member without an agent.
    pub fn hold_plain_text(&mut self) {
        self.holds_plain_text = true;
    }

    pub fn release_plain_text(&mut self) {
        self.holds_plain_text = false;
    }

    pub fn holds_plain_text(&self) -> bool {
        self.holds_plain_text
    }

    pub fn holds_any(&self) -> bool {
        !self.held.is_empty() || self.holds_plain_text
    }

    /// Follows members of `home` from their old accounts to their new ones.
    pub fn renumber(&mut self, home: &GroupName, moves: &BTreeMap<Account, Account>) {
        let moved = |account: &Account| *moves.get(account).unwrap_or(account);
        if let Some(secured) = self.secured_members.get_mut(home) {
            secured.extend(secured.iter().map(moved).collect::<Vec<_>>());
        }
        self.retain(|_, role| {
            if let Role::Agent { group, accounts } = role
                && group == home
            {
                *accounts = accounts.iter().map(moved).collect();
            }
            true
        });
    }

    pub(crate) fn is_held(&self, key: &PublicKey) -> bool {
        self.certified.get(key).is_some_and(|certified| self.held.contains(&certified.token_hash))
    }

    pub(super) fn note_revoked(&mut self, group: &GroupName, revocations: BTreeSet<Revocation>) {
        if !revocations.is_empty() {
            self.revoked.entry(group.clone()).or_default().extend(revocations);
        }
    }

    /// Of all tokens and certificates, each with its token's hash.
    fn roles(&self) -> impl Iterator<Item = (&String, &Role)> {
        let invited = self.invitations.iter().map(|(token, invitation)| (token, &invitation.role));
        invited.chain(self.certified.values().map(|it| (&it.token_hash, &it.role)))
    }
}

impl Role {
    /// The server's group that its holder may dial.
    pub fn group(&self) -> &GroupName {
        let (Self::Agent { group, .. } | Self::Neighbour { group, .. }) = self;
        group
    }
}
