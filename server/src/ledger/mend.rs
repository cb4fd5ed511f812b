//! Giving a state directory and its ledger each what only the other still knows.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::{Duration, Instant};

use dezent_journal::{Claims, Roster, RosterError, recall};
use dezent_ledger::{Ledger, LedgerError, Owner, last_period_start};
use dezent_market::GroupName;
use dezent_trust::Grants;
use jiff::Timestamp;
use tokio::sync::Notify;

use super::ANSWER_WITHIN;
use crate::aside::aside;
use crate::persisted::Persisted;
use crate::{ServerError, ServerHandle};

/// A frozen database must not keep a thread for ever.
const LONGEST_MENDING: Duration = Duration::from_secs(300);
const BETWEEN_TRIES: Duration = Duration::from_secs(3);
/// While many enrol at once, mending takes a fifth of one core at most.
const REST_PER_WORK: u32 = 4;
const LOOK_FOR_WORD_EVERY: Duration = Duration::from_millis(250);

/// Fails unless `ledger` is the owner's. Then puts back the closed months, the changes of members
/// and the erasures that it has lost, and lets the owner keep its new closes.
pub async fn mend_books(owner: &mut Owner, ledger: &mut Ledger) -> Result<(), ServerError> {
    let groups = owner.claim(ledger).await?;
    owner.keep_closes(ledger, &groups).await?;
    mend_members(owner, ledger, &groups).await
}

async fn mend_members(
    owner: &Owner,
    ledger: &mut Ledger,
    groups: &[GroupName],
) -> Result<(), ServerError> {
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
) -> Result<(), ServerError> {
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
    owner.keep_closes(ledger, groups).await?;
    Ok(owner.vouch(ledger, groups).await?)
}

impl Persisted<Grants> {
    pub(crate) async fn apply(
        &self,
        change: impl FnOnce(&mut Grants) + Send + 'static,
    ) -> Result<(), ServerError> {
        self.change_in_place(|grants| {
            change(grants);
            Ok::<_, ServerError>(())
        })
        .await
    }
}

impl ServerHandle {
    /// Waits a moment for a revocation or an erasure to be on both sides, so that no restore can
    /// take back what the operator has seen succeed.
    pub(crate) async fn secure_against_restore(&self) {
        if !matches!(tokio::time::timeout(ANSWER_WITHIN, self.mend()).await, Ok(Ok(()))) {
            tracing::warn!("the ledger does not have this change yet; make a backup if it is away");
        }
    }

    /// Mends whenever the grants change, and whenever the ledger `has_changed`.
    pub(super) async fn keep_mending(self, has_changed: Arc<Notify>) {
        let (mut grants, mut complaint) = (self.keys.grants.watch(), None);
        loop {
            tokio::select! {
                () = has_changed.notified() => {}
                _ = grants.changed() => {}
                () = tokio::time::sleep(BETWEEN_TRIES), if complaint.is_some() => {}
            }
            let began = Instant::now();
            let fault = self.mend().await.err();
            let message = fault.as_ref().map(ToString::to_string);
            // The thread that copies the journal says so when the ledger is away.
            let is_away = matches!(fault, Some(ServerError::Ledger(LedgerError::Open { .. })));
            if let Some(message) = message.as_ref().filter(|_| !is_away && message != complaint) {
                tracing::warn!("{message}");
            }
            complaint = message;
            tokio::time::sleep(BETWEEN_TRIES.min(REST_PER_WORK * began.elapsed())).await;
        }
    }

    /// Lets the credentials from a backup in, once the ledger or the operator has vouched for them.
    pub(super) async fn await_word(self) {
        while self.keys.grants.get().holds_any() {
            tokio::time::sleep(LOOK_FOR_WORD_EVERY).await;
            if Claims::load(&self.state_dir).is_ok_and(|claims| claims.doubt().is_none())
                && self.keys.grants.apply(Grants::release).await.is_ok()
            {
                tracing::info!("the restored tokens and certificates are good again");
            }
        }
    }

    /// Away from the market's threads.
    async fn mend(&self) -> Result<(), ServerError> {
        let (config, grants) = (self.config.clone(), self.keys.grants.clone());
        let mend = async move || {
            let mut owner = config.owner()?;
            let Some(mut ledger) = owner.open().await? else { return Ok(()) };
            let groups = owner.claim(&mut ledger).await?;
            exchange(&mut owner, &mut ledger, &groups, &grants).await?;
            mend_members(&owner, &mut ledger, &groups).await?;
            Ok(ledger.close().await?)
        };
        aside(LONGEST_MENDING, mend)
            .await
            .map_err(ServerError::internal)?
            .ok_or(LedgerError::Timeout)?
    }
}
