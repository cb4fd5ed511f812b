//! A plan as one group trades by it.

use jiff::{SignedDuration, Timestamp};

use super::DailyPlan;
use crate::{Account, Book, GroupName, Side};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct GroupPlan {
    pub daily: DailyPlan<Account>,
    /// How far the plan's clock is ahead of the group's, where a market plays another time.
    pub lead: SignedDuration,
}

impl GroupPlan {
    /// The clusters of a period that begins at `start`, as `Inputs` takes them. Those without
    /// both a buyer and a seller could not trade, and are left out.
    pub fn clusters(&self, start: Timestamp, group: &GroupName, book: &Book) -> Vec<Vec<u32>> {
        let time = start.saturating_add(self.lead).unwrap_or(start);
        let Some(window) = self.daily.window_at(time) else { return Vec::new() };
        let own = book.range_of(group);
        let entries = &book.entries()[..own.end];
        let orders_of = |&account: &Account| {
            let first = own.start + entries[own.start..].partition_point(|it| it.account < account);
            (first..own.end).take_while(move |&at| entries[at].account == account)
        };
        let cluster = |accounts: &Vec<Account>| {
            let members = accounts.iter().filter(|&&account| account >= Account::FIRST_MEMBER);
            let mut positions: Vec<_> = members.flat_map(orders_of).map(|at| at as u32).collect();
            positions.sort_unstable();
            let has = |side| positions.iter().any(|&at| entries[at as usize].order.side() == side);
            (has(Side::Buy) && has(Side::Sell)).then_some(positions)
        };
        self.daily.windows()[window].clusters.iter().filter_map(cluster).collect()
    }
}

impl From<DailyPlan<Account>> for GroupPlan {
    fn from(daily: DailyPlan<Account>) -> Self {
        Self { daily, lead: SignedDuration::ZERO }
    }
}
