//! The groups that take part in one call.

use dezent_market::Level;

/// One tree or several. A group is known by its place in the list that this was made from.
#[derive(Debug, Clone)]
pub struct CallTree {
    groups: Vec<(Level, Option<usize>)>,
    /// Each group comes after all those below it.
    upward: Vec<usize>,
}

impl CallTree {
    /// Takes each group's level and its parent's place. A parent that is not above its child does
    /// not count.
    pub fn new(groups: impl IntoIterator<Item = (Level, Option<usize>)>) -> Self {
        let given: Vec<_> = groups.into_iter().collect();
        let is_above = |parent: &usize, level| given.get(*parent).is_some_and(|it| it.0 > level);
        let groups = given.iter().map(|&(level, up)| (level, up.filter(|up| is_above(up, level))));
        let mut upward: Vec<usize> = (0..given.len()).collect();
        upward.sort_by_key(|&group| given[group].0);
        Self { groups: groups.collect(), upward }
    }

    pub fn level(&self, group: usize) -> Level {
        self.groups[group].0
    }

    pub fn parent(&self, group: usize) -> Option<usize> {
        self.groups[group].1
    }

    /// `group` itself, and then each one above it.
    pub fn lineage(&self, group: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(group), |&group| self.parent(group))
    }

    pub fn top(&self, group: usize) -> usize {
        self.lineage(group).last().unwrap_or(group)
    }

    pub(crate) fn upward(&self) -> &[usize] {
        &self.upward
    }
}
