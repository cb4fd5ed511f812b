//! Writes the groups' price histories and billing terms to the ledger, away from the market's threads.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use dezent_billing::{BillingTerms, update_price_history};
use dezent_ledger::{Ledger, LedgerError, Transaction, values};
use dezent_market::GroupName;
use dezent_tariff::{PriceHistory, Source};
use jiff::Timestamp;
use tokio::sync::{oneshot, watch};
use tokio::task::JoinSet;

use super::kept::Kept;
use super::price_file::PriceFile;
use crate::aside::aside;
use crate::{Config, Result, ServerError};

/// A frozen database is dialled anew after this long.
const LONGEST_WRITE: Duration = Duration::from_secs(90);
const FIRST_RETRY: Duration = Duration::from_millis(250);
const LONGEST_RETRY: Duration = Duration::from_secs(4);
/// An older dump may be restored under a running server.
const BETWEEN_REWRITES: Duration = Duration::from_secs(600);
const LONGEST_STOP: Duration = Duration::from_secs(8);

/// What a running server knows.
#[derive(Debug, Default)]
pub(super) struct Notes {
    pub kept: Kept,
    /// The groups whose history ends with what they now trade under.
    pub noted: BTreeSet<GroupName>,
    /// As of the last reload.
    pub billing: BTreeMap<GroupName, BillingTerms>,
}

/// Dropping it ends its task.
#[derive(Debug)]
pub(crate) struct TariffWriter {
    task: JoinSet<()>,
    stop: oneshot::Sender<()>,
}

impl TariffWriter {
    pub(super) fn start(config: &Config, notes: watch::Receiver<Arc<Notes>>) -> Self {
        let ((stop, stopping), mut task) = (oneshot::channel(), JoinSet::new());
        task.spawn(keep_written(Arc::new(config.clone()), notes, stopping));
        Self { task, stop }
    }

    /// Tries once more, if need be. What is not written now is written after the next start.
    pub(crate) async fn finish(mut self) {
        let _ = self.stop.send(());
        let _ = tokio::time::timeout(LONGEST_STOP, self.task.join_next()).await;
    }
}

async fn keep_written(
    config: Arc<Config>,
    mut notes: watch::Receiver<Arc<Notes>>,
    mut stopping: oneshot::Receiver<()>,
) {
    let (mut written, mut retry, mut trouble) = (None, FIRST_RETRY, None);
    let mut wait = BETWEEN_REWRITES;
    loop {
        let is_last = tokio::select! {
            _ = &mut stopping => true,
            Ok(()) = notes.changed() => false,
            () = tokio::time::sleep(wait) => false,
        };
        let newest = notes.borrow_and_update().clone();
        if is_last && written.as_ref().is_some_and(|written| Arc::ptr_eq(written, &newest)) {
            return;
        }
        let (config, to_write) = (config.clone(), newest.clone());
        let done = aside(LONGEST_WRITE, async move || config.write_notes(&to_write).await).await;
        let fault = done.ok().flatten().unwrap_or(Err(LedgerError::Timeout.into())).err();
        // The copier reports a ledger that is away, and makes the groups' rows a moment from now.
        if let Some(ServerError::Config(cause)) = &fault {
            let cause = cause.to_string();
            if trouble.replace(cause.clone()).as_ref() != Some(&cause) {
                tracing::error!("the ledger does not get the tariff: {cause}");
            }
        } else if let Some(cause) = &fault {
            tracing::debug!("the ledger does not have the tariff yet: {cause}");
        }
        if is_last {
            return;
        }
        (written, wait, retry) = match fault {
            None => (Some(newest), BETWEEN_REWRITES, FIRST_RETRY),
            Some(_) => (None, retry, LONGEST_RETRY.min(2 * retry)),
        };
    }
}

