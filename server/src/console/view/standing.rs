//! Why a member or a neighbouring group is not connected, so that a page can name it.

use std::collections::BTreeMap;

use dezent_journal::Membership;
use dezent_market::{Account, GroupName};
use dezent_trust::{Caller, Grants, Revocation, Role, Standing, access};
use jiff::Timestamp;
use serde::Serialize;

use crate::Config;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(in crate::console) enum Absence {
    NotBegun,
    Ended,
    /// It has a token that it has not used yet.
    Invited,
    /// It was revoked, or its token expired unused.
    LockedOut,
    NoAgent,
    /// It could be connected.
    Offline,
}

/// One group's members, as its tokens and certificates have them.
#[derive(Debug)]
pub(in crate::console) struct Absences<'a> {
    config: &'a Config,
    grants: &'a Grants,
    group: &'a GroupName,
    standings: BTreeMap<Account, Standing>,
    now: Timestamp,
}

impl<'a> Absences<'a> {
    pub(in crate::console) fn new(
        config: &'a Config,
        grants: &'a Grants,
        group: &'a GroupName,
        now: Timestamp,
    ) -> Self {
        Self { config, grants, group, standings: grants.member_standings(group, now), now }
    }

    pub(in crate::console) fn of(&self, account: Account, member: &Membership) -> Absence {
        let needs_token = || {
            access::may_act_for(self.grants, Caller::TrustedPlainText, self.group, account).is_err()
        };
        let is_unplayed = |name| self.config.without_agent.contains(&(self.group.clone(), name));
        match self.standings.get(&account) {
            _ if member.until.is_some_and(|until| until <= self.now) => Absence::Ended,
            _ if self.now < member.since => Absence::NotBegun,
            Some(&standing) => standing.into(),
            None if needs_token() || member.name.clone().is_some_and(is_unplayed) => {
                Absence::NoAgent
            }
            None => Absence::Offline,
        }
    }
}

impl Absence {
    /// For a child or a peer of `group` whose link is down.
    pub(super) fn of_neighbour(
        grants: &Grants,
        group: &GroupName,
        name: &GroupName,
        now: Timestamp,
    ) -> Self {
        if grants.neighbour(group, name).is_some() {
            let role = Role::Neighbour { group: group.clone(), name: name.clone() };
            return grants.standing(&role, now).into();
        }
        let is_its =
            |it: &Revocation| matches!(it, Revocation::Neighbour { name: its, .. } if its == name);
        if grants.revocations(group).iter().any(is_its) { Self::LockedOut } else { Self::Offline }
    }
}

impl From<Standing> for Absence {
    fn from(standing: Standing) -> Self {
        match standing {
            Standing::LockedOut => Self::LockedOut,
            Standing::Invited => Self::Invited,
            Standing::Enrolled => Self::Offline,
        }
    }
}
