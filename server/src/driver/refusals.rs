//! The links that a group has just refused, or been refused, for `status` and `check` to show.

use std::collections::BTreeMap;
use std::time::Duration;

use dezent_group::Now;
use dezent_market::GroupName;

/// Whoever is refused dials again well within this time.
const KEPT_FOR: Duration = Duration::from_secs(10);
const MOST: usize = 64;

/// By the group at the other end: when, on the steady clock, and why.
#[derive(Debug, Default)]
pub(crate) struct Refusals(BTreeMap<GroupName, (Duration, String)>);

impl Refusals {
    /// Returns whether this is news.
    pub(crate) fn note(&mut self, now: Now, other: GroupName, cause: &str) -> bool {
        self.0.retain(|_, (at, _)| now.steady < *at + KEPT_FOR);
        let has_room = self.0.len() < MOST || self.0.contains_key(&other);
        has_room && self.0.insert(other, (now.steady, cause.into())).is_none_or(|it| it.1 != cause)
    }

    pub(crate) fn forget(&mut self, other: &GroupName) {
        self.0.remove(other);
    }

    pub(super) fn at(&self, now: Now) -> impl Iterator<Item = (GroupName, String)> {
        let recent = self.0.iter().filter(move |(_, (at, _))| now.steady < *at + KEPT_FOR);
        recent.map(|(other, (_, cause))| (other.clone(), cause.clone()))
    }
}
