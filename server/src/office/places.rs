//! Where the books are, and whether they may be used.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};
use dezent_journal::{Claims, StateDir};
use dezent_ledger::{Ledger, LedgerError, Location, Owner};
use dezent_market::GroupName;

use super::{Blame, CommandResult};
use crate::{Config, ServerError, mend_books};

const LEDGER_WITHIN: Duration = Duration::from_secs(10);
const BETWEEN_LOOKS: Duration = Duration::from_millis(100);

#[derive(Debug)]
pub struct Places {
    /// Without the files of state directories whose ledger is in Postgres.
    pub ledgers: Vec<Location>,
    pub state_dirs: Vec<PathBuf>,
    pub config: Option<Config>,
}

impl Places {
    /// Those of the server that has this config.
    pub fn of(config: Config) -> Self {
        let (ledgers, state_dirs) = (vec![config.ledger()], vec![config.state.clone()]);
        Self { ledgers, state_dirs, config: Some(config) }
    }

    /// Refuses a ledger that is not its state directory's, and gives it back what it has lost.
    pub async fn open(&self) -> CommandResult<Vec<Ledger>> {
        let database = self.ledgers.iter().find(|it| matches!(it, Location::Postgres(_)));
        for dir in self.dirs_at_hand() {
            wait_for_first_start(dir).await;
            let location = database.cloned().unwrap_or_else(|| Location::in_state_dir(dir));
            // Before "no ledger", because this knows where it has gone.
            if let Some(ledger) = mismatch_blamed(Owner::load(dir, &location)?.open().await)? {
                ledger.close().await?;
            }
        }
        let mut ledgers = Vec::new();
        for location in &self.ledgers {
            let mut ledger = match (Ledger::open(location).await, location) {
                (Err(missing @ LedgerError::NoLedger(_)), Location::Sqlite(_)) => {
                    Err(anyhow!("{missing}, or give --database if it is in Postgres"))
                        .bad_input()?
                }
                (missing @ Err(LedgerError::NoLedger(_)), _) => missing.bad_input()?,
                (opened, _) => opened?,
            };
            let owners = match self.state_dirs.is_empty() {
                true => self.owners(&mut ledger).await?,
                false => self.named_owners(location)?,
            };
            for mut owner in owners.into_iter().map(Owner::visiting) {
                match mend_books(&mut owner, &mut ledger).await {
                    Err(ServerError::Ledger(error)) => mismatch_blamed(Err(error))?,
                    mended => mended?,
                }
            }
            ledgers.push(ledger);
        }
        Ok(ledgers)
    }

    /// Refuses while statements may have been issued that `ledger` does not know.
    pub async fn may_close_group(&self, ledger: &mut Ledger, group: &GroupName) -> CommandResult {
        let owners = self.owners(ledger).await?;
        let refusal = match owners.iter().find(|owner| owner.claims().identity(group).is_some()) {
            Some(owner) if owner.may_lack_closes(ledger, group).await? => {
                let last = ledger.last_statement_number(group).await?;
                anyhow!(
                    "group \"{group}\" was restored from a backup, in which the last statement has \
                     the number {last}; run `dezent confirm-restore`, with --last-statement N and \
                     --last-invoice N if later ones were issued"
                )
            }
            Some(owner) if owner.has_readings_left_behind(ledger, group).await? => anyhow!(
                "{} has readings of group \"{group}\" that the database lacks, so a close could pay \
                 back what was billed for them; import them again, or move that file aside if they \
                 do not count",
                Location::sqlite_path(owner.state_dir()).display()
            ),
            None if ledger.is_from_dump(group).await? == Some(true) => anyhow!(
                "the ledger was restored from a dump, and may lack statements of group \"{group}\"; \
                 start that group's server first, or give its --config"
            ),
            _ => return Ok(()),
        };
        Err(refusal).bad_input()
    }

    /// Copies the closed months and what else was entered to the state directories on this machine. A server on another one
    /// copies them itself.
    pub async fn keep_closes(&self, ledgers: &mut [Ledger]) -> CommandResult {
        for ledger in ledgers {
            for owner in self.owners(ledger).await? {
                let groups = owner.verify(ledger).await?;
                let kept = owner.keep_closes(ledger, &groups).await;
                kept.context(
                    "the ledger has the change, but the state directory has no copy of it yet",
                )?;
            }
        }
        Ok(())
    }

    /// The state directories on this machine that keep their books in `ledger`.
    pub async fn owners(&self, ledger: &mut Ledger) -> CommandResult<Vec<Owner>> {
        let (mut owners, mut found) =
            (self.named_owners(ledger.location())?, Owner::find_all(ledger).await?);
        found.retain(|found| {
            owners.iter().all(|named| named.claims().groups != found.claims().groups)
        });
        owners.append(&mut found);
        if owners.is_empty() && self.state_dirs.is_empty() {
            owners.extend(owner_in_this_folder(ledger.location()));
        }
        Ok(owners)
    }

    fn named_owners(&self, location: &Location) -> CommandResult<Vec<Owner>> {
        let dirs = self.dirs_at_hand().filter(|dir| match location {
            Location::Sqlite(file) => *file == Location::sqlite_path(dir),
            Location::Postgres(_) => true,
        });
        let load =
            |dir| self.config.as_ref().map_or_else(|| Owner::load(dir, location), Config::owner);
        dirs.map(|dir| Ok(load(dir)?)).collect()
    }

    /// A config may be used on another machine than its server's, or by another user.
    fn dirs_at_hand(&self) -> impl Iterator<Item = &PathBuf> {
        self.state_dirs.iter().filter(|dir| dir.read_dir().is_ok())
    }
}

/// A new server answers commands a moment before it has made its ledger.
async fn wait_for_first_start(dir: &Path) {
    let is_new = |claims: Claims| {
        !claims.groups.is_empty() && claims.groups.values().all(|claim| !claim.is_entered)
    };
    let began = Instant::now();
    while Claims::load(dir).is_ok_and(is_new)
        && StateDir::is_in_use(dir)
        && began.elapsed() < LEDGER_WITHIN
    {
        tokio::time::sleep(BETWEEN_LOOKS).await;
    }
}

/// A dump from before ledgers named their state directories does not lead to its owner.
fn owner_in_this_folder(location: &Location) -> Option<Owner> {
    let config = Config::read(Path::new("dezent.toml")).ok()?;
    Owner::load(&config.state, location).ok().filter(Owner::is_at_its_place)
}

/// The operator can put a mismatch right, with a flag or a command that its message names.
pub fn mismatch_blamed<T>(result: Result<T, LedgerError>) -> CommandResult<T> {
    if result.as_ref().is_err_and(LedgerError::is_mismatch) {
        result.bad_input()
    } else {
        Ok(result?)
    }
}
