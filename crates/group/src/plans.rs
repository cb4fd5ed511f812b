//! The plans of clusters that a group still needs.

use std::sync::Arc;

use dezent_market::GroupPlan;

use crate::{Numbered, Record, RecordNumber};

/// Oldest first. The last is in force, and `None` is the removal of a plan.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Plans(Vec<(RecordNumber, Option<Arc<GroupPlan>>)>);

impl Plans {
    pub(crate) fn put(&mut self, number: RecordNumber, plan: Option<Arc<GroupPlan>>) {
        self.0.push((number, plan));
    }

    pub(crate) fn current(&self) -> Option<&Arc<GroupPlan>> {
        self.0.last()?.1.as_ref()
    }

    /// An earlier plan stays as long as one of `clearings` was made by it, so that whoever reads
    /// a copy of that clearing can check it.
    pub(crate) fn forget_unused(&mut self, clearings: impl Iterator<Item = RecordNumber> + Clone) {
        for at in (1..self.0.len()).rev() {
            let in_force = self.0[at - 1].0..self.0[at].0;
            if !clearings.clone().any(|clearing| in_force.contains(&clearing)) {
                self.0.remove(at - 1);
            }
        }
    }

    pub(crate) fn records(&self) -> impl Iterator<Item = Numbered> {
        self.0.iter().cloned().map(|(number, plan)| Numbered { number, record: Record::Plan(plan) })
    }
}
