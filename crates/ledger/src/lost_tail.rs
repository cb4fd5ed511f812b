//! A journal that has lost its end is consistent in itself. Only the ledger can tell.

use std::path::PathBuf;

use dezent_audit::Fault;
use dezent_journal::StateDir;
use dezent_market::{GroupName, Period};
use jiff::Timestamp;

use crate::Ledger;
use crate::error::Result;

/// A fault for each group whose journal ends before the last period that `ledger` has of it.
/// A backup is expected to, before its start and just after, and a journal that cannot be read has
/// faults of its own.
pub async fn lost_tails(ledger: &mut Ledger, state_dirs: &[PathBuf]) -> Result<Vec<Fault>> {
    // The ledger first: a running group's journal is then at least as far.
    let mut transaction = ledger.read().await?;
    let sql = "SELECT group_name, last_period_ms FROM groups WHERE last_period_ms > 0";
    let rows = transaction.rows(sql, &[]).await?;
    transaction.commit().await?;

    let unmarked = state_dirs.iter().filter(|dir| !StateDir::is_backup(dir));
    let journals: Vec<_> = unmarked.filter_map(|dir| dezent_journal::recall(dir).ok()).collect();
    let mut faults = Vec::new();
    for row in rows {
        let (group, last_start): (GroupName, Timestamp) = (row.get(0)?, row.get(1)?);
        let Some(memory) = journals.iter().find_map(|journal| journal.get(&group)) else {
            continue;
        };
        let Some(terms) = memory.terms() else { continue };
        let last = Period::containing(last_start, terms.period_length());
        if memory.last_cleared() < Some(last) && memory.knows_from() <= last {
            let cause = "the ledger has it, but the journal ends earlier: it was cut short, or is an old copy";
            faults.push(Fault::in_period(&group, last, cause));
        }
    }
    Ok(faults)
}
