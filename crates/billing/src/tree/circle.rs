//! The groups that share one month's call.

use std::ops::Range;

use dezent_market::Account;
use dezent_sharing::CallTree;
use jiff::Timestamp;

use super::Tree;
use crate::Month;
use crate::books::Books;
use crate::terms::BillingTerms;
use crate::times::{hull, overlap};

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
}
