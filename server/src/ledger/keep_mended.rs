//! When a running server mends its books.

use std::sync::Arc;
use std::time::{Duration, Instant};

use dezent_journal::{Claims, Prefer};
use dezent_ledger::{LedgerError, RosterNews};
use dezent_trust::Grants;
use tokio::sync::Notify;

use super::mend::{ANSWER_WITHIN, exchange, mend_members};
use crate::aside::aside;
use crate::{Result, ServerError, ServerHandle};

/// A frozen database must not keep a thread for ever.
const LONGEST_MENDING: Duration = Duration::from_secs(300);

const BETWEEN_TRIES: Duration = Duration::from_secs(3);

/// While many enrol at once, mending takes a fifth of one core at most.
const REST_PER_WORK: u32 = 4;

const LOOK_FOR_WORD_EVERY: Duration = Duration::from_millis(250);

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
            if Claims::load(&self.config.state).is_ok_and(|claims| claims.doubt().is_none())
                && self.keys.grants.apply(Grants::release).await.is_ok()
            {
                tracing::info!("the restored tokens and certificates are good again");
            }
        }
    }

    /// Away from the market's threads.
    async fn mend(&self) -> Result<()> {
        let (server, grants) = (self.clone(), self.keys.grants.clone());
        let mend = async move || {
            let mut owner = server.config.owner()?;
            let Some(mut ledger) = owner.open().await? else { return Ok(()) };
            let groups = owner.claim(&mut ledger).await?;
            if grants.get().holds_plain_text() {
                // Plain text would open a new account under a name that the roster still lacks.
                let roster = server.members.roster();
                let news = RosterNews::read(&mut ledger, &groups, &roster, Prefer::Roster).await?;
                if !news.is_empty() {
                    server.members.take_over(news).await;
                }
            }
            exchange(&mut owner, &mut ledger, &groups, &grants).await?;
            mend_members(&owner, &mut ledger, &groups).await?;
            Ok(ledger.close().await?)
        };
        let mended = aside(LONGEST_MENDING, mend).await.map_err(ServerError::internal)?;
        mended.ok_or(LedgerError::Timeout)?
    }
}
