//! The task that hands terms to the top groups, and notes every group's prices.

use std::collections::BTreeSet;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use dezent_group::Terms;
use dezent_journal::Journal;
use dezent_market::GroupName;
use dezent_tariff::{Source, Tariff};
use jiff::Timestamp;
use tokio::sync::{mpsc, watch};

use super::kept::Kept;
use super::price_file::PriceFile;
use super::seen::Seen;
use super::store::Notes;
use super::{Request, TariffHandle, TariffWriter};
use crate::config::Tariffs;
use crate::driver::DriverHandle;
use crate::{Config, ConfigError, Edit, EditError, GroupSpec, KeyDigests, Result};

const BETWEEN_ROUNDS: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub(crate) struct Follower {
    /// With the tariff and the rules of the last reload.
    config: Config,
    tariffs: Tariffs,
    file: Option<PriceFile>,
    kept: Kept,
    /// The groups whose history ends with what they now trade under.
    noted: BTreeSet<GroupName>,
    /// When the last reload's notice ends.
    reloaded_from: Option<Timestamp>,
    has_news: bool,
    /// Why the last save failed.
    unsaved: Option<String>,
    notes: watch::Sender<Arc<Notes>>,
    digests: watch::Sender<KeyDigests>,
}

impl Follower {
    /// A bad price file does not keep the market from starting: it has the fallback.
    pub(crate) async fn start(
        config: &Config,
        listening: SocketAddr,
        journal: &Journal,
    ) -> Result<Self> {
        let mut kept = Kept::load(&config.state).unwrap_or_else(|error| {
            tracing::error!("{error}; going on with the prices in the journal and the price file");
            Kept::default()
        });
        let now = Timestamp::now();
        config.check_edits_against(&kept, |group| Some(journal.memory(group)), now).await?;
        kept.currency = Some(config.currency.clone());
        kept.groups.retain(|group, _| config.runs(group));

        let tariffs = config.tariffs()?;
        for (group, tariff) in tariffs.iter().filter(|_| config.price_file().is_some()) {
            kept.recall(group, tariff, &journal.memory(group), now);
        }
        let config = config.listening_on(listening);
        let mut follower = Self {
            file: PriceFile::of(&config),
            digests: watch::Sender::new(config.digests.clone()),
            config,
            tariffs,
            kept,
            noted: BTreeSet::new(),
            reloaded_from: None,
            has_news: true,
            unsaved: None,
            notes: watch::Sender::default(),
        };
        follower.follow_file().await;
        follower.hand_out_prices(now);
        Ok(follower)
    }

    /// What a top group starts with. A restart does not cut a reload's notice short.
    pub(crate) fn first_terms(
        &self,
        group: &GroupSpec,
        journaled: Option<&Arc<Terms>>,
        now: Timestamp,
    ) -> Option<Terms> {
        let tariff = self.tariffs.get(&group.name).filter(|_| group.parent.is_none())?;
        let fresh = tariff.first_terms(now);
        let shape = |terms: &Terms| (terms.top_level, terms.period_length());
        let source = Source::Own(tariff.definition().clone());
        let last = self.kept.groups.get(&group.name).and_then(|it| it.editions().last());
        let pending =
            last.filter(|last| last.source == source && last.made <= now && now < last.from);
        Some(match pending.zip(journaled.filter(|old| shape(old) == shape(&fresh))) {
            Some((pending, old)) => {
                tariff.terms_from(pending.from, now, old).unwrap_or_else(|| Terms::clone(old))
            }
            None => fresh,
        })
    }

    /// The task ends when the driver does.
    pub(crate) fn into_task(
        self,
        driver: DriverHandle,
    ) -> (TariffHandle, TariffWriter, impl Future<Output = ()>) {
        let (requests, inbox) = mpsc::channel(1);
        let handle = TariffHandle { requests, digests: self.digests.subscribe() };
        let writer = TariffWriter::start(&self.config, self.notes.subscribe());
        (handle, writer, async move { drop(self.run(&driver, inbox).await) })
    }

    async fn run(
        mut self,
        driver: &DriverHandle,
        mut inbox: mpsc::Receiver<Request>,
    ) -> Result<()> {
        self.round(driver, false).await?;
        loop {
            match tokio::time::timeout(BETWEEN_ROUNDS, inbox.recv()).await {
                Err(_) => self.round(driver, false).await?,
                Ok(None) => return Ok(()),
                Ok(Some(Request::Reload(edited, reply))) => {
                    let outcome = self.reload(&edited).await;
                    self.round(driver, false).await?;
                    let _ = reply.send(outcome);
                }
                Ok(Some(Request::LastRound(reply))) => {
                    self.round(driver, true).await?;
                    let _ = reply.send(());
                }
            }
        }
    }

    async fn reload(&mut self, edited: &Config) -> Result<Vec<Edit>, ConfigError> {
        let now = Timestamp::now();
        let config = self.config.reloaded(edited, now)?;
        let (tariffs, file) = (config.tariffs()?, PriceFile::of(&config));
        // A slip in [tariff.file] must not put the fallback in the place of good prices.
        if let Some(file) = &file
            && config.price_file() != self.config.price_file()
            && !self.file.as_ref().is_some_and(PriceFile::is_bad)
        {
            file.read().await.map_err(EditError::PriceFile)?;
        }
        if file.is_none() && self.file.is_some() {
            PriceFile::end_alerts();
        }
        self.reloaded_from = tariffs.values().map(|tariff| tariff.noticed(now)).max();
        self.digests.send_replace(config.digests.clone());
        (self.config, self.tariffs, self.file) = (config, tariffs, file);
        self.noted.clear();
        self.has_news = true;
        self.hand_out_prices(now);
        Ok(edited.edits_since(&self.config.digests))
    }

