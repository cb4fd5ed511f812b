//! What a server asks its ledger before it trades. One that is away objects when it is back.

use std::collections::BTreeMap;
use std::time::Duration;

use dezent_group::Memory;
use dezent_journal::{Claim, Claims, JournalError, LedgerPlace, Prefer, Roster, StateDir, recall};
use dezent_ledger::{Ledger, LedgerError, Owner, RosterNews, cut_journals, new_identity};
use dezent_market::GroupName;
use dezent_trust::Grants;
use jiff::Timestamp;

use super::mend::{ANSWER_WITHIN, exchange};
use crate::persisted::Persisted;
use crate::{Config, KeyFolder, Rehearsal, Result, ServerError};

/// For each step with a ledger that has answered.
const STEP_WITHIN: Duration = Duration::from_secs(20);
/// One demo goes on with another's groups, and with no real server's.
const DEMO_IDENTITY: &str = "demo";

type Memories = BTreeMap<GroupName, Memory>;

/// A starting server's ledger, if it has one that answers.
#[derive(Debug)]
pub(crate) struct Hearing {
    owner: Owner,
    ledger: Option<Ledger>,
    /// The server's own that the ledger has.
    groups: Vec<GroupName>,
}

impl Hearing {
    /// Fails if the ledger is not this state directory's, or has periods that the journal has lost.
    pub(crate) async fn open(config: &Config, dir: &StateDir) -> Result<Self> {
        let Some(memories) = config.memories() else {
            // Opening the journal fails, and says why.
            return Ok(Self { owner: config.owner()?, ledger: None, groups: Vec::new() });
        };
        config.check_rename(&memories)?;
        config.identify_new_groups(dir, &memories)?;
        let mut owner = config.owner()?.knowing(memories.keys()).running(config.group_names());
        let mut ledger = answer(ANSWER_WITHIN, owner.open()).await?.flatten();
        let mut groups = None;
        if let Some(ledger) = &mut ledger {
            answer(STEP_WITHIN, owner.refuse_rehearsal(ledger)).await?;
            groups = answer(STEP_WITHIN, owner.claim(ledger)).await?;
            let cut = answer(STEP_WITHIN, cut_journals(ledger, dir.path())).await?;
            config.refuse_cut_journals(&cut.unwrap_or_default())?;
        }
        if groups.is_none() && owner.claims().ledger == Some(LedgerPlace::Sqlite) {
            owner.check_place().map_err(LedgerError::from)?;
        }
        let retired = owner.claims().retired.clone();
        Claims::change(dir.path(), |claims| claims.retired = retired)?;
        let ledger = ledger.filter(|_| groups.is_some());
        Ok(Self { owner, ledger, groups: groups.unwrap_or_default() })
    }

    /// What the ledger knows of members and `roster` does not.
    pub(crate) async fn roster_news(
        &mut self,
        roster: &Roster,
        prefer: Prefer,
    ) -> Result<RosterNews> {
        let Some(ledger) = &mut self.ledger else { return Ok(RosterNews::default()) };
        let retired = &self.owner.claims().retired;
        let running: Vec<_> =
            self.groups.iter().filter(|it| !retired.contains(*it)).cloned().collect();
        let news = answer(STEP_WITHIN, RosterNews::read(ledger, &running, roster, prefer)).await?;
        Ok(news.unwrap_or_default())
    }

    /// Takes over the ledger's revocations. If those may not be all, a copy's credentials wait.
    pub(crate) async fn close(
        mut self,
        grants: &Persisted<Grants>,
        is_restored: bool,
    ) -> Result<()> {
        let mut has_answered = false;
        if let Some(mut ledger) = self.ledger {
            let exchanged = async {
                exchange(&mut self.owner, &mut ledger, &self.groups, grants).await?;
                Ok::<_, ServerError>(ledger.close().await?)
            };
            has_answered = answer(STEP_WITHIN, exchanged).await?.is_some();
        }
        let Some(doubt) = self.owner.claims().doubt() else {
            if grants.get().holds_any() {
                grants.apply(Grants::release).await?;
            }
            return Ok(());
        };
        if is_restored {
            grants.apply(Grants::hold).await?;
        }
        if doubt.is_backup && !has_answered && self.owner.claims().is_in_postgres() {
            grants.apply(Grants::hold_plain_text).await?;
        }
        if grants.get().holds_any() {
            tracing::warn!("{}", ServerError::CredentialsWait);
        } else if !doubt.is_backup {
            Claims::change(self.owner.state_dir(), Claims::confirm_restore)?;
        }
        Ok(())
    }
}

