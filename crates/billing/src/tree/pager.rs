//! Reading and billing a circle's books, a page of time at once.

use std::ops::Range;

use dezent_ledger::{Accounts, Transaction};
use dezent_sharing::Match;
use jiff::Timestamp;

use super::call::{Entries, Watch};
use super::circle::{Circle, Focus};
use crate::Result;
use crate::books::{Books, DirectionsInUse, Page};
use crate::history::kept_matches;
use crate::tally::Tally;
use crate::times::{days, overlap};

/// A page holds about this many days of all its members together, and at least one of each.
const MEMBER_DAYS: usize = 600;

#[derive(Debug)]
pub(crate) struct Pager<'a> {
    circle: &'a Circle<'a>,
    focus: Option<Focus>,
    /// The same fees hold all through each.
    ranges: std::vec::IntoIter<Range<Timestamp>>,
    in_use: Vec<DirectionsInUse>,
}

#[derive(Debug)]
pub(crate) struct Billed {
    /// That of the group that is watched, or an empty one.
    pub page: Page,
    /// For each quarter hour.
    pub matches: Vec<(Timestamp, Vec<Match>)>,
}

impl<'a> Circle<'a> {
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
    /// Adds the next page of time to `tallies`, which has one for each group. None after the last.
    pub async fn bill_next(
        &mut self,
        transaction: &mut Transaction<'_>,
        tallies: &mut [Tally],
        watch: Option<&mut Watch>,
    ) -> Result<Option<Billed>> {
        let Some(range) = self.ranges.next() else { return Ok(None) };
        let (circle, mut watched) = (self.circle, Page::empty(range.clone()));
        let mut entries = Entries::new(range.clone(), circle.groups.len());
        for (group, books) in circle.groups.iter().enumerate() {
            let accounts = circle.accounts(group, self.focus);
            if self.in_use.len() == group {
                let (time, accounts) = (&circle.range, accounts.unwrap_or(Accounts::None));
                self.in_use.push(books.directions_in_use(transaction, time, accounts).await?);
            }
            if circle.recalls {
                entries
                    .kept
                    .push(kept_matches(transaction, &books.group.name, group, &range).await?);
            }
            let Some(accounts) = accounts else { continue };
            let in_use = self.in_use[group].clone();
            let page = books.page(transaction, range.clone(), accounts, in_use).await?;
            circle.enter(group, &page, &mut tallies[group], &mut entries);
            if watch.as_ref().is_some_and(|watch| watch.focus.group == group) {
                watched = page;
            }
        }
        Ok(Some(Billed { page: watched, matches: circle.share(entries, tallies, watch) }))
    }
}
