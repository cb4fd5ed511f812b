//! A state directory as the owner of groups in a ledger.
//!
//! Both hold each group's identity, and nothing is written to a group unless they agree on it.

mod closes;
mod entries;
mod left_behind;
mod moving;
mod papers;
mod place;
mod proof;
mod remedies;
mod restore;
mod standing;

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use dezent_journal::{Claim, Claims, LedgerPlace, recall};
use dezent_market::GroupName;

pub use self::closes::closes_path;
pub use self::moving::Moved;
pub use self::standing::Mismatch;
pub(crate) use self::standing::{Entry, Standing};
use crate::location::place_of;
use crate::{Ledger, LedgerError, Location, Result, Seal};

pub(crate) type Standings = BTreeMap<GroupName, Standing>;

#[derive(Debug)]
pub struct Owner {
    state_dir: PathBuf,
    location: Location,
    claims: Claims,
    groups: BTreeSet<GroupName>,
    is_visiting: bool,
}

/// For a group that no ledger has had.
pub fn new_identity() -> Result<String> {
    let random = ring::rand::generate(&ring::rand::SystemRandom::new());
    let random = random.map_err(|_| LedgerError::NoRandomness)?;
    Ok(format!("{:032x}", u128::from_le_bytes(random.expose())))
}

impl Owner {
    pub fn load(state_dir: &Path, location: &Location) -> Result<Self> {
        let claims = Claims::load(state_dir)?;
        let mut groups: BTreeSet<_> = claims.groups.keys().cloned().collect();
        if claims.ledger.is_none() {
            // A journal that cannot be read stops a start, and is no reason to withhold bills.
            groups.extend(recall(state_dir).unwrap_or_default().into_keys());
        }
        let (state_dir, location) = (state_dir.into(), location.clone());
        Ok(Self { state_dir, location, claims, groups, is_visiting: false })
    }

    /// The owners of a database's groups whose state directories are on this machine.
    pub async fn find_all(ledger: &mut Ledger) -> Result<Vec<Self>> {
        let location @ Location::Postgres(_) = &ledger.location().clone() else {
            return Ok(Vec::new());
        };
        let sql = "SELECT DISTINCT state_dir FROM groups WHERE state_dir IS NOT NULL";
        let (dirs, entries) = (ledger.query(sql, &[]).await?, ledger.entries().await?);
        let mut owners = Vec::new();
        for dir in dirs {
            let dir = PathBuf::from(dir.get::<String>(0)?);
            let is_owner = |claims: Claims| {
                let is_claimed = |(group, entry): (_, &Entry)| {
                    entry.identity.is_some() && claims.identity(group) == entry.identity.as_deref()
                };
                // A dump that is loaded elsewhere for a look must not pass for the ledger.
                place::is_recorded(&claims, location) && entries.iter().any(is_claimed)
            };
            if Claims::load(&dir).is_ok_and(is_owner) {
                owners.push(Self::load(&dir, location)?);
            }
        }
        Ok(owners)
    }

