//! Which member has which account. Names stay out of the journal, which can never be edited.

mod bus;
mod file;
mod merge;
mod meters;

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;

use dezent_base::MeterId;
use dezent_market::{Account, GroupName, MemberName, Watts};
use jiff::Timestamp;

pub use self::bus::BusName;
pub use self::merge::{BorrowedAccount, Memberships, Origin, Prefer};
pub use self::meters::{FormerMeters, MeterSpell, Meters, meter_key};
use crate::JournalError;

/// One customer's time at one connection point. A new tenant is a new membership.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Membership {
    /// None once the member's data is erased.
    pub name: Option<MemberName>,
    pub since: Timestamp,
    /// Exclusive.
    pub until: Option<Timestamp>,
    pub meters: Meters,
    /// The most that the member may order in either direction.
    pub limit: Option<Watts>,
    pub bus: Option<BusName>,
    pub origin: Origin,
}

impl Membership {
    pub fn new(name: MemberName, since: Timestamp) -> Self {
        Self { name: Some(name), ..Self::erased(since) }
    }

    /// Keeps an account's number from being used again.
    pub fn erased(since: Timestamp) -> Self {
        let (meters, origin) = (Meters::default(), Origin::default());
        Self { name: None, since, until: None, meters, limit: None, bus: None, origin }
    }

    pub fn is_active(&self, at: Timestamp) -> bool {
        self.name.is_some() && self.since <= at && self.until.is_none_or(|until| at < until)
    }

    /// When the member has the meter with this [`meter_key`].
    fn times_with<'a>(&'a self, key: &'a str) -> impl Iterator<Item = Range<Timestamp>> + 'a {
        let has_it =
            move |spell: &MeterSpell| spell.ids.iter().any(|id| meter_key(id.as_str()) == key);
        let until = self.until.unwrap_or(Timestamp::MAX);
        let spells = self.meters.spells().filter(has_it);
        spells.map(move |spell| spell.during.start.max(self.since)..spell.during.end.min(until))
    }

    fn shares_meter(&self, other: &Self, key: &str) -> bool {
        self.times_with(key).any(|own| {
            other
                .times_with(key)
                .any(|theirs| own.start.max(theirs.start) < own.end.min(theirs.end))
        })
    }
}

