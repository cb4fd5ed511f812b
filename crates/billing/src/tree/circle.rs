//! The groups that share one month's call, and reading their books a page of time at once.

use std::ops::Range;

use dezent_ledger::{Accounts, Transaction};
use dezent_market::Account;
use dezent_sharing::CallTree;
use jiff::Timestamp;

use super::Tree;
use crate::books::{Books, DirectionsInUse, Page};
use crate::history::kept_matches;
use crate::terms::BillingTerms;
use crate::times::{days, hull, overlap};
use crate::{Month, Result};

/// A page holds about this many days of all its members together, and at least one of each.
const MEMBER_DAYS: usize = 600;

/// Groups are known by their place in here.
#[derive(Debug)]
pub(crate) struct Circle<'a> {
    pub groups: Vec<&'a Books>,
    /// Each group's place in the [`Tree`].
    pub places: Vec<usize>,
    pub call: CallTree,
    pub root: usize,
    pub terms: &'a BillingTerms,
    /// For each group, whether a child of it has energy in this time that the circle does not see.
    pub hides_a_child: Vec<bool>,
    /// The time that is billed, within one month.
    pub range: Range<Timestamp>,
    /// As [`Tree::recalls`].
    pub recalls: bool,
}

/// One member, where the others matter only for its shares.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Focus {
    pub group: usize,
    pub account: Account,
}

/// Goes through a circle's time.
#[derive(Debug)]
pub(crate) struct Pager<'a> {
    circle: &'a Circle<'a>,
    focus: Option<Focus>,
    ranges: std::vec::IntoIter<Range<Timestamp>>,
    in_use: Vec<DirectionsInUse>,
}

impl Tree {
    /// The months of `range` in which any group has something on its books, cut to `range`.
    pub fn months(&self, place: usize, range: &Range<Timestamp>) -> Vec<(Month, Range<Timestamp>)> {
        let booked = hull(self.groups.iter().map(|books| books.calendar.booked.clone()));
        booked.map_or_else(Vec::new, |booked| self.groups[place].months(&overlap(range, &booked)))
    }

    /// The circle of the group at `place`, for a `range` within `month`.
    pub fn circle(&self, place: usize, month: Month, range: Range<Timestamp>) -> Circle<'_> {
        let root = self.root_in(place, month);
        let places = self.under(root, month);
        let within = |place: usize| places.binary_search(&place).ok();
        let call = CallTree::new(places.iter().map(|&place| {
            let books = &self.groups[place];
            let level = books.closed_month(month).map_or(books.group.level, |it| it.level);
            (level, self.parent_in(place, month).and_then(within))
        }));
        let mut hides_a_child = vec![false; places.len()];
        for (other, books) in self.groups.iter().enumerate() {
            if within(other).is_none() && !overlap(&books.calendar.booked, &range).is_empty() {
                self.lineage(other).filter_map(within).for_each(|it| hides_a_child[it] = true);
            }
        }
        Circle {
            groups: places.iter().map(|&place| &self.groups[place]).collect(),
            call,
            root: places.partition_point(|&place| place < root),
            terms: self.terms_in(root, month),
            hides_a_child,
            range,
            places,
            recalls: self.recalls,
        }
    }
}

impl<'a> Circle<'a> {
    /// A group by itself.
    pub fn alone(books: &'a Books, terms: &'a BillingTerms, range: Range<Timestamp>) -> Self {
        let call = CallTree::new([(books.group.level, None)]);
        let (groups, places, hides_a_child) = (vec![books], vec![0], vec![false]);
        Self { groups, places, call, root: 0, terms, hides_a_child, range, recalls: false }
    }

    /// For a member of the group that has `place` in the [`Tree`].
    pub fn focus(&self, place: usize, account: Account) -> Focus {
        Focus { group: self.places.partition_point(|&other| other < place), account }
    }

    pub fn pager(&'a self, focus: Option<Focus>) -> Pager<'a> {
        let members: usize = self.groups.iter().map(|books| books.members.len()).sum();
        let members = if self.recalls { 1 } else { members };
        let days = days(&self.range, &self.groups[self.root].calendar.zone);
        let fees = &self.terms.fees;
        let stretches = days.chunk_by(|a, b| fees.on(a.0) == fees.on(b.0));
        let pages = stretches.flat_map(|days| days.chunks((MEMBER_DAYS / members.max(1)).max(1)));
        let whole = |days: &[(_, Range<_>)]| days[0].1.start..days[days.len() - 1].1.end;
        let ranges: Vec<_> = pages.map(|days| overlap(&whole(days), &self.range)).collect();
        Pager { circle: self, focus, ranges: ranges.into_iter(), in_use: Vec::new() }
    }

    /// Whose books are needed of `group`, if any. Without readings nothing is shared.
    fn accounts(&self, group: usize, focus: Option<Focus>) -> Option<Accounts> {
        let is_read = |books: &&Books| !overlap(&books.calendar.read, &self.range).is_empty();
        match focus {
            Some(focus)
                if self.recalls
                    || !self.terms.billing.meter_call
                    || !self.groups.iter().any(is_read) =>
            {
                (focus.group == group).then_some(Accounts::One(focus.account))
            }
            _ => Some(Accounts::All),
        }
    }
}

impl Pager<'_> {
    /// A page for each group. The same fees hold all through it.
    pub async fn next(&mut self, transaction: &mut Transaction<'_>) -> Result<Option<Vec<Page>>> {
        let Some(range) = self.ranges.next() else { return Ok(None) };
        let mut pages = Vec::new();
        for (group, books) in self.circle.groups.iter().enumerate() {
            let accounts = self.circle.accounts(group, self.focus);
            if self.in_use.len() == group {
                let (time, accounts) = (&self.circle.range, accounts.unwrap_or(Accounts::None));
                self.in_use.push(books.directions_in_use(transaction, time, accounts).await?);
            }
            let (range, in_use) = (range.clone(), self.in_use[group].clone());
            let mut page = match accounts {
                Some(accounts) => books.page(transaction, range, accounts, in_use).await?,
                None => Page::empty(range),
            };
            if self.circle.recalls {
                page.matches =
                    kept_matches(transaction, &books.group.name, group, &page.range).await?;
            }
            pages.push(page);
        }
        Ok(Some(pages))
    }
}
