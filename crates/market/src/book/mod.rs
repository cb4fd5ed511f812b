//! A period's orders, in member order.

mod leftovers;

use std::fmt;
use std::ops::Range;

use crate::{GroupName, Order, Side, Slot, fingerprint};

/// A member's number in its home group. Numbers are never reused.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub struct Account(pub u32);

impl Account {
    /// Holds what the group has bought and sold by Winzent.
    pub const BRIDGE: Self = Self(2);
    /// Lower numbers are kept for the group's own accounts.
    pub const FIRST_MEMBER: Self = Self(16);
}

impl fmt::Display for Account {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Entry {
    pub account: Account,
    pub order: Order,
}

impl Entry {
    fn words(&self) -> [u64; 3] {
        let pair = |high: u32, low: u32| u64::from(high) << 32 | u64::from(low);
        let Self { account, order } = self;
        let limit = order.limit().map_or(i32::MIN, |limit| limit.0);
        [
            pair(account.0, order.watts().0 as u32),
            pair(order.opening().0.cast_unsigned(), limit.cast_unsigned()),
            pair((order.side() == Side::Sell).into(), order.concession().basis_points().into()),
        ]
    }
}

/// What identifies an order at every level. Member order is the order of these keys.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct OrderKey {
    pub group: GroupName,
    pub account: Account,
    pub slot: Slot,
}

/// The orders of one home group within a book.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Section {
    pub group: GroupName,
    /// Positions in [`Book::entries`].
    pub range: Range<usize>,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BookError {
    #[error("the orders of group \"{0}\" come twice or out of name order")]
    SectionOutOfOrder(GroupName),
    #[error("the orders of group \"{0}\" repeat a slot or are out of account order")]
    EntryOutOfOrder(GroupName),
    #[error("a book holds at most {} orders", Book::MAX_ORDERS)]
    TooLarge,
}

/// Orders with distinct keys, sorted by key. Contracts and fills name them by position.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Book {
    entries: Vec<Entry>,
    sections: Vec<Section>,
}

impl Book {
    pub const MAX_ORDERS: usize = 2_000_000;

    /// Appends one home group's orders. Groups come in name order, and orders in account and
    /// slot order. A group without orders leaves no section, and an error leaves the book as it
    /// was.
    pub fn push_section(
        &mut self,
        group: &GroupName,
        entries: impl IntoIterator<Item = Entry>,
    ) -> Result<(), BookError> {
        if self.sections.last().is_some_and(|last| last.group >= *group) {
            return Err(BookError::SectionOutOfOrder(group.clone()));
        }
        let start = self.entries.len();
        let entries = entries.into_iter().take(Self::MAX_ORDERS + 1 - start);
        self.entries.reserve(entries.size_hint().0);
        // `extend` would pass each entry of a filter through memory.
        entries.for_each(|entry| self.entries.push(entry));
        let key = |entry: &Entry| (entry.account, entry.order.slot());
        let fault = if self.entries.len() > Self::MAX_ORDERS {
            BookError::TooLarge
        } else if !self.entries[start..].is_sorted_by(|a, b| key(a) < key(b)) {
            BookError::EntryOutOfOrder(group.clone())
        } else {
            self.close_section(group, start);
            return Ok(());
        };
        self.entries.truncate(start);
        Err(fault)
    }

    /// Puts `entry` before all of `group`'s orders, which must have higher accounts. An error
    /// leaves the book as it was.
    pub fn insert_first(&mut self, group: &GroupName, entry: Entry) -> Result<(), BookError> {
        let place = self.sections.partition_point(|section| section.group < *group);
        let next = self.sections.get(place);
        let start = next.map_or(self.entries.len(), |section| section.range.start);
        if self.entries.len() == Self::MAX_ORDERS {
            return Err(BookError::TooLarge);
        } else if next.is_none_or(|section| section.group != *group) {
            self.sections.insert(place, Section { group: group.clone(), range: start..start });
        } else if self.entries[start].account <= entry.account {
            return Err(BookError::EntryOutOfOrder(group.clone()));
        }
        self.entries.insert(start, entry);
        self.sections[place].range.end += 1;
        for Section { range, .. } in &mut self.sections[place + 1..] {
            *range = range.start + 1..range.end + 1;
        }
        Ok(())
    }

