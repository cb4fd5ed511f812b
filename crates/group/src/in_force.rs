//! The editions of a setting that a group still needs, such as its plan of clusters.

use std::sync::Arc;

use crate::{Numbered, Record, RecordNumber};

/// Oldest first. The last is in force, and `None` is the setting's removal.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct InForce<T>(Vec<(RecordNumber, Option<Arc<T>>)>);

impl<T> Default for InForce<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T> InForce<T> {
    pub(crate) fn put(&mut self, number: RecordNumber, edition: Option<Arc<T>>) {
        self.0.push((number, edition));
    }

    pub(crate) fn current(&self) -> Option<&Arc<T>> {
        self.0.last()?.1.as_ref()
    }

    /// An earlier edition stays as long as one of `clearings` was made by it, so that whoever
    /// reads a copy of that clearing can check it.
    pub(crate) fn forget_unused(&mut self, clearings: impl Iterator<Item = RecordNumber> + Clone) {
        for at in (1..self.0.len()).rev() {
            let in_force = self.0[at - 1].0..self.0[at].0;
            if !clearings.clone().any(|clearing| in_force.contains(&clearing)) {
                self.0.remove(at - 1);
            }
        }
    }

    pub(crate) fn records(
        &self,
        kind: fn(Option<Arc<T>>) -> Record,
    ) -> impl Iterator<Item = Numbered> {
        self.0.iter().cloned().map(move |(number, it)| Numbered { number, record: kind(it) })
    }
}