#[derive(Debug, thiserror::Error)]
pub enum RosterError {
    #[error(transparent)]
    File(#[from] JournalError),
    #[error("{} is damaged: {cause}; restore it from a backup", path.display())]
    Damaged { path: PathBuf, cause: String },
    #[error("{} holds at most {} MiB of members", .0.display(), file::MAX_MIB)]
    TooLarge(PathBuf),
    #[error("group \"{0}\" has {max} members, which is the limit", max = Roster::MAX_MEMBERS)]
    Full(GroupName),
    #[error("group \"{0}\" has or had a member \"{1}\"; choose another name")]
    NameTaken(GroupName, MemberName),
    #[error("group \"{0}\" has no member \"{1}\"")]
    NoSuchMember(GroupName, MemberName),
    #[error(
        "the meter \"{0}\" belongs to \"{1}\" at that time; end that membership first, or give the date of the change with --at"
    )]
    MeterTaken(MeterId, MemberName),
    #[error("a member has at most {} meters", Roster::MAX_METERS)]
    TooManyMeters,
    #[error("a member's meters change at most {} times", Roster::MAX_METER_CHANGES)]
    TooManyMeterChanges,
    #[error("a membership cannot end before it begins")]
    EndsBeforeStart,
    #[error(
        "account {1} of group \"{0}\" was given to a new member after a restore, and the ledger has \
         it for another; restart the server, which gives the new member an account of its own"
    )]
    AccountReused(GroupName, Account),
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Roster {
    groups: BTreeMap<GroupName, GroupRoster>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
struct GroupRoster {
    /// Nobody is ever taken out, so no number is used twice.
    members: BTreeMap<Account, Membership>,
    accounts: BTreeMap<MemberName, Account>,
    /// By [`meter_key`].
    meter_users: BTreeMap<String, Vec<Account>>,
}

impl Roster {
    /// Per group, former members included.
    pub const MAX_MEMBERS: usize = 300_000;
    /// Per member.
    pub const MAX_METERS: usize = 16;
    /// Per member.
    pub const MAX_METER_CHANGES: usize = 100;

    pub fn groups(&self) -> impl Iterator<Item = &GroupName> {
        self.groups.keys()
    }

    /// In account order, former members included.
    pub fn members(&self, group: &GroupName) -> impl Iterator<Item = (Account, &Membership)> {
        let members = self.groups.get(group).into_iter().flat_map(|roster| &roster.members);
        members.map(|(&account, membership)| (account, membership))
    }

    pub fn get(&self, group: &GroupName, account: Account) -> Option<&Membership> {
        self.groups.get(group)?.members.get(&account)
    }

    pub fn find(
        &self,
        group: &GroupName,
        name: &MemberName,
    ) -> Result<(Account, &Membership), RosterError> {
        let accounts = self.groups.get(group).map(|roster| &roster.accounts);
        let account =
            accounts.and_then(|all| all.get(name).or_else(|| all.get(&name.normalised())));
        account
            .and_then(|&account| Some((account, self.get(group, account)?)))
            .ok_or_else(|| RosterError::NoSuchMember(group.clone(), name.clone()))
    }

    /// Opens an account. Save the roster before the member trades.
    pub fn add(&mut self, group: &GroupName, member: Membership) -> Result<Account, RosterError> {
        let members = &self.groups.entry(group.clone()).or_default().members;
        let account = match members.keys().next_back() {
            None => Some(Account::FIRST_MEMBER),
            Some(last) => last.0.checked_add(1).map(Account),
        };
        let account = account.filter(|_| members.len() < Self::MAX_MEMBERS);
        let account = account.ok_or_else(|| RosterError::Full(group.clone()))?;
        self.put(group, account, member)?;
        Ok(account)
    }

    /// Changes a membership. After an error it is as it was.
    pub fn update(
        &mut self,
        group: &GroupName,
        name: &MemberName,
        change: impl FnOnce(&mut Membership),
    ) -> Result<Account, RosterError> {
        let (account, mut member) =
            self.find(group, name).map(|(a, member)| (a, member.clone()))?;
        change(&mut member);
        self.put(group, account, member)?;
        Ok(account)
    }

    fn put(
        &mut self,
        group: &GroupName,
        account: Account,
        member: Membership,
    ) -> Result<(), RosterError> {
        let roster = self.groups.entry(group.clone()).or_default();
        roster.check(group, account, &member)?;
        if let Some(old) = roster.members.remove(&account) {
            old.name.and_then(|name| roster.accounts.remove(&name));
            for meter in old.meters.all() {
                let users = roster.meter_users.entry(meter_key(meter.as_str())).or_default();
                users.retain(|&user| user != account);
            }
            roster.meter_users.retain(|_, users| !users.is_empty());
        }
        roster.accounts.extend(member.name.clone().map(|name| (name, account)));
        for meter in member.meters.all() {
            roster.meter_users.entry(meter_key(meter.as_str())).or_default().push(account);
        }
        roster.members.insert(account, member);
        Ok(())
    }
}

impl GroupRoster {
    fn check(
        &self,
        group: &GroupName,
        account: Account,
        member: &Membership,
    ) -> Result<(), RosterError> {
        if let Some(name) = &member.name
            && self.accounts.get(name).is_some_and(|&holder| holder != account)
        {
            return Err(RosterError::NameTaken(group.clone(), name.clone()));
        }
        if member.until.is_some_and(|until| until < member.since) {
            return Err(RosterError::EndsBeforeStart);
        }
        if member.meters.present.len() > Roster::MAX_METERS {
            return Err(RosterError::TooManyMeters);
        }
        if member.meters.former.len() > Roster::MAX_METER_CHANGES {
            return Err(RosterError::TooManyMeterChanges);
        }
        for meter in member.meters.all() {
            let key = meter_key(meter.as_str());
            let users = self.meter_users.get(&key).into_iter().flatten();
            let others = users.filter(|&&user| user != account).map(|user| &self.members[user]);
            if let Some(rival) =
                others.filter(|other| other.shares_meter(member, &key)).find_map(|m| m.name.clone())
            {
                return Err(RosterError::MeterTaken(meter.clone(), rival));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_meter_passes_to_the_next_tenant_only_after_the_last_has_left() {
        let (group, old): (GroupName, MemberName) =
            ("north".parse().unwrap(), "old".parse().unwrap());
        let tenant = |name: &str, second| {
            let since = Timestamp::from_second(second).unwrap();
            let meters =
                vec![if name == "old" { "DE001" } else { "de-001" }.parse().unwrap()].into();
            Membership { meters, ..Membership::new(name.parse().unwrap(), since) }
        };
        let mut roster = Roster::default();
        roster.add(&group, tenant("old", 0)).unwrap();
        assert!(matches!(roster.add(&group, tenant("new", 9)), Err(RosterError::MeterTaken(..))));

        roster.update(&group, &old, |old| old.until = Timestamp::from_second(9).ok()).unwrap();
        assert!(matches!(roster.add(&group, tenant("old", 9)), Err(RosterError::NameTaken(..))));
        assert_eq!(roster.add(&group, tenant("new", 9)).unwrap(), Account(17));
    }
}
