//! The running process's roster.

use std::sync::Arc;

use dezent_group::{Cleared, Record};
use dezent_journal::{Journal, Membership, Reader, Roster, StateDir};
use dezent_market::{Account, Entry, GroupName, MemberName};
use jiff::Timestamp;

use crate::saved::Saved;
use crate::{Config, ServerError};

pub(crate) const TAKEN_OVER: &str = "the roster has taken over changes from the ledger";

pub(crate) type Members = Saved<Roster>;

/// A meter reading that spans a membership's start cannot be settled, so it starts on a quarter hour.
pub(crate) fn default_since() -> Timestamp {
    dezent_billing::quarter_start(Timestamp::now())
}

impl Members {
    /// Fails if the next member could get an account that has traded before. A roster that is
    /// missing or restored first takes over what the ledger knows.
    pub(crate) async fn open(
        dir: Arc<StateDir>,
        config: &Config,
        journal: &Journal,
        is_restored: bool,
    ) -> Result<Self, ServerError> {
        let is_missing = !Roster::path(dir.path()).exists();
        let mut roster = Roster::load(dir.path())?;
        if is_missing || is_restored {
            let news = config.roster_news(&roster).await;
            if !news.is_empty() {
                news.add_to(&mut roster)?;
                tracing::info!("{TAKEN_OVER}");
            }
        }
        for group in config.groups.iter().map(|group| &group.name) {
            let memory = journal.memory(group);
            let last = memory.last_cleared().and_then(|period| memory.log(period));
            last.map_or(Ok(()), |log| check_accounts(&roster, group, log.cleared()))?;
        }
        if is_missing {
            check_whole_journal(&roster, config, &dir)?;
        }
        if is_missing || is_restored {
            // An empty one too, so that the whole journal is read only if the file is lost.
            roster.save(&dir)?;
        }
        Ok(Self::new(roster, move |roster| Ok(roster.save(&dir)?)))
    }

    pub(crate) fn roster(&self) -> Arc<Roster> {
        self.get()
    }

    /// Opens an account for each of `members` that has none.
    pub(crate) async fn enrol(
        &self,
        mut members: Vec<(GroupName, MemberName)>,
    ) -> Result<(), ServerError> {
        let known = self.roster();
        members.retain(|(group, name)| known.find(group, name).is_err());
        if members.is_empty() {
            return Ok(());
        }
        self.change(move |roster| {
            members.retain(|(group, name)| roster.find(group, name).is_err());
            for same in members.chunk_by(|(a, _), (b, _)| a == b) {
                let new =
                    same.iter().map(|(_, name)| Membership::new(name.clone(), default_since()));
                crate::names::add_members(roster, &same[0].0, new.collect())?;
            }
            Ok::<_, ServerError>(())
        })
        .await
    }
}

fn check_whole_journal(
    roster: &Roster,
    config: &Config,
    dir: &StateDir,
) -> Result<(), ServerError> {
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

fn check_accounts(
    roster: &Roster,
    group: &GroupName,
    cleared: &Cleared,
) -> Result<(), ServerError> {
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