impl Config {
    /// Fails where a start would because of its ledger, and also if that is away. Changes nothing.
    pub async fn check_ledger(&self) -> Result<Option<Ledger>> {
        Rehearsal::refuse(&self.state)?;
        let memories = self.memories().unwrap_or_default();
        let owner = self.owner()?.knowing(memories.keys()).running(self.group_names());
        let Some(mut ledger) = owner.look().await? else { return Ok(None) };
        owner.refuse_rehearsal(&mut ledger).await?;
        for group in owner.verify(&mut ledger).await? {
            owner.lost_closes(&mut ledger, &group).await?;
        }
        self.refuse_cut_journals(&cut_journals(&mut ledger, &self.state).await?)?;
        Ok(Some(ledger))
    }

    /// Fails if a group has been renamed.
    pub fn check_names(&self) -> Result<()> {
        self.check_rename(&self.memories().unwrap_or_default())
    }

    /// Fails while a running server's tokens and certificates wait after a restore.
    pub fn check_restore(&self) -> Result<()> {
        let is_doubted = Claims::load(&self.state)?.doubt().is_some();
        if is_doubted && KeyFolder::of(&self.state).grants()?.holds_any() {
            Err(ServerError::CredentialsWait)
        } else {
            Ok(())
        }
    }

    /// The state directory, as the owner of this config's groups.
    pub fn owner(&self) -> Result<Owner, LedgerError> {
        Ok(Owner::load(&self.state, &self.ledger())?.running(self.group_names()))
    }

    fn group_names(&self) -> impl Iterator<Item = &GroupName> {
        self.groups.iter().map(|group| &group.name)
    }

    /// None if the journal cannot be read.
    fn memories(&self) -> Option<Memories> {
        match recall(&self.state) {
            Err(JournalError::NoJournal(_)) => Some(Memories::new()),
            recalled => recalled.ok(),
        }
    }

    /// Under a new name, a group would have no members, no closed months and no statements.
    fn check_rename(&self, memories: &Memories) -> Result<()> {
        let Some(new) = self.group_names().find(|it| !memories.contains_key(*it) && !self.is_demo)
        else {
            return Ok(());
        };
        let (retired, roster) = (Claims::load(&self.state)?.retired, Roster::load(&self.state)?);
        let now = Timestamp::now();
        let has_members = |group| {
            let mut named = roster.members(group).filter(|(_, member)| member.name.is_some());
            named.any(|(_, member)| member.until.is_none_or(|until| now < until))
        };
        match memories.keys().find(|it| !self.runs(it) && !retired.contains(*it) && has_members(it))
        {
            Some(old) => Err(ServerError::Renamed { old: old.clone(), new: new.clone() }),
            None => Ok(()),
        }
    }

    /// A group that has traded without an identity gets it from its ledger.
    fn identify_new_groups(&self, dir: &StateDir, memories: &Memories) -> Result<()> {
        let mut fresh = BTreeMap::new();
        for group in self.group_names().filter(|group| !memories.contains_key(*group)) {
            let identity = if self.is_demo { DEMO_IDENTITY.into() } else { new_identity()? };
            fresh.insert(group.clone(), Claim { identity, is_entered: false });
        }
        Claims::change(dir.path(), |claims| {
            // A start that was refused has left its groups' identities.
            claims.groups.retain(|it, claim| claim.is_entered || memories.contains_key(it));
            fresh.append(&mut claims.groups);
            claims.groups = fresh;
        })?;
        Ok(())
    }

    /// Trading on would give the lost periods' record numbers to others.
    fn refuse_cut_journals(&self, cut: &[GroupName]) -> Result<()> {
        // The journal may also have groups that another server has taken over.
        match cut.iter().find(|group| self.runs(group)) {
            Some(group) => {
                Err(ServerError::JournalBehind(group.clone(), StateDir::mark_in(&self.state)))
            }
            None => Ok(()),
        }
    }
}

/// None if the ledger is away or broken, which trade does not wait for.
async fn answer<T, E: Into<ServerError>>(
    within: Duration,
    step: impl Future<Output = Result<T, E>>,
) -> Result<Option<T>> {
    match tokio::time::timeout(within, step).await.map(|result| result.map_err(Into::into)) {
        Ok(Ok(answer)) => Ok(Some(answer)),
        Ok(Err(ServerError::Ledger(error))) if !error.is_mismatch() => Ok(None),
        Ok(Err(error)) => Err(error),
        Err(_) => Ok(None),
    }
}
