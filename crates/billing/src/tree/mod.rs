//! The groups of one tree in one ledger. They share a meter call, so they are billed together.

mod call;
mod circle;
mod pager;
mod sums;

use std::collections::{BTreeMap, BTreeSet};

use dezent_ledger::{Ledger, LedgerError, Transaction, values};
use dezent_market::GroupName;

pub(crate) use self::call::Watch;
pub(crate) use self::circle::Circle;
use crate::books::{Books, ClosedMonth};
use crate::terms::BillingTerms;
use crate::{Month, Result};

/// Something for each of a tree's groups that was asked for, by the group's place in the tree.
pub(crate) type ByGroup<T> = BTreeMap<usize, T>;

#[derive(Debug)]
pub(crate) struct Tree {
    /// In name order. One that has moved away is among them if a closed month had it here.
    pub groups: Vec<Books>,
    /// It has only one group and those above it, and takes the call's matches from the history
    /// tables. It can then bill one member quickly, to be shown. No close may use it.
    pub recalls: bool,
}

/// `groups`, and all that are billed together with any of them.
pub async fn groups_billed_with(
    ledger: &mut Ledger,
    groups: &[GroupName],
) -> Result<BTreeSet<GroupName>> {
    let mut transaction = ledger.read().await?;
    let trees = Tree::names_around(&mut transaction, groups).await?;
    transaction.commit().await?;
    Ok(trees.into_iter().flatten().collect())
}

impl Tree {
    /// The names in each tree that has one of `groups`.
    pub async fn names_around(
        transaction: &mut Transaction<'_>,
        groups: &[GroupName],
    ) -> Result<Vec<BTreeSet<GroupName>>> {
        let known = transaction.groups().await?.into_iter();
        let mut neighbours: BTreeMap<_, _> = known.map(|group| (group.name, Vec::new())).collect();
        let sql = "SELECT group_name, parent FROM groups WHERE parent IS NOT NULL
                   UNION SELECT group_name, parent FROM closed_months WHERE parent IS NOT NULL";
        for row in transaction.rows(sql, &[]).await? {
            let (child, parent): (GroupName, GroupName) = (row.get(0)?, row.get(1)?);
            neighbours.entry(child.clone()).and_modify(|all| all.push(parent.clone()));
            neighbours.entry(parent).and_modify(|all| all.push(child));
        }
        if let Some(unknown) = groups.iter().find(|group| !neighbours.contains_key(*group)) {
            return Err(LedgerError::NoSuchGroup(unknown.clone()).into());
        }
        let trees = groups.iter().map(|group| {
            let (mut tree, mut next) = (BTreeSet::new(), vec![group.clone()]);
            while let Some(group) = next.pop() {
                if let Some(more) = neighbours.remove(&group) {
                    next.extend(more);
                    tree.insert(group);
                }
            }
            tree
        });
        Ok(trees.filter(|tree| !tree.is_empty()).collect())
    }

    /// The tree of `group`, and the group's place in it.
    pub async fn around(
        transaction: &mut Transaction<'_>,
        group: &GroupName,
    ) -> Result<(Self, usize)> {
        let names = Self::names_around(transaction, std::slice::from_ref(group)).await?.remove(0);
        Ok((
            Self::open(transaction, &names).await?,
            names.iter().take_while(|name| *name < group).count(),
        ))
    }

    /// A tree that [recalls](Self::recalls) its calls, and the group's place in it.
    pub async fn above(
        transaction: &mut Transaction<'_>,
        group: &GroupName,
    ) -> Result<(Self, usize)> {
        let sql = "SELECT parent FROM groups WHERE group_name = $1 AND parent IS NOT NULL
                   UNION SELECT parent FROM closed_months WHERE group_name = $1 AND parent IS NOT NULL";
        let (mut names, mut next) = (BTreeSet::new(), vec![group.clone()]);
        while let Some(name) = next.pop() {
            if names.insert(name.clone()) {
                for row in transaction.rows(sql, values![&name]).await? {
                    next.push(row.get(0)?);
                }
            }
        }
        let mut tree = Self { recalls: true, ..Self::open(transaction, &names).await? };
        let place = tree.place(group).ok_or_else(|| LedgerError::NoSuchGroup(group.clone()))?;
        let books = &mut tree.groups[place];
        books.calendar.spare_a_busy_quarter(transaction, group, books.members.len()).await?;
        Ok((tree, place))
    }

    pub async fn open(
        transaction: &mut Transaction<'_>,
        names: &BTreeSet<GroupName>,
    ) -> Result<Self> {
        let mut tree = Self { groups: Vec::new(), recalls: false };
        for group in transaction.groups().await?.into_iter().filter(|it| names.contains(&it.name)) {
            tree.groups.push(Books::of(transaction, group).await?);
        }
        for place in 0..tree.groups.len() {
            let books = &tree.groups[place];
            // A group whose top is in another ledger knows the frame only from its periods.
            if books.terms.frame.is_none() && tree.parent(place).is_none() {
                let rules = transaction.last_rules(&books.group.name).await?;
                tree.groups[place].terms.frame = rules.map(Into::into);
            }
        }
        Ok(tree)
    }

    pub fn place(&self, name: &GroupName) -> Option<usize> {
        self.groups.binary_search_by_key(&name, |books| &books.group.name).ok()
    }

    /// The group's present parent, if this ledger has it.
    pub fn parent(&self, place: usize) -> Option<usize> {
        let books = &self.groups[place];
        let parent = self.place(books.parent()?)?;
        // A group that has moved up may still name its old parent.
        (self.groups[parent].group.level > books.group.level).then_some(parent)
    }

    /// The group itself, and then each one above it.
    pub fn lineage(&self, place: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(place), |&place| self.parent(place))
    }

    /// The group whose terms hold for this one's open months.
    pub fn top(&self, place: usize) -> &Books {
        &self.groups[self.lineage(place).last().unwrap_or(place)]
    }

    /// The group that this one hands its rest to in the call of `month`. A group that has closed
    /// the month apart from it, or whose month begins at another time, is passed over.
    pub fn parent_in(&self, place: usize, month: Month) -> Option<usize> {
        let standing = |place: usize| {
            let books = &self.groups[place];
            (books.closed_month(month).map(|closed| closed.closed), books.range_of(month))
        };
        let is_alike = |above: &usize| standing(*above) == standing(place);
        match self.groups[place].closed_month(month) {
            Some(ClosedMonth { parent, level, .. }) => {
                let parent = self.place(parent.as_ref()?).filter(is_alike)?;
                (self.groups[parent].closed_month(month)?.level > *level).then_some(parent)
            }
            None => self.lineage(place).skip(1).find(is_alike),
        }
    }

    /// The highest group in this one's call of `month`.
    pub fn root_in(&self, place: usize, month: Month) -> usize {
        let upward = std::iter::successors(Some(place), |&place| self.parent_in(place, month));
        upward.last().unwrap_or(place)
    }

    /// The terms that the group's `month` is billed under.
    pub fn terms_in(&self, place: usize, month: Month) -> &BillingTerms {
        self.groups[place].closed_month(month).map_or(&self.top(place).terms, |it| &it.terms)
    }

    /// The places of all groups in the call of `month` that ends at `root`.
    pub fn under(&self, root: usize, month: Month) -> Vec<usize> {
        (0..self.groups.len()).filter(|&place| self.root_in(place, month) == root).collect()
    }
}
