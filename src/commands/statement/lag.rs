//! Whether a journal has periods of a month that its ledger still lacks.

use std::collections::BTreeMap;
use std::time::Duration;

use dezent_billing::{Calendar, Month};
use dezent_journal::JournalError;
use dezent_ledger::{Ledger, last_period_start};
use dezent_market::GroupName;
use jiff::Timestamp;

use super::subject::blamed;
use crate::failure::CommandResult;
use crate::ledger_args::Places;

/// A running server copies every second, and a busy one may take this long.
const COPIED_WITHIN: Duration = Duration::from_secs(15);
const BETWEEN_LOOKS: Duration = Duration::from_millis(100);

/// The start of each group's last period, in the journals that are on this machine.
pub struct JournalEnds(BTreeMap<GroupName, Timestamp>);

impl JournalEnds {
    pub async fn find(places: &Places, ledgers: &mut [Ledger]) -> CommandResult<Self> {
        let mut ends = BTreeMap::new();
        for ledger in ledgers {
            for owner in places.owners(ledger).await? {
                let memories = match dezent_journal::recall(owner.state_dir()) {
                    Err(JournalError::NoJournal(_)) => continue,
                    memories => memories?,
                };
                for (group, memory) in memories {
                    // A journal may also have a group that another server has taken over.
                    if let Some(last) = last_period_start(&memory) {
                        let end = ends.entry(group).or_insert(last);
                        *end = last.max(*end);
                    }
                }
            }
        }
        Ok(Self(ends))
    }

    /// Waits for a running server's last second.
    pub async fn are_ahead(
        &self,
        ledger: &mut Ledger,
        group: &GroupName,
        month: Month,
    ) -> CommandResult<bool> {
        loop {
            let Calendar { last_period, recorded, zone, is_rehearsal, .. } =
                blamed(Calendar::of(ledger, group).await)?;
            let end = month.range(&zone).end;
            let Some(&last) = self.0.get(group) else {
                if !recorded.is_empty() && recorded.end < end && !is_rehearsal {
                    tracing::warn!(
                        %group,
                        "the ledger ends at {}, and the journal is not at hand; periods that come \
                         later are a correction",
                        recorded.end
                    );
                }
                return Ok(false);
            };
            let is_ahead = last_period < last.min(end);
            if !is_ahead || Timestamp::now().duration_since(last).unsigned_abs() > COPIED_WITHIN {
                return Ok(is_ahead);
            }
            tokio::time::sleep(BETWEEN_LOOKS).await;
        }
    }
}
