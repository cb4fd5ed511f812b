//! What is left between neighbouring groups when their books are laid side by side.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use dezent_market::{GroupName, Money};
use jiff::Timestamp;

use super::tally::Neighbour;
use super::{Accounts, starts_ms};
use crate::{Result, Transaction, values};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Balance {
    /// The group's own gain, or loss, from fills that only it or only its parent has on record.
    /// It is zero unless a period is unknown, or is still open or on its way to the ledger.
    pub unmatched: Money,
    /// What the group owes to a parent and to children that write to other ledgers.
    pub other_ledgers: Money,
}

impl Transaction<'_> {
    /// The balances of `groups` over the quarter hours that begin within `range`. Ask for many
    /// groups at once: a parent's running quarter hour is then read only once.
    pub async fn balances(
        &mut self,
        groups: &[GroupName],
        range: Range<Timestamp>,
    ) -> Result<BTreeMap<GroupName, Balance>> {
        let starts_ms = starts_ms(range);
        let parents: BTreeMap<_, _> =
            self.groups().await?.into_iter().map(|group| (group.name, group.parent)).collect();
        let mut balances: BTreeMap<_, _> =
            groups.iter().map(|group| (group.clone(), Balance::default())).collect();

        let mut books: BTreeSet<_> = groups.iter().cloned().collect();
        for group in groups {
            let sql = "SELECT DISTINCT group_name FROM exchanges
                       WHERE neighbour = $1 AND start_ms >= $2 AND start_ms < $3 AND is_parent = 0";
            for row in self.rows(sql, values![group, starts_ms.start, starts_ms.end]).await? {
                books.insert(row.get(0)?);
            }
            let parent = parents.get(group).cloned().flatten();
            books.extend(parent.filter(|parent| parents.contains_key(parent)));
        }

        for keeper in &books {
            let tally = self.tally(keeper, starts_ms.clone(), Accounts::None).await?;
            for (Neighbour { name, is_parent }, exchange) in
                tally.into_values().flat_map(|quarter| quarter.exchanges)
            {
                let is_here = parents.contains_key(&name);
                let owner = if is_here && !is_parent { &name } else { keeper };
                let Some(balance) = balances.get_mut(owner) else { continue };
                let amount =
                    if is_here { &mut balance.unmatched } else { &mut balance.other_ledgers };
                *amount += if is_parent { exchange.money } else { Money::ZERO - exchange.money };
            }
        }
        Ok(balances)
    }
}
