//! The start of copying: which groups of the ledger are this journal's.

use std::collections::{BTreeMap, BTreeSet};

use dezent_group::Memory;
use dezent_journal::recall;
use dezent_market::GroupName;

use super::{CopySettings, PATIENCE};
use crate::owner::{Entry, Standing};
use crate::{GroupInfo, Ledger, Owner, Result, values};

/// Opens the ledger, and enters the groups in it unless their names are another server's.
///
/// Also returns the groups that no longer run, but still have records for it.
pub(super) async fn enter(settings: &CopySettings) -> Result<(Ledger, BTreeSet<GroupName>)> {
    let memories = recall(&settings.state_dir)?;
    let mut owner = Owner::load(&settings.state_dir, &settings.location)?
        .knowing(memories.keys())
        .running(settings.groups.iter().map(|group| &group.name));
    let mut ledger = match owner.open().await? {
        Some(ledger) => ledger,
        None => Ledger::create(&settings.location).await?,
    }
    .with_patience(PATIENCE);
    let (standings, entries) = (owner.claim_all(&mut ledger).await?, ledger.entries().await?);

    let mut groups: BTreeMap<_, _> =
        settings.groups.iter().map(|it| (&it.name, it.clone())).collect();
    let mut retired = BTreeSet::new();
    for (name, memory) in memories.iter().filter(|(name, _)| !settings.runs(name)) {
        match (standings.get(name), entries.get(name)) {
            (Some(Standing::New), _) => {
                let Some(group) = last_known(name, memory, settings) else { continue };
                groups.insert(name, group);
            }
            (Some(it), Some(entry)) if it.is_in_ledger() && is_ahead(memory, entry) => {}
            _ => continue,
        }
        retired.insert(name.clone());
    }

    owner.identify(&groups.keys().copied().collect::<Vec<_>>())?;
    let state_dir = settings.state_dir.canonicalize().ok();
    let state_dir = state_dir.as_deref().and_then(|path| path.to_str());
    let mut transaction = ledger.write().await?;
    for (&name, group) in &groups {
        // If another server has just taken the name, none of this is committed.
        transaction.put_group(group, settings.retention).await?;
        transaction.put_identity(name, owner.claims()).await?;
        let sql = "UPDATE groups SET state_dir = $2 WHERE group_name = $1";
        transaction.execute(sql, values![name, state_dir]).await?;
        if !entries.contains_key(name) && owner.claims().doubt().is_none() {
            transaction.note_table_oid(name).await?;
        }
    }
    transaction.commit().await?;
    owner.claim(&mut ledger).await.map(|_| (ledger, retired))
}

/// Not if another server has gone on with the group.
fn is_ahead(memory: &Memory, entry: &Entry) -> bool {
    let last_ms = crate::last_period_start(memory).map(|start| start.as_millisecond());
    memory.last_record().0 > entry.last_record && last_ms >= Some(entry.last_period_ms)
}

/// None for a group that has never cleared a period.
fn last_known(name: &GroupName, memory: &Memory, settings: &CopySettings) -> Option<GroupInfo> {
    let level = memory.log(memory.last_cleared()?)?.cleared().inputs.level;
    Some(GroupInfo { name: name.clone(), level, parent: None, ..settings.groups.first()?.clone() })
}
