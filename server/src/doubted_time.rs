//! Dates that were taken from a clock which nobody had confirmed.
//!
//! The operator's commands go on while a group waits for its time to be confirmed, and they date
//! memberships and tokens by the clock. So what it shows is noted in a file. If it is then set back,
//! in this run or before a later one, those dates are moved to the present.

use std::collections::BTreeSet;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use dezent_billing::quarter_start;
use dezent_group::is_far_ahead;
use dezent_journal::{Membership, Roster, RosterError, StateDir};
use dezent_net::{read_secret_file, write_secret_file};
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::{Result, ServerError, ServerHandle};

const LOOK_EVERY: Duration = Duration::from_secs(1);
/// How far a note reaches ahead, so that the file is seldom written.
const NOTED_AHEAD: SignedDuration = SignedDuration::from_mins(30);
const MAX_SPANS: usize = 64;
const CANNOT_FOLLOW: &str = "cannot keep track of the dates from an unconfirmed clock";

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct DoubtedTime {
    /// What the clock showed, in the order of noting.
    spans: Vec<Range<Timestamp>>,
    /// Dates within them that the roster had before, and that therefore stay.
    planned: BTreeSet<Timestamp>,
}

impl DoubtedTime {
    pub(crate) fn load(state_dir: &Path) -> Result<Self> {
        let file = file_in(state_dir);
        Ok(if file.exists() { read_secret_file(&file)? } else { Self::default() })
    }

    pub(crate) fn save(&self, state_dir: &Path) -> Result<()> {
        Ok(write_secret_file(&file_in(state_dir), self)?)
    }

    pub(crate) fn add(&mut self, span: Range<Timestamp>) {
        match self.spans.last_mut().filter(|last| last.contains(&span.start)) {
            Some(last) => last.end = last.end.max(span.end),
            None => self.spans.push(span),
        }
        self.spans.drain(..self.spans.len().saturating_sub(MAX_SPANS));
    }

    /// Notes the clock while it is in doubt, and draws the conclusions once it no longer is.
    async fn review(&mut self, server: &ServerHandle) -> Result<()> {
        match server.trusted_now() {
            None => self.note(server, Timestamp::now()).await,
            Some(_) if self.spans.is_empty() => Ok(()),
            Some(now) => self.settle(server, now).await,
        }
    }

    /// Makes the first review, before any command is taken, and returns the task for all later ones.
    pub(crate) async fn follow(
        server: &ServerHandle,
        dir: Arc<StateDir>,
        is_restored: bool,
    ) -> Result<impl Future<Output = ()> + use<>> {
        let mut doubted = Self::load(dir.path())?;
        if let Err(error) = doubted.review(server).await {
            tracing::error!("{CANNOT_FOLLOW}: {error}");
        }
        let backup = (is_restored && server.trusted_now().is_none()).then_some(dir);
        Ok(doubted.keep_reviewing(server.clone(), backup))
    }

    /// `backup` is a state directory that keeps its mark until its groups have started.
    async fn keep_reviewing(mut self, server: ServerHandle, mut backup: Option<Arc<StateDir>>) {
        let mut complaint = None;
        loop {
            tokio::time::sleep(LOOK_EVERY).await;
            let mut step = self.review(&server).await;
            if let Some(dir) = backup.take_if(|_| server.trusted_now().is_some()) {
                step = step.and(make_original(&server, dir).await);
            }
            let fault = step.err().map(|error| error.to_string());
            if let Some(fault) = fault.as_ref().filter(|_| fault != complaint) {
                tracing::error!("{CANNOT_FOLLOW}: {fault}");
            }
            complaint = fault;
        }
    }

    async fn note(&mut self, server: &ServerHandle, now: Timestamp) -> Result<()> {
        let ahead = |by| now.checked_add(by).unwrap_or(Timestamp::MAX);
        if self.covers(now) && self.covers(ahead(NOTED_AHEAD / 2)) {
            return Ok(());
        }
        let (span, mut noted) = (quarter_start(now)..ahead(NOTED_AHEAD), self.clone());
        let roster = server.members.roster();
        let members = roster.groups().flat_map(|group| roster.members(group));
        let dates = members.flat_map(|(_, member)| dates_of(member));
        noted.planned.extend(dates.filter(|date| span.contains(date) && !self.covers(*date)));
        noted.add(span);
        let state_dir = server.config.state.clone();
        let saved = tokio::task::spawn_blocking(move || noted.save(&state_dir).map(|()| noted));
        *self = saved.await.map_err(ServerError::internal)??;
        Ok(())
    }

    async fn settle(&mut self, server: &ServerHandle, now: Timestamp) -> Result<()> {
        let mut wrong = self.clone();
        wrong.spans.retain(|span| span.start > now);
        if !wrong.spans.is_empty() {
            // After a smaller error, older tokens could expire at the same times, and be cut short.
            let starts = wrong.spans.iter().map(|span| span.start);
            let starts: BTreeSet<_> = starts.filter(|&start| is_far_ahead(start, now)).collect();
            let tokens = server.keys.grants.apply(move |grants| {
                for start in starts.into_iter().rev() {
                    grants.redate_tokens(start, start.duration_since(now));
                }
            });
            tokens.await?;
            server.members.change(move |roster| wrong.redate(roster, quarter_start(now))).await?;
            tracing::info!("what was entered while the clock was ahead is now dated {now:.0}");
        }
        std::fs::remove_file(file_in(&server.config.state)).map_err(ServerError::internal)?;
        *self = Self::default();
        Ok(())
    }

    fn redate(&self, roster: &mut Roster, to: Timestamp) -> Result<(), RosterError> {
        let is_wrong = |date| self.covers(date) && !self.planned.contains(&date);
        let right = |date| if is_wrong(date) { to } else { date };
        for group in roster.groups().cloned().collect::<Vec<_>>() {
            let misdated = roster.members(&group).filter(|(_, it)| dates_of(it).any(is_wrong));
            for name in misdated.filter_map(|(_, it)| it.name.clone()).collect::<Vec<_>>() {
                roster.amend(&group, &name, to, |member| {
                    member.since = right(member.since);
                    member.until = member.until.map(|until| right(until).max(member.since));
                    let mut earlier = Timestamp::MIN;
                    for former in &mut member.meters.former {
                        former.until = right(former.until).max(earlier);
                        earlier = former.until;
                    }
                })?;
            }
        }
        Ok(())
    }

    fn covers(&self, date: Timestamp) -> bool {
        self.spans.iter().any(|span| span.contains(&date))
    }
}

/// Once every group has journaled its gap.
async fn make_original(server: &ServerHandle, dir: Arc<StateDir>) -> Result<()> {
    for group in server.driver.groups() {
        let written = group.ask(|hosted, _| hosted.group.memory().last_record()).await?;
        let mut durable = server.driver.durable.clone();
        let is_durable = durable.wait_for(|durable| durable.get(&group.name) >= Some(&written));
        is_durable.await.map_err(|_| ServerError::Stopped)?;
    }
    let made = tokio::task::spawn_blocking(move || dir.make_original());
    Ok(made.await.map_err(ServerError::internal)??)
}

fn dates_of(member: &Membership) -> impl Iterator<Item = Timestamp> {
    let changes = member.meters.former.iter().map(|former| former.until);
    changes.chain([member.since]).chain(member.until)
}

fn file_in(state_dir: &Path) -> PathBuf {
    state_dir.join("doubted-time.json")
}
