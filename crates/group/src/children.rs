//! The links to a group's children, and the reports that wait for their period to be cleared.

use std::collections::{BTreeMap, BTreeSet};

use dezent_market::{Book, FlowReport, GroupName, Period};

use crate::Refusal;

/// A second process under a child's name is noticed if it reports within this many periods.
const REMEMBERED_PERIODS: u64 = 8;

/// One connection of a child. The driver never uses an id twice.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LinkId(pub u64);

#[derive(Debug)]
pub(crate) enum Reported {
    Batch {
        book: Book,
        open: Vec<Period>,
        flow: Option<FlowReport>,
    },
    /// The child waits for "nothing filled".
    Refused,
    NotEscalating,
}

#[derive(Debug, Default)]
pub(crate) struct Children {
    /// A child may have several: a dead link can outlast the restart that replaced it.
    links: BTreeMap<LinkId, GroupName>,
    met: BTreeSet<GroupName>,
    reporters: BTreeMap<Period, BTreeMap<GroupName, LinkId>>,
    held: BTreeMap<Period, Held>,
}

#[derive(Debug, Default)]
struct Held {
    reports: BTreeMap<GroupName, Reported>,
    home_groups: BTreeSet<GroupName>,
    orders: usize,
}

impl Children {
    pub(crate) const MAX_LINKS: usize = 4_096;

    pub(crate) fn connect(&mut self, link: LinkId, child: GroupName) -> bool {
        let has_room = self.links.len() < Self::MAX_LINKS;
        if has_room {
            self.links.insert(link, child);
        }
        has_room
    }

    /// Whether this process meets `child` for the first time.
    pub(crate) fn meet(&mut self, child: &GroupName) -> bool {
        self.met.len() < Self::MAX_LINKS && self.met.insert(child.clone())
    }

    pub(crate) fn disconnect(&mut self, link: LinkId) {
        self.links.remove(&link);
    }

    pub(crate) fn name(&self, link: LinkId) -> Option<&GroupName> {
        self.links.get(&link)
    }

    pub(crate) fn links(&self) -> impl Iterator<Item = (LinkId, &GroupName)> {
        self.links.iter().map(|(&link, child)| (link, child))
    }

    /// Whether `link` may hear of `child`'s period. While the link that reported is open, any other
    /// may belong to a second process, which would book the same fills again.
    pub(crate) fn may_hear(&self, link: LinkId, child: &GroupName, period: Period) -> bool {
        let open = self.reporter(child, period).filter(|first| self.links.contains_key(first));
        open.is_none_or(|first| first == link)
    }

    /// The link over which `child` has reported for `period`, if it has.
    pub(crate) fn reporter(&self, child: &GroupName, period: Period) -> Option<LinkId> {
        self.reporters.get(&period)?.get(child).copied()
    }

    pub(crate) fn note_reporter(&mut self, child: GroupName, period: Period, link: LinkId) {
        self.reporters.entry(period).or_default().insert(child, link);
    }

    /// Whether `book` can join what is held for `period` in the book of `parent`.
    pub(crate) fn check_fit(
        &self,
        parent: &GroupName,
        period: Period,
        book: &Book,
    ) -> Result<(), Refusal> {
        let held = self.held.get(&period);
        let is_taken =
            |group| held.is_some_and(|held| held.home_groups.contains::<GroupName>(group));
        let clashes = book.groups().any(|(group, _)| group == parent || is_taken(group));
        // Half of the book is kept for the parent's own members.
        let orders = held.map_or(0, |held| held.orders) + book.entries().len();
        if clashes || orders > Book::MAX_ORDERS / 2 { Err(Refusal::DoNotFit) } else { Ok(()) }
    }

    pub(crate) fn hold(&mut self, child: GroupName, period: Period, reported: Reported) {
        let held = self.held.entry(period).or_default();
        if let Reported::Batch { book, .. } = &reported {
            held.home_groups.extend(book.groups().map(|(group, _)| group.clone()));
            held.orders += book.entries().len();
        }
        held.reports.insert(child, reported);
    }

    pub(crate) fn have_all_reported(&self, period: Period) -> bool {
        let held = self.held.get(&period);
        self.links.values().all(|child| held.is_some_and(|held| held.reports.contains_key(child)))
    }

    pub(crate) fn take(&mut self, period: Period) -> BTreeMap<GroupName, Reported> {
        self.held.remove(&period).unwrap_or_default().reports
    }

    /// Drops what can no longer be cleared, now that `gated` is the latest gated period.
    pub(crate) fn move_to(&mut self, gated: Period) {
        self.held.retain(|period, _| (gated..=gated.plus(1)).contains(period));
        self.reporters.retain(|&period, _| Self::is_remembered(period, gated));
    }

    pub(crate) fn is_remembered(period: Period, gated: Period) -> bool {
        period.0.abs_diff(gated.0) <= REMEMBERED_PERIODS
    }
}