impl Config {
    /// Brings the ledger's tariffs and billing terms up to this config and its price file, whether or not a server
    /// runs. Groups that the ledger lacks are left out. Returns why the price file is bad, if it is.
    pub async fn store_tariff(
        &self,
        ledger: &mut Ledger,
        now: Timestamp,
    ) -> Result<Option<String>> {
        let (tariffs, kept) = (self.tariffs()?, Kept::load(&self.state).unwrap_or_default());
        self.check_since(now)?;
        let read = match PriceFile::of(self) {
            Some(file) => Some(file.read().await),
            None => None,
        };
        let billing = self.billing_terms();
        let known = ledger.read().await?.groups().await?;
        // Without the state directory at hand, nothing shows that a group is this config's.
        let claims = dezent_journal::Claims::load(&self.state).unwrap_or_default();
        let is_known = |name: &GroupName| {
            claims.identity(name).is_some() && known.iter().any(|group| group.name == *name)
        };
        for group in self.groups.iter().filter(|group| is_known(&group.name)) {
            let (name, tariff) = (&group.name, tariffs.get(&group.name));
            let change = |history: &mut PriceHistory| {
                kept.groups.get(name).into_iter().for_each(|own| history.merge(own, now));
                let Some(tariff) = tariff.map(|tariff| tariff.definition()) else {
                    return self.learn_from_journal(name, history);
                };
                history.adopt(Source::Own(tariff.clone()), now, now);
                read.iter().flatten().for_each(|prices| history.learn_file(tariff, prices, now));
            };
            let mut transaction = ledger.write().await?;
            self.open_books(&mut transaction, name).await?;
            billing[name].store(&mut transaction, name).await.map_err(Box::new)?;
            if tariff.is_some() || group.parent_address.is_some() {
                update_price_history(&mut transaction, name, change).await.map_err(Box::new)?;
            }
            transaction.commit().await?;
        }
        Ok(read.and_then(Result::err))
    }

    /// For a child whose server has left no history.
    fn learn_from_journal(&self, group: &GroupName, history: &mut PriceHistory) {
        if history.editions().is_empty()
            && let Some(memory) = dezent_journal::recall(&self.state).unwrap_or_default().get(group)
            && let Some((terms, last)) = memory.terms().zip(memory.last_cleared())
        {
            history.learn_terms(terms, last.start(terms.period_length()));
        }
    }

    async fn write_notes(&self, notes: &Notes) -> Result<()> {
        let mut ledger = Ledger::open(&self.ledger()).await?;
        let mut transaction = ledger.write().await?;
        let names: BTreeSet<_> = self.groups.iter().map(|group| &group.name).collect();
        for group in names {
            self.open_books(&mut transaction, group).await?;
            if let Some(terms) = notes.billing.get(group) {
                terms.store(&mut transaction, group).await.map_err(Box::new)?;
            }
            let Some(own) = notes.kept.groups.get(group) else { continue };
            let present = own.editions().last().filter(|_| notes.noted.contains(group));
            let change = |history: &mut PriceHistory| {
                let now = Timestamp::now();
                history.merge(own, now);
                // A command may have stored an edit that this server never took.
                present.map(|it| history.adopt(it.source.clone(), now, now.max(it.from)));
            };
            update_price_history(&mut transaction, group, change).await.map_err(Box::new)?;
        }
        transaction.commit().await?;
        Ok(ledger.close().await?)
    }

    /// Locks a group that is this server's, and whose books are in the config's currency.
    async fn open_books(&self, transaction: &mut Transaction<'_>, group: &GroupName) -> Result<()> {
        transaction.lock_own_group(&self.state, group).await?;
        let sql = "SELECT currency FROM groups WHERE group_name = $1 AND last_period_ms > 0";
        for row in transaction.rows(sql, values![group]).await? {
            self.check_currency(&row.get::<String>(0)?)?;
        }
        let sql = "UPDATE groups SET currency = $2 WHERE group_name = $1 AND currency <> $2";
        transaction.execute(sql, values![group, self.currency.as_str()]).await?;
        Ok(())
    }
}