    /// Joins a group's own orders and its children's leftovers. No home group may be in two.
    pub fn merge<'a>(parts: impl IntoIterator<Item = &'a Self>) -> Result<Self, BookError> {
        let mut book = Self::default();
        book.set_to_merged(parts)?;
        Ok(book)
    }

    /// [`Self::merge`] into this book's memory.
    pub fn set_to_merged<'a>(
        &mut self,
        parts: impl IntoIterator<Item = &'a Self>,
    ) -> Result<(), BookError> {
        let mut sections: Vec<_> = parts.into_iter().flat_map(Self::groups).collect();
        sections.sort_unstable_by_key(|(group, _)| *group);
        if let Some(twice) = sections.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(BookError::SectionOutOfOrder(twice[0].0.clone()));
        }
        let orders = sections.iter().map(|(_, entries)| entries.len()).sum();
        if orders > Self::MAX_ORDERS {
            return Err(BookError::TooLarge);
        }
        self.clear();
        self.entries.reserve(orders);
        for (group, entries) in sections {
            let start = self.entries.len();
            self.entries.extend_from_slice(entries);
            self.close_section(group, start);
        }
        Ok(())
    }

    /// Empties the book and keeps its memory.
    pub fn clear(&mut self) {
        self.entries.clear();
        self.sections.clear();
    }

    #[inline]
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn sections(&self) -> &[Section] {
        &self.sections
    }

    /// Each home group with its orders.
    pub fn groups(&self) -> impl Iterator<Item = (&GroupName, &[Entry])> {
        self.sections.iter().map(|section| (&section.group, &self.entries[section.range.clone()]))
    }

    /// The positions of one home group's orders; empty if it has none here.
    pub fn range_of(&self, group: &GroupName) -> Range<usize> {
        let found = self.sections.binary_search_by(|section| section.group.cmp(group));
        found.map_or(0..0, |found| self.sections[found].range.clone())
    }

    pub fn key(&self, position: usize) -> Option<OrderKey> {
        let Entry { account, order } = *self.entries.get(position)?;
        let section = self.sections.partition_point(|section| section.range.end <= position);
        Some(OrderKey { group: self.sections[section].group.clone(), account, slot: order.slot() })
    }

    /// A hash by which a parent and a child tell that they speak of the same orders.
    pub fn fingerprint(&self) -> u64 {
        fingerprint(self.groups().flat_map(|(group, entries)| {
            let name = group.as_str().bytes().map(u64::from);
            name.chain([entries.len() as u64]).chain(entries.iter().flat_map(Entry::words))
        }))
    }

    fn close_section(&mut self, group: &GroupName, start: usize) {
        if self.entries.len() > start {
            self.sections.push(Section { group: group.clone(), range: start..self.entries.len() });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Concession, Price, Watts};

    fn name(name: &str) -> GroupName {
        name.parse().unwrap()
    }

    fn entry(account: u32) -> Entry {
        let order = Order::firm(Side::Buy, Watts(1), Price(0), Concession::FULL).unwrap();
        Entry { account: Account(account), order }
    }

    fn book(sections: &[(&str, u32)]) -> Book {
        let mut book = Book::default();
        for &(group, account) in sections {
            book.push_section(&name(group), [entry(account)]).unwrap();
        }
        book
    }

    #[test]
    fn merging_interleaves_home_groups_by_name() {
        let merged = Book::merge([&book(&[("a", 3), ("c", 1)]), &book(&[("b", 2)])]).unwrap();
        assert_eq!(merged, book(&[("a", 3), ("b", 2), ("c", 1)]));
        assert_eq!(merged.range_of(&name("b")), 1..2);
        assert_eq!(merged.key(2).unwrap().group, name("c"));
    }

    #[test]
    fn an_order_can_be_put_before_a_groups_others() {
        let mut grown = book(&[("a", 3), ("c", 3)]);
        grown.insert_first(&name("b"), entry(2)).unwrap();
        assert_eq!(grown, book(&[("a", 3), ("b", 2), ("c", 3)]));
        grown.insert_first(&name("a"), entry(2)).unwrap();
        assert_eq!(["a", "b", "c"].map(|it| grown.range_of(&name(it))), [0..2, 2..3, 3..4]);
        assert!(grown.insert_first(&name("c"), entry(3)).is_err());
    }

    #[test]
    fn a_key_cannot_come_twice() {
        let mut one = book(&[("a", 1)]);
        assert_eq!(Book::merge([&one, &one]), Err(BookError::SectionOutOfOrder(name("a"))));
        let repeated = one.push_section(&name("b"), [entry(1), entry(1)]);
        assert_eq!(repeated, Err(BookError::EntryOutOfOrder(name("b"))));
        assert_eq!(one, book(&[("a", 1)]));
    }
}
