//! A journal and a ledger are each consistent without their ends. Only the other can tell.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

use dezent_audit::Fault;
use dezent_group::Memory;
use dezent_journal::{Claims, Roster, StateDir, recall};
use dezent_market::{GroupName, Period};
use jiff::Timestamp;

use crate::owner::{Entry, Standing};
use crate::{Ledger, LedgerError, Location, Mismatch, Owner, Result};

/// A running server that has not copied a period for this long is stuck.
const LAG_WHILE_RUNNING: Duration = Duration::from_secs(60);
/// A server copies once a second, so a crash leaves this much for the next start.
const LAG_OF_A_CRASH: Duration = Duration::from_secs(2);

/// The start of the last period that a group has cleared.
pub fn last_period_start(memory: &Memory) -> Option<Timestamp> {
    Some(memory.last_cleared()?.start(memory.terms()?.period_length()))
}

/// A fault for each group of which `ledger` or its state directory lacks what the other has:
/// periods, closed months or erasures. A journal that cannot be read has faults of its own.
pub async fn lost_tails(ledger: &mut Ledger, state_dirs: &[PathBuf]) -> Result<Vec<Fault>> {
    let mut faults = Vec::new();
    for dir in state_dirs {
        // The ledger first: a running group's journal is then at least as far.
        let entries = ledger.entries().await?;
        let Ok(memories) = recall(dir) else { continue };
        let (claims, roster) = (Claims::load(dir)?, Roster::load(dir).unwrap_or_default());
        let is_postgres = matches!(ledger.location(), Location::Postgres(_));
        let has_own_file = Location::sqlite_path(dir).exists() && !claims.is_in_postgres();
        // The directories of one tree may have different ledgers.
        let has_another = state_dirs.len() > 1 && (has_own_file || !is_postgres);
        if has_another && !memories.keys().any(|it| entries.contains_key(it)) {
            continue;
        }
        let owner = Owner::load(dir, ledger.location())?.knowing(memories.keys());
        let standings = owner.standings(ledger, &entries).await?;
        for (group, memory) in &memories {
            let is_retired = claims.retired.contains(group);
            if standings.get(group) == Some(&Standing::Foreign) {
                if !is_retired || roster.members(group).next().is_some() {
                    let cause = "the ledger has another server's group of this name, and none of its periods";
                    faults.push(Fault::in_group(group, cause));
                }
                continue;
            }
            let entry = entries.get(group);
            faults.extend(uncopied(dir, group, memory, entry));
            if let Some(entry) = entry {
                faults.extend(cut_short(dir, group, memory, entry).filter(|_| !is_retired));
                faults.extend(lost_books(&owner, ledger, group, &roster).await?);
            }
        }
    }
    Ok(faults)
}

/// The groups whose journal ends before the last period that `ledger` has of them.
pub async fn cut_journals(ledger: &mut Ledger, state_dir: &Path) -> Result<Vec<GroupName>> {
    let entries = ledger.entries().await?;
    let memories: BTreeMap<_, _> = recall(state_dir).unwrap_or_default();
    let faults = memories
        .iter()
        .filter_map(|(group, memory)| cut_short(state_dir, group, memory, entries.get(group)?));
    Ok(faults.filter_map(|fault| fault.group).collect())
}

/// A backup is expected to end early, before its start and just after.
fn cut_short(dir: &Path, group: &GroupName, memory: &Memory, entry: &Entry) -> Option<Fault> {
    let last = last_in_ledger(memory, entry).filter(|_| !StateDir::is_backup(dir))?;
    let cause =
        "the ledger has it, but the journal ends earlier: it was cut short, or is an old copy";
    (memory.last_cleared() < Some(last) && memory.knows_from() <= last)
        .then(|| Fault::in_period(group, last, cause))
}

/// A backup's ledger was copied before its journal, and so is expected to end early.
fn uncopied(
    dir: &Path,
    group: &GroupName,
    memory: &Memory,
    entry: Option<&Entry>,
) -> Option<Fault> {
    let (last, length) = (memory.last_cleared()?, memory.terms()?.period_length());
    let first = entry.and_then(|it| last_in_ledger(memory, it)).map(|period| period.plus(1));
    let lag_from = first.unwrap_or(memory.knows_from());
    let (allowed, remedy) = if StateDir::is_in_use(dir) {
        (LAG_WHILE_RUNNING, "`dezent status` says why the server does not copy them")
    } else {
        (LAG_OF_A_CRASH, "start the server, which copies them or says why it cannot")
    };
    let lag = Duration::try_from(last.start(length).duration_since(lag_from.start(length))).ok()?;
    let cause =
        format!("the journal has the periods up to {last}, and the ledger lacks them; {remedy}");
    (lag >= allowed && !StateDir::is_backup(dir)).then(|| Fault::in_period(group, lag_from, cause))
}

fn last_in_ledger(memory: &Memory, entry: &Entry) -> Option<Period> {
    let start = Timestamp::from_millisecond(entry.last_period_ms).ok();
    let start = start.filter(|_| entry.last_period_ms > 0)?;
    Some(Period::containing(start, memory.terms()?.period_length()))
}

async fn lost_books(
    owner: &Owner,
    ledger: &mut Ledger,
    group: &GroupName,
    roster: &Roster,
) -> Result<Vec<Fault>> {
    let mut lost: Vec<_> = match owner.lost_closes(ledger, group).await {
        Err(LedgerError::Mismatch(other @ Mismatch::OtherStatements { .. })) => {
            return Ok(vec![Fault::in_group(group, other)]);
        }
        months => months?.iter().map(|month| format!("the close of {month}")).collect(),
    };
    let erased = ledger.lost_erasures(group, roster).await?.into_keys();
    lost.extend(erased.map(|account| format!("the erasure of account {account}")));
    let cause = |what| format!("the ledger has lost {what}; a running server puts that right");
    Ok(lost.iter().map(|what| Fault::in_group(group, cause(what))).collect())
}
