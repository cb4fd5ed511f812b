//! What the ledger knows of members and a roster does not: it is from a backup, or is new.

use std::collections::BTreeMap;

use dezent_journal::{Memberships, Prefer, Roster, RosterError};
use dezent_market::{Account, GroupName};
use jiff::Timestamp;

use crate::{Ledger, LedgerError, Result};

/// Members who have joined, changed, left or been erased. Without them, the next member to join
/// would get somebody else's account, and that one's bills.
#[derive(Debug, Default)]
pub struct RosterNews(BTreeMap<GroupName, GroupNews>);

#[derive(Debug)]
struct GroupNews {
    members: Memberships,
    /// The ledger has no period that begins at this time or later.
    unwritten_from: Timestamp,
    prefer: Prefer,
}

impl RosterNews {
    pub async fn read(
        ledger: &mut Ledger,
        groups: &[GroupName],
        roster: &Roster,
        prefer: Prefer,
    ) -> Result<Self> {
        let (mut news, entries) = (Self::default(), ledger.entries().await?);
        for group in groups {
            let members = ledger.memberships(group).await?;
            let has_news = members.iter().any(|(&account, known)| {
                // Times are stored in milliseconds.
                let stored = |time: Timestamp| time.as_millisecond();
                roster.get(group, account).is_none_or(|own| {
                    let merged = own.merged(known, prefer);
                    (&merged.name, &merged.origin, &merged.meters, merged.limit)
                        != (&own.name, &own.origin, &own.meters, own.limit)
                        || merged.bus != own.bus
                        || merged.until.map(stored) != own.until.map(stored)
                })
            });
            if has_news || !roster.reused_accounts(group, &members).is_empty() {
                let last_ms = entries.get(group).map_or(0, |entry| entry.last_period_ms);
                let unwritten_from = Timestamp::from_millisecond(last_ms.saturating_add(1))
                    .map_err(|cause| LedgerError::BadValue(cause.to_string()))?;
                news.0.insert(group.clone(), GroupNews { members, unwritten_from, prefer });
            }
        }
        Ok(news)
    }

    /// Gives those members of `group` who have somebody else's account their own, and returns each
    /// old account with the new one. Nobody may trade meanwhile, or has since `traded_until`.
    pub fn vacate_reused_accounts(
        &self,
        roster: &mut Roster,
        group: &GroupName,
        traded_until: Timestamp,
    ) -> Result<BTreeMap<Account, Account>, RosterError> {
        match self.0.get(group) {
            Some(news) if !roster.reused_accounts(group, &news.members).is_empty() => roster
                .vacate_reused_accounts(group, &news.members, news.unwritten_from..traded_until),
            _ => Ok(BTreeMap::new()),
        }
    }

    /// The roster may have changed since the news was read.
    pub fn add_to(&self, roster: &mut Roster) -> Result<(), RosterError> {
        self.0.iter().try_for_each(|(group, it)| roster.take_over(group, &it.members, it.prefer))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