    async fn round(&mut self, driver: &DriverHandle, is_last: bool) -> Result<()> {
        if driver.doubts_the_time() {
            // Saving by a clock that is far ahead would drop the prices that were announced.
            return self.hand_terms_down(driver, true).await;
        }
        let has_history = |spec: &&GroupSpec| {
            let is_fed_here = spec.parent.is_some() && spec.parent_address.is_none();
            !is_fed_here || self.kept.groups.contains_key(&spec.name)
        };
        let specs: Vec<_> = self.config.groups.iter().filter(has_history).cloned().collect();
        let mut are_rules_new = false;
        for spec in specs {
            let is_new = !self.noted.contains(&spec.name);
            if is_new || spec.parent_address.is_some() {
                let group = driver.group(spec.name.as_str())?;
                let seen = group.ask(|hosted, now| Seen::of(&hosted.group, now.wall)).await?;
                self.note(&spec, seen, is_last);
                are_rules_new |= is_new;
            }
        }
        // First, since a stop does not wait for a long file.
        self.publish(is_last).await;
        self.follow_file().await;
        // Before the terms go out, so that whatever was announced outlasts a restart.
        self.publish(false).await;
        self.hand_terms_down(driver, are_rules_new).await
    }

    fn note(&mut self, group: &GroupSpec, seen: Seen, is_last: bool) {
        let Some(now) = seen.now else { return };
        let history = self.kept.history(&group.name);
        // Until a child has heard its parent, its terms may be stale, or its own stopgap.
        let counts = seen.is_linked || is_last && history.editions().is_empty();
        self.has_news |= match (self.tariffs.get(&group.name), seen.terms) {
            (Some(tariff), _) => {
                let from = self.reloaded_from.map_or(now, |noticed| noticed.max(now));
                let is_new = history.adopt(Source::Own(tariff.definition().clone()), now, from);
                if let Some(since) = tariff.definition().since.filter(|_| is_new) {
                    tracing::warn!(
                        group = %group.name,
                        "by `since`, this tariff also prices all time from {since} in which no \
                         server ran; take the key out before the next change of prices"
                    );
                }
                // Under an edited tariff, the file may count for more of the past.
                let is_edited = is_new && history.editions().len() > 1;
                self.file.iter_mut().filter(|_| is_edited).for_each(PriceFile::forget);
                is_new
            }
            _ if group.parent_address.is_none() => {
                history.adopt(Source::Parent { constant: None }, now, now)
            }
            (None, Some(terms)) if counts => history.learn_terms(&terms, now),
            (None, _) => return,
        };
        self.has_news |= self.noted.insert(group.name.clone());
    }

    async fn follow_file(&mut self) {
        let Some(file) = &mut self.file else { return };
        let (news, now) = (file.news().await, Timestamp::now());
        if let Some(prices) = news {
            for (group, tariff) in &self.tariffs {
                self.kept.history(group).learn_file(tariff.definition(), &prices, now);
            }
            self.hand_out_prices(now);
            self.has_news = true;
        }
        let until = self.tariffs.values().next().and_then(|tariff| tariff.priced_until(now));
        self.file.iter_mut().for_each(|file| file.report(until, now));
    }

    fn hand_out_prices(&mut self, now: Timestamp) {
        for (group, tariff) in self.tariffs.iter_mut().filter(|_| self.file.is_some()) {
            // The period under way may have begun under a price that has just ended.
            let start = now.checked_sub(self.config.rules.unwrap_or_default().period.duration());
            let prices = self.kept.history(group).file_prices(start.unwrap_or(now));
            Arc::make_mut(tariff).handle_prices(prices);
        }
    }

    /// At a stop the ledger is written in any case, since others may have changed it meanwhile.
    async fn publish(&mut self, is_last: bool) {
        let has_news = std::mem::take(&mut self.has_news);
        if has_news || is_last {
            let (kept, noted) = (self.kept.clone(), self.noted.clone());
            let notes = Notes { kept, noted, billing: self.config.billing_terms() };
            self.notes.send_replace(Arc::new(notes));
        }
        if has_news || self.unsaved.is_some() {
            let (notes, state) = (self.notes.borrow().clone(), self.config.state.clone());
            let save = move || notes.kept.save(&state, Timestamp::now()).err();
            let fault = tokio::task::spawn_blocking(save).await.ok().flatten();
            let fault = fault.map(|error| error.to_string());
            if let Some(cause) = fault.as_ref().filter(|_| fault != self.unsaved) {
                tracing::warn!("{cause}; trying again");
            }
            self.unsaved = fault;
        }
    }

    /// On the driver's own clock, so that no delay on the way eats into the notice.
    async fn hand_terms_down(&self, driver: &DriverHandle, are_rules_new: bool) -> Result<()> {
        let may_change = |tariff: &Arc<Tariff>| {
            self.config.has_top() && (are_rules_new || !tariff.definition().is_constant())
        };
        for (name, tariff) in self.tariffs.iter().filter(|(_, tariff)| may_change(tariff)) {
            let top = driver.group(name.as_str())?;
            let (name, tariff) = (name.clone(), tariff.clone());
            let announced = top.tell(move |hosted, now| {
                let present = hosted.group.terms();
                let next = present.and_then(|present| tariff.next_terms(now.wall, present));
                if let Some(Err(cause)) = next.map(|next| hosted.group.handle_terms(now, next)) {
                    tracing::error!(group = %name, "cannot follow the tariff: {cause}");
                }
            });
            announced.await?;
        }
        Ok(())
    }
}
