//! The operator's ways forward when the state directory or the ledger is lost for good.

use std::collections::BTreeMap;

use dezent_journal::{Claims, LedgerPlace};
use dezent_market::GroupName;

use super::{Entry, Mismatch, Owner, Standing, place_of};
use crate::{Ledger, Result};

impl Owner {
    /// Takes over the groups of these names that are another state directory's, and returns them.
    pub async fn adopt(&mut self, ledger: &mut Ledger) -> Result<Vec<GroupName>> {
        self.refuse_rehearsal(ledger).await?;
        let before = ledger.entries().await?;
        let standings = self.standings(ledger, &before).await?;
        let is_wanted = |group: &GroupName| {
            standings.get(group) == Some(&Standing::Foreign) && !self.claims.retired.contains(group)
        };
        tokio::time::sleep(crate::copy::RIVAL_SHOWS_WITHIN).await;
        let entries = ledger.entries().await?;
        let foreign: Vec<_> = entries.iter().filter(|(group, _)| is_wanted(group)).collect();
        let has_moved_on = |(group, entry): &&(&GroupName, &Entry)| {
            before.get(*group).is_none_or(|before| before.last_record != entry.last_record)
        };
        if let Some((group, _)) = foreign.iter().find(has_moved_on) {
            return Err(Mismatch::StillTrading((*group).clone()).into());
        }
        self.bind(ledger, &foreign).await?;
        Ok(foreign.into_iter().map(|(group, _)| group.clone()).collect())
    }

    /// Lets the groups that the ledger has lost be entered anew, and returns them.
    ///
    /// A ledger that was last in another database is given up only if that `is_abandoned`.
    pub async fn give_up_lost_groups(self, is_abandoned: bool) -> Result<Vec<GroupName>> {
        let entries = match Ledger::open_if_any(&self.location).await? {
            Some(mut ledger) => ledger.entries().await?,
            None => BTreeMap::new(),
        };
        // Books that are still there are moved, and never given up.
        self.check_file_left_behind(&entries).await?;
        if let Err(Mismatch::Elsewhere(LedgerPlace::Postgres(url))) = self.check_place()
            && !is_abandoned
        {
            return Err(Mismatch::MayBeWhole(url).into());
        }
        let mut lost = Vec::new();
        Claims::change(&self.state_dir, |claims| {
            for (group, claim) in &mut claims.groups {
                if claim.is_entered && !entries.contains_key(group) {
                    claim.is_entered = false;
                    lost.push(group.clone());
                }
            }
            if !lost.is_empty() {
                claims.ledger = Some(place_of(&self.location));
            }
        })?;
        Ok(lost)
    }
}
