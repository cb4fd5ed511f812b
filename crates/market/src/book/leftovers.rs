//! The orders that a clearing leaves for the level above.

use super::{Book, Entry, Section};
use crate::Clearing;

impl Book {
    /// What goes up a level after this book's `clearing`.
    pub fn leftovers(&self, clearing: &Clearing) -> Self {
        let mut book = Self::default();
        book.set_to_leftovers(self, clearing);
        book
    }

    /// [`Self::leftovers`] of `cleared`, into this book's memory.
    pub fn set_to_leftovers(&mut self, cleared: &Self, clearing: &Clearing) {
        self.clear();
        for Section { group, range } in &cleared.sections {
            let start = self.entries.len();
            for (position, entry) in range.clone().zip(&cleared.entries[range.clone()]) {
                if let Some(order) = clearing.left(position, &entry.order) {
                    self.entries.push(Entry { order, ..*entry });
                }
            }
            self.close_section(group, start);
        }
    }
}
