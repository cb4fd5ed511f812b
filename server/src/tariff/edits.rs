//! Which edits of the config a server can take, and when.

use std::collections::BTreeSet;
use std::net::SocketAddr;
use std::time::Duration;

use dezent_group::{Memory, StartError, TermsError};
use dezent_ledger::{Ledger, LedgerError, values};
use dezent_market::GroupName;
use dezent_tariff::TariffError;
use jiff::Timestamp;

use super::kept::Kept;
use crate::config::{
    CURRENCY, Edit, EditError, KeyDigests, NETWORK, PERIOD, Remedy, currency_digest, digest,
};
use crate::{Config, ConfigError, Result};

/// The keys that SIGHUP reloads.
const RELOADED: [&str; 6] = ["billing", "fee", NETWORK, "price_bounds", "rules", "tariff"];
/// No key, but the address that `listen` came to. With port 0, the two differ.
const LISTENING: &str = "(listening)";
const LEDGER_WITHIN: Duration = Duration::from_secs(3);

impl Config {
    /// How this config differs from the one that a server runs with.
    pub fn edits_since(&self, running: &KeyDigests) -> Vec<Edit> {
        // Such a server was not started from a file.
        if running.is_empty() {
            return Vec::new();
        }
        let listens_there = running.get(LISTENING) == Some(&digest(&self.listen.to_string()));
        let differs = |key: &str| match key {
            LISTENING => false,
            "listen" if listens_there => false,
            key => self.digests.get(key) != running.get(key),
        };
        let relabelled = self.relabel_from.as_deref().map(currency_digest);
        let is_relabelled = relabelled.as_ref() == running.get(CURRENCY);
        // Prices mean something else in another currency, and windows in another zone.
        let follows_zone = self.tariff.as_ref().is_some_and(|tariff| tariff.follows_the_clock())
            || self.fees.follow_the_calendar();
        let can_reload = !(differs(CURRENCY) || follows_zone && differs("timezone"));
        let edit = |key: &String| {
            let remedy = match key.as_str() {
                CURRENCY if !is_relabelled => Remedy::Undo,
                PERIOD if running.contains_key(key) && self.has_top() => Remedy::Undo,
                key if RELOADED.contains(&key) && can_reload => Remedy::Reload,
                _ => Remedy::Restart,
            };
            Edit { key: key.clone(), remedy }
        };
        let keys: BTreeSet<_> = self.digests.keys().chain(running.keys()).collect();
        keys.into_iter().filter(|key| differs(key)).map(edit).collect()
    }

    pub(super) fn listening_on(&self, address: SocketAddr) -> Self {
        let mut config = self.clone();
        if !config.digests.is_empty() {
            config.digests.insert(LISTENING.to_owned(), digest(&address.to_string()));
        }
        config
    }

    /// Fails if a start would be refused for an edit that the groups' past rules out.
    pub async fn check_edits(&self, now: Timestamp) -> Result<()> {
        let memories = dezent_journal::recall(&self.state).unwrap_or_default();
        let kept = Kept::load(&self.state).unwrap_or_default();
        self.check_edits_against(&kept, |group| memories.get(group).cloned(), now).await
    }

    pub(super) async fn check_edits_against(
        &self,
        kept: &Kept,
        memory: impl Fn(&GroupName) -> Option<Memory>,
        now: Timestamp,
    ) -> Result<()> {
        let (new, mut has_traded) = (self.rules.unwrap_or_default().period, false);
        for group in &self.groups {
            let memory = memory(&group.name).filter(|memory| memory.last_cleared().is_some());
            let Some(old) = memory.and_then(|it| Some(it.terms()?.period_length())) else {
                continue;
            };
            has_traded = true;
            if group.parent.is_none() && old != new {
                let cause = TermsError::PeriodLengthChanged { old, new };
                return Err(StartError { group: group.name.clone(), cause }.into());
            }
        }
        let currencies = match &kept.currency {
            Some(label) => Vec::from_iter(has_traded.then(|| label.clone())),
            None => self.currencies_in_ledger().await,
        };
        currencies.iter().try_for_each(|old| self.check_currency(old))?;
        // A clock that is far behind must not keep a server from starting as it last ran.
        let is_in_force = self.tariffs()?.iter().all(|(group, tariff)| {
            let last = kept.groups.get(group).and_then(|history| history.editions().last());
            last.is_some_and(|last| Some(last.from) == tariff.definition().since)
        });
        Ok(if is_in_force { Ok(()) } else { self.check_since(now) }?)
    }

    /// This config, with what a reload takes from `edited`.
    pub(super) fn reloaded(&self, edited: &Self, now: Timestamp) -> Result<Self, ConfigError> {
        let is_in_the_way = |edit: &Edit| match edit.remedy {
            Remedy::Reload => false,
            Remedy::Restart => RELOADED.contains(&edit.key.as_str()),
            Remedy::Undo => true,
        };
        if let Some(edit) = edited.edits_since(&self.digests).into_iter().find(is_in_the_way) {
            return Err(EditError::NotByReload(edit).into());
        }
        let mut config = self.clone();
        (config.tariff, config.rules) = (edited.tariff.clone(), edited.rules);
        config.price_bounds = edited.price_bounds;
        (config.billing, config.fees) = (edited.billing, edited.fees.clone());
        let is_reloaded = |key: &String| RELOADED.contains(&key.as_str());
        config.digests.retain(|key, _| !is_reloaded(key));
        let reloaded = edited.digests.clone().into_iter().filter(|(key, _)| is_reloaded(key));
        config.digests.extend(reloaded);
        config.check()?;
        config.check_since(now).map(|()| config)
    }

    /// For books that are kept in `old`.
    pub(super) fn check_currency(&self, old: &str) -> Result<(), ConfigError> {
        let mut allowed = self.relabel_from.iter().chain([&self.currency]);
        if allowed.any(|label| currency_digest(label) == currency_digest(old)) {
            return Ok(());
        }
        Err(EditError::Currency { old: old.to_owned(), new: self.currency.clone() }.into())
    }

    pub(super) fn check_since(&self, now: Timestamp) -> Result<(), ConfigError> {
        let today = self.zone().to_datetime(now).date();
        let future = self.tariff.as_ref().and_then(|it| it.since).filter(|since| *since > today);
        future.map_or(Ok(()), |since| Err(TariffError::NotYet(since).into()))
    }

    /// Of this config's groups that have traded. A ledger that is away objects when it is back.
    async fn currencies_in_ledger(&self) -> Vec<String> {
        let read = async {
            let mut ledger = Ledger::open_as_it_is(&self.ledger()).await?;
            let sql = "SELECT group_name, currency FROM groups WHERE last_period_ms > $1";
            let rows = ledger.read().await?.rows(sql, values![0]).await?;
            ledger.close().await?;
            let own = rows.iter().filter(|row| row.get(0).is_ok_and(|group| self.runs(&group)));
            own.map(|row| row.get(1)).collect::<Result<_, LedgerError>>()
        };
        let read = tokio::time::timeout(LEDGER_WITHIN, read).await;
        read.ok().and_then(Result::ok).unwrap_or_default()
    }
}
