//! Bringing a roster and the ledger's copy of it together, when either may be the older.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use dezent_market::{Account, GroupName, MemberName};
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::{Membership, Meters, Roster, RosterError};

/// One group's members, as the ledger has them.
pub type Memberships = BTreeMap<Account, Membership>;

/// When a membership was entered and each of its values was last set, if that is known.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Origin {
    #[serde(skip_serializing_if = "Option::is_none")]
    entered: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    until_set: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    limit_set: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    meters_set: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bus_set: Option<Timestamp>,
    #[serde(skip_serializing_if = "BTreeSet::is_empty")]
    pub borrowed: BTreeSet<BorrowedAccount>,
}

/// After a restore, the member traded under an account that was somebody else's.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct BorrowedAccount {
    pub account: Account,
    pub from: Timestamp,
    /// Exclusive.
    pub until: Timestamp,
}

/// Whose value stands if neither is known to be the later.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Prefer {
    Roster,
    Ledger,
}

impl Origin {
    pub(super) fn is_unknown(&self) -> bool {
        *self == Self::default()
    }
}

impl Membership {
    /// Tells it from another that gets the same account and start, even once that is erased.
    #[must_use]
    pub fn entered_at(mut self, now: Timestamp) -> Self {
        self.origin.entered = Some(now);
        self
    }

    pub fn erase(&mut self) {
        (self.name, self.meters, self.limit, self.bus) = (None, Meters::default(), None, None);
    }

    /// The later of each value. Nobody who has left or is erased comes back.
    #[must_use]
    pub fn merged(&self, in_ledger: &Self, prefer: Prefer) -> Self {
        let (first, second) =
            if prefer == Prefer::Roster { (self, in_ledger) } else { (in_ledger, self) };
        let later = |set: fn(&Origin) -> Option<Timestamp>| {
            if set(&second.origin) > set(&first.origin) { second } else { first }
        };
        let (own, other) = (&first.origin, &second.origin);
        let mut merged = Self {
            name: first.name.clone(),
            since: first.since.min(second.since),
            until: later(|origin| origin.until_set).until.or(first.until).or(second.until),
            meters: later(|origin| origin.meters_set).meters.clone(),
            limit: later(|origin| origin.limit_set).limit,
            bus: later(|origin| origin.bus_set).bus.clone(),
            origin: Origin {
                entered: own.entered.min(other.entered),
                until_set: own.until_set.max(other.until_set),
                limit_set: own.limit_set.max(other.limit_set),
                meters_set: own.meters_set.max(other.meters_set),
                bus_set: own.bus_set.max(other.bus_set),
                borrowed: &own.borrowed | &other.borrowed,
            },
        };
        if first.name.is_none() || second.name.is_none() {
            merged.erase();
        }
        merged
    }

    fn is_same_member(&self, other: &Self) -> bool {
        let start = |it: &Self| (it.since.as_millisecond(), it.origin.entered);
        match (&self.name, &other.name) {
            (Some(_), None) | (None, Some(_)) => start(self) == start(other),
            (own, other) => own == other,
        }
    }
}

impl Roster {
    /// [`Self::update`] that notes when each value was set.
    pub fn amend(
        &mut self,
        group: &GroupName,
        name: &MemberName,
        now: Timestamp,
        change: impl FnOnce(&mut Membership),
    ) -> Result<Account, RosterError> {
        self.update(group, name, |member| {
            let before = member.clone();
            change(member);
            let Origin { until_set, limit_set, meters_set, bus_set, .. } = &mut member.origin;
            for (has_changed, set) in [
                (member.until != before.until, until_set),
                (member.limit != before.limit, limit_set),
                (member.meters != before.meters, meters_set),
                (member.bus != before.bus, bus_set),
            ] {
                if has_changed {
                    // Later than the last time, even if the clock has been set back.
                    let next =
                        set.and_then(|set| set.checked_add(SignedDuration::from_secs(1)).ok());
                    *set = next.max(Some(now));
                }
            }
        })
    }

