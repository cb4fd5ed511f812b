//! The running process's roster.

use std::sync::Arc;
use std::time::Duration;

use dezent_group::{Cleared, Record};
use dezent_journal::{Journal, Membership, Prefer, Reader, Roster, RosterError, StateDir};
use dezent_ledger::{RosterNews, last_period_start};
use dezent_market::{Account, Entry, GroupName, MemberName};
use dezent_trust::Grants;
use jiff::Timestamp;

use crate::ledger::Hearing;
use crate::persisted::Persisted;
use crate::{Config, Result, ServerError};

const TAKEN_OVER: &str = "the roster has taken over changes from the ledger";

pub(crate) type Members = Persisted<Roster>;

/// A meter reading that spans a membership's start cannot be settled, so it starts on a quarter hour.
pub(crate) fn default_since() -> Timestamp {
    dezent_billing::quarter_start(Timestamp::now())
}

impl Members {
    /// Fails if the next member could get an account that has traded before. The roster first takes
    /// over what is later in the ledger.
    pub(crate) async fn open(
        dir: Arc<StateDir>,
        config: &Config,
        journal: &Journal,
        is_restored: bool,
        (hearing, grants): (&mut Hearing, &Persisted<Grants>),
    ) -> Result<Self> {
        let is_missing = !Roster::path(dir.path()).exists();
        let mut roster = Roster::load(dir.path())?;
        let prefer = if is_restored { Prefer::Ledger } else { Prefer::Roster };
        let news = hearing.roster_news(&roster, prefer).await?;
        if !news.is_empty() {
            match take_over(&news, &roster, journal, &dir, grants).await {
                Ok(merged) => roster = merged,
                // Only a running server lets the operator take the meter from one of the two.
                Err(taken @ ServerError::Roster(RosterError::MeterTaken(..))) => misfit(&taken),
                Err(error) => return Err(error),
            }
        }
        for group in config.groups.iter().map(|group| &group.name) {
            let memory = journal.memory(group);
            let last = memory.last_cleared().and_then(|period| memory.log(period));
            last.map_or(Ok(()), |log| check_accounts(&roster, group, log.cleared()))?;
        }
        if is_missing {
            check_whole_journal(&roster, config, &dir)?;
            // An empty one too, so that the whole journal is read only if the file is lost.
            roster.save(&dir)?;
        }
        Ok(Self::new(roster, move |roster| Ok(roster.save(&dir)?)))
    }

    pub(crate) fn roster(&self) -> Arc<Roster> {
        self.get()
    }

    /// Adds what only the ledger knew, while the server runs.
    pub(crate) async fn take_over(&self, news: RosterNews) {
        match self.change(move |roster| news.add_to(roster)).await {
            Ok(()) => tracing::info!("{TAKEN_OVER}"),
            Err(error) => misfit(&error),
        }
    }

    /// Opens an account for each of `members` that has none.
    pub(crate) async fn enrol(&self, mut members: Vec<(GroupName, MemberName)>) -> Result<()> {
        let known = self.roster();
        members.retain(|(group, name)| known.find(group, name).is_err());
        if members.is_empty() {
            return Ok(());
        }
        self.change(move |roster| {
            members.retain(|(group, name)| roster.find(group, name).is_err());
            for same in members.chunk_by(|(a, _), (b, _)| a == b) {
                let new = same.iter().map(|(_, name)| {
                    Membership::new(name.clone(), default_since()).entered_at(Timestamp::now())
                });
                crate::names::add_members(roster, &same[0].0, new.collect())?;
            }
            Ok::<_, ServerError>(())
        })
        .await
    }
}

/// Logs why the roster cannot take over the ledger's members, without a name.
fn misfit(error: &ServerError) {
    match error {
        ServerError::Roster(RosterError::MeterTaken(..)) => tracing::error!(
            "a meter belongs to one member in the roster and to another in the ledger; take it \
             from the one who got it since the restore with `dezent member set`, and restart"
        ),
        error => tracing::error!("the ledger's members do not fit the roster: {error}"),
    }
}

/// Saves and returns `roster` with the news in it. A member who was given somebody else's account
/// gets one of its own, with its trades and its credentials.
async fn take_over(
    news: &RosterNews,
    roster: &Roster,
    journal: &Journal,
    dir: &StateDir,
    grants: &Persisted<Grants>,
) -> Result<Roster> {
    let (mut merged, mut renumbered) = (roster.clone(), Grants::clone(&grants.get()));
    let mut moved = Vec::new();
    for group in roster.groups() {
        let last = last_period_start(&journal.memory(group)).unwrap_or_default();
        let traded_until = last.checked_add(Duration::from_millis(1)).unwrap_or(Timestamp::MAX);
        let moves = news.vacate_reused_accounts(&mut merged, group, traded_until)?;
        renumbered.renumber(group, &moves);
        moved.extend(moves.into_iter().map(|accounts| (group.clone(), accounts)));
    }
    news.add_to(&mut merged)?;
    // A crash between the two files must not leave a certificate for somebody else's account.
    for (group, (from, _)) in moved.clone() {
        grants.apply(move |grants| grants.revoke_member(&group, from)).await?;
    }
    merged.save(dir)?;
    if !moved.is_empty() {
        grants.apply(|grants| *grants = renumbered).await?;
    }
    for (group, (from, to)) in moved {
        tracing::warn!(%group, "account {from} was given twice; its later member now has {to}");
    }
    tracing::info!("{TAKEN_OVER}");
    Ok(merged)
}

fn check_whole_journal(roster: &Roster, config: &Config, dir: &StateDir) -> Result<()> {
    let mut reader = Reader::from_start(dir.path())?;
    while let Some(frame) = reader.next_frame()? {
        if config.runs(&frame.place.group)
            && let Record::Cleared(cleared) = frame.decode()?.record
        {
            check_accounts(roster, &frame.place.group, &cleared)?;
        }
    }
    Ok(())
}

fn check_accounts(roster: &Roster, group: &GroupName, cleared: &Cleared) -> Result<()> {
    let book = &cleared.inputs.book;
    let is_known = |&Entry { account, .. }: &Entry| {
        account < Account::FIRST_MEMBER || roster.get(group, account).is_some()
    };
    if book.entries()[book.range_of(group)].iter().all(is_known) {
        Ok(())
    } else {
        Err(ServerError::RosterBehind(group.clone()))
    }
}
