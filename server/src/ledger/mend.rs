//! Giving a state directory and its ledger each what only the other still knows.

use std::collections::BTreeSet;
use std::time::Duration;

use dezent_journal::{Roster, RosterError, recall};
use dezent_ledger::{Ledger, LedgerError, Owner, last_period_start};
use dezent_market::GroupName;
use dezent_trust::Grants;
use jiff::Timestamp;

use crate::persisted::Persisted;
use crate::{Result, ServerError};

/// How long a start, or the operator, waits for a ledger that may be away.
pub(super) const ANSWER_WITHIN: Duration = Duration::from_secs(3);

/// Fails unless `ledger` is the owner's. Then puts back the closed months, the changes of members
/// and the erasures that it has lost, and lets the owner keep its new closes.
pub async fn mend_books(owner: &mut Owner, ledger: &mut Ledger) -> Result<()> {
    let groups = owner.claim(ledger).await?;
    owner.keep_closes(ledger, &groups).await?;
    mend_members(owner, ledger, &groups).await
}

pub(super) async fn mend_members(
    owner: &Owner,
    ledger: &mut Ledger,
    groups: &[GroupName],
) -> Result<()> {
    let roster = Roster::load(owner.state_dir())?;
    for group in groups {
        match ledger.update_members(group, &roster).await {
            // Another server has gone on with the group.
            Err(LedgerError::Roster(RosterError::AccountReused(..)))
                if owner.claims().retired.contains(group) =>
            {
                continue;
            }
            updated => updated?,
        }
        for (account, member) in ledger.lost_erasures(group, &roster).await? {
            // The meter differences that an erasure leaves in the books need all of its periods.
            let journaled = recall(owner.state_dir())?.get(group).and_then(last_period_start);
            let needed = journaled.min(Some(member.until.unwrap_or(Timestamp::MAX)));
            if needed > ledger.last_period_start(group).await? {
                return Err(ServerError::ErasureWaits(group.clone()));
            }
            dezent_billing::erase_member(ledger, group, account).await.map_err(Box::new)?;
            owner.keep_closes(ledger, std::slice::from_ref(group)).await?;
            tracing::warn!(%group, "the ledger had lost the erasure of account {account}; it is repeated");
        }
    }
    Ok(())
}

/// All that must be done before a restored server lets anybody in.
pub(super) async fn exchange(
    owner: &mut Owner,
    ledger: &mut Ledger,
    groups: &[GroupName],
    grants: &Persisted<Grants>,
) -> Result<()> {
    for group in groups {
        let own = grants.get().revocations(group);
        let own = own.iter().map(|it| serde_json::json!(it).to_string()).collect();
        let news = ledger.exchange_revocations(group, own).await?;
        let news = news.iter().map(|body| serde_json::from_str(body));
        let news: BTreeSet<_> = news
            .collect::<Result<_, _>>()
            .map_err(|cause| LedgerError::BadValue(format!("a revocation: {cause}")))?;
        if !news.is_empty() {
            let home = group.clone();
            grants.apply(move |grants| grants.take_over(&home, news)).await?;
            tracing::info!(%group, "revocations and used tokens have come back from the ledger");
        }
    }
    if grants.get().holds_plain_text() {
        grants.apply(Grants::release_plain_text).await?;
    }
    owner.keep_closes(ledger, groups).await?;
    Ok(owner.vouch(ledger, groups).await?)
}