    /// The accounts that are other members' in the ledger, or whose members have others there.
    pub fn reused_accounts(&self, group: &GroupName, in_ledger: &Memberships) -> Vec<Account> {
        let elsewhere = self.named_only_in(group, in_ledger);
        let is_reused = |(account, own): &(Account, &Membership)| match in_ledger.get(account) {
            Some(known) => !own.is_same_member(known),
            None => own.name.as_ref().is_some_and(|name| elsewhere.contains_key(name)),
        };
        self.members(group).filter(is_reused).map(|(account, _)| account).collect()
    }

    /// Takes over what is later in the ledger. After an error, nothing has changed.
    pub fn take_over(
        &mut self,
        group: &GroupName,
        in_ledger: &Memberships,
        prefer: Prefer,
    ) -> Result<(), RosterError> {
        if let Some(&account) = self.reused_accounts(group, in_ledger).first() {
            return Err(RosterError::AccountReused(group.clone(), account));
        }
        self.replace(group, self.memberships(group), in_ledger, prefer)
    }

    /// Moves the members of all reused accounts to their own, to which the periods that they
    /// `traded` in then count. Returns each old account with the new one.
    pub fn vacate_reused_accounts(
        &mut self,
        group: &GroupName,
        in_ledger: &Memberships,
        traded: Range<Timestamp>,
    ) -> Result<BTreeMap<Account, Account>, RosterError> {
        let (mut own, reused) = (self.memberships(group), self.reused_accounts(group, in_ledger));
        let last = own.keys().chain(in_ledger.keys()).max().map_or(0, |last| last.0);
        let mut free = (last..u32::MAX).map(|number| Account(number + 1));
        let elsewhere = self.named_only_in(group, in_ledger);
        let displaced: Vec<_> = reused.iter().filter_map(|from| own.remove_entry(from)).collect();

        let mut moves = BTreeMap::new();
        for (from, mut member) in displaced {
            let known = member.name.as_ref().and_then(|name| elsewhere.get(name)).copied();
            let to =
                known.or_else(|| free.next()).ok_or_else(|| RosterError::Full(group.clone()))?;
            if !in_ledger.contains_key(&from) {
                own.insert(from, Membership::erased(member.since));
            }
            let borrowed = BorrowedAccount { account: from, from: traded.start, until: traded.end };
            member.origin.borrowed.insert(borrowed);
            own.insert(to, member);
            moves.insert(from, to);
        }
        self.replace(group, own, in_ledger, Prefer::Roster).map(|()| moves)
    }

    fn memberships(&self, group: &GroupName) -> Memberships {
        self.members(group).map(|(account, member)| (account, member.clone())).collect()
    }

    /// The ledger's members whom this roster does not have under the same account.
    fn named_only_in<'a>(
        &self,
        group: &GroupName,
        in_ledger: &'a Memberships,
    ) -> BTreeMap<&'a MemberName, Account> {
        let strangers = in_ledger.iter().filter(|(account, known)| {
            self.get(group, **account).is_none_or(|own| !own.is_same_member(known))
        });
        strangers.filter_map(|(&account, known)| Some((known.name.as_ref()?, account))).collect()
    }

    /// From scratch, because two members may have swapped their meters.
    fn replace(
        &mut self,
        group: &GroupName,
        mut own: Memberships,
        in_ledger: &Memberships,
        prefer: Prefer,
    ) -> Result<(), RosterError> {
        for (&account, known) in in_ledger {
            let merged = own.get(&account).unwrap_or(known).merged(known, prefer);
            own.insert(account, merged);
        }
        let mut merged = Self::default();
        own.into_iter().try_for_each(|(account, member)| merged.put(group, account, member))?;
        self.groups.append(&mut merged.groups);
        Ok(())
    }
}