    /// With groups of the journal that may have no identity yet.
    #[must_use]
    pub fn knowing<'a>(mut self, groups: impl IntoIterator<Item = &'a GroupName>) -> Self {
        self.groups.extend(groups.into_iter().cloned());
        self
    }

    /// As for a server that runs these groups, and no others.
    #[must_use]
    pub fn running<'a>(mut self, groups: impl IntoIterator<Item = &'a GroupName>) -> Self {
        let running: BTreeSet<_> = groups.into_iter().cloned().collect();
        self.claims.retired = &self.groups - &running;
        self.groups.extend(running);
        self
    }

    pub fn state_dir(&self) -> &Path {
        &self.state_dir
    }

    pub fn claims(&self) -> &Claims {
        &self.claims
    }

    /// None if there is no ledger yet, and none is missed.
    pub async fn open(&self) -> Result<Option<Ledger>> {
        self.open_by(Ledger::open_if_any(&self.location)).await
    }

    /// Like [`Self::open`], but upgrades no tables.
    pub async fn look(&self) -> Result<Option<Ledger>> {
        self.open_by(Ledger::look_if_any(&self.location)).await
    }

    async fn open_by(
        &self,
        open: impl Future<Output = Result<Option<Ledger>>>,
    ) -> Result<Option<Ledger>> {
        if matches!(self.location, Location::Sqlite(_)) {
            self.check_place()?;
        }
        if let Some(ledger) = open.await? {
            return Ok(Some(ledger));
        }
        self.check_file_left_behind(&BTreeMap::new()).await?;
        self.entered().map_or(Ok(None), |group| Err(self.lost(group).into()))
    }

    /// Fails unless `ledger` is this directory's, and returns the groups that it has of it.
    pub async fn verify(&self, ledger: &mut Ledger) -> Result<Vec<GroupName>> {
        Ok(in_ledger(self.verified(ledger).await?.0))
    }

    /// For a server. Fails if its own file, or one of its groups in a database, is a rehearsal's.
    pub async fn refuse_rehearsal(&self, ledger: &mut Ledger) -> Result<()> {
        let is_file = matches!(self.location, Location::Sqlite(_));
        let runs = |group| self.groups.contains(group) && !self.claims.retired.contains(group);
        let entries = ledger.entries().await?;
        let rehearsed = entries.iter().find(|(group, entry)| {
            Seal::in_identity(entry.identity.as_deref()).is_some() && (is_file || runs(*group))
        });
        rehearsed.map_or(Ok(()), |(group, _)| Err(Mismatch::Rehearsal(group.clone()).into()))
    }

    /// [`Self::verify`], after which both sides have the groups' identities.
    pub async fn claim(&mut self, ledger: &mut Ledger) -> Result<Vec<GroupName>> {
        self.claim_all(ledger).await.map(in_ledger)
    }

    pub(crate) async fn claim_all(&mut self, ledger: &mut Ledger) -> Result<Standings> {
        let (standings, entries) = self.verified(ledger).await?;
        let own: Vec<_> = entries
            .iter()
            .filter(|(group, _)| standings.get(*group).is_some_and(|it| it.is_in_ledger()))
            .collect();
        let groups: Vec<_> = own.iter().map(|(group, _)| *group).collect();
        self.refuse_copy(ledger, &groups).await?;
        self.take_closes_left_behind(ledger, &groups).await?;
        self.remove_moved_file(&entries).await?;
        self.bind(ledger, &own).await.map(|()| standings)
    }

    /// Gives each of `groups` that has none an identity, in the state directory only.
    pub(crate) fn identify(&mut self, groups: &[&GroupName]) -> Result<()> {
        let mut fresh = Vec::new();
        for &group in groups.iter().filter(|group| self.claims.identity(group).is_none()) {
            fresh.push((group.clone(), Claim { identity: new_identity()?, is_entered: false }));
        }
        if !fresh.is_empty() {
            let add = |claims: &mut Claims| {
                // Another process may have been quicker.
                fresh.retain(|(group, _)| !claims.groups.contains_key(group));
                claims.groups.extend(fresh);
            };
            self.claims.groups = Claims::change(&self.state_dir, add)?.groups;
        }
        Ok(())
    }

    pub(crate) async fn standings(
        &self,
        ledger: &mut Ledger,
        entries: &BTreeMap<GroupName, Entry>,
    ) -> Result<Standings> {
        let is_own_file = matches!(&self.location, Location::Sqlite(file)
            if *file == Location::sqlite_path(&self.state_dir));
        let mut standings = Standings::new();
        for group in self.groups.iter().chain(entries.keys().filter(|_| is_own_file)) {
            let standing =
                Standing::of(self.claims.groups.get(group), entries.get(group), is_own_file);
            standings.insert(group.clone(), standing);
        }
        self.look_for_proof(ledger, &mut standings).await?;
        Ok(standings)
    }

    async fn verified(
        &self,
        ledger: &mut Ledger,
    ) -> Result<(Standings, BTreeMap<GroupName, Entry>)> {
        let entries = ledger.entries().await?;
        let standings = self.standings(ledger, &entries).await?;
        for (group, standing) in &standings {
            match standing {
                Standing::Lost => return Err(self.lost(group).into()),
                Standing::Foreign if !self.claims.retired.contains(group) => {
                    return Err(Mismatch::Foreign(group.clone()).into());
                }
                _ => {}
            }
        }
        self.check_file_left_behind(&entries).await?;
        Ok((standings, entries))
    }

    /// Writes only what is not so yet, because most callers just want to read.
    async fn bind(&mut self, ledger: &mut Ledger, own: &[(&GroupName, &Entry)]) -> Result<()> {
        let nameless: Vec<_> =
            own.iter().filter(|(_, entry)| entry.identity.is_none()).map(|it| it.0).collect();
        if !nameless.is_empty() {
            self.identify(&nameless)?;
            let mut transaction = ledger.write().await?;
            for group in nameless {
                transaction.put_identity(group, &self.claims).await?;
            }
            transaction.commit().await?;
        }
        let identities = own.iter().filter_map(|(group, entry)| {
            let identity = entry.identity.as_deref().or(self.claims.identity(group))?;
            Some(((*group).clone(), identity.to_owned()))
        });
        self.note_entered(&identities.collect::<Vec<_>>())
    }

    /// Notes that the ledger has these groups, with these identities.
    fn note_entered(&mut self, identities: &[(GroupName, String)]) -> Result<()> {
        let (place, mut wanted) = (place_of(&self.location), self.claims.clone());
        let is_visiting = self.is_visiting;
        let enter = |claims: &mut Claims| {
            for (group, identity) in identities.iter().cloned() {
                claims.groups.insert(group, Claim { identity, is_entered: true });
                if !is_visiting || claims.ledger.is_none() {
                    claims.ledger = Some(place.clone());
                }
            }
        };
        enter(&mut wanted);
        if wanted != self.claims {
            Claims::change(&self.state_dir, enter)?;
            self.claims = wanted;
        }
        Ok(())
    }

    fn entered(&self) -> Option<&GroupName> {
        self.claims.groups.iter().find(|(_, claim)| claim.is_entered).map(|(group, _)| group)
    }

    fn lost(&self, group: &GroupName) -> Mismatch {
        match self.check_place() {
            Err(Mismatch::Elsewhere(LedgerPlace::Sqlite)) if !self.has_file_left_behind() => {}
            Err(elsewhere) => return elsewhere,
            Ok(()) => {}
        }
        Mismatch::Lost(group.clone())
    }
}

fn in_ledger(standings: Standings) -> Vec<GroupName> {
    standings.into_iter().filter(|(_, it)| it.is_in_ledger()).map(|(group, _)| group).collect()
}
