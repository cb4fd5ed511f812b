//! The flags by which a command is told where the books are.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};
use dezent_journal::{Claims, StateDir};
use dezent_ledger::{DatabaseUrl, Ledger, LedgerError, Location, Mismatch, Owner};
use dezent_market::GroupName;
use dezent_server::{Config, ServerError, mend_books};

use crate::config_file::read_config;
use crate::failure::{Blame, CommandResult};

const LEDGER_WITHIN: Duration = Duration::from_secs(10);
const BETWEEN_LOOKS: Duration = Duration::from_millis(100);

#[derive(Debug, clap::Args)]
#[group(required = true, multiple = true)]
pub struct LedgerArgs {
    /// A state directory of `serve`, `demo` or `simulate`; repeat it for a tree that has several
    #[arg(long, value_name = "DIR")]
    pub state: Vec<PathBuf>,

    /// A server's config, which names its state directory and its ledger
    #[arg(long, value_name = "FILE", conflicts_with_all = ["state", "database"])]
    pub config: Option<PathBuf>,

    /// A Postgres ledger: postgres://USER:PASSWORD@HOST:PORT/DATABASE
    #[arg(long, value_name = "URL")]
    pub database: Option<UrlText>,
}

#[derive(Debug)]
pub struct Places {
    /// Without the files of state directories whose ledger is in Postgres.
    pub ledgers: Vec<Location>,
    pub state_dirs: Vec<PathBuf>,
    pub config: Option<Config>,
}

impl LedgerArgs {
    /// The ledger is the database if one is named, and otherwise each state directory's own.
    pub fn places(&self) -> CommandResult<Places> {
        let config = self.config.as_deref().map(read_config).transpose()?;
        let (database, state_dirs) = match &config {
            Some(config) => (config.database.clone(), vec![config.state.clone()]),
            None => (UrlText::parse(self.database.as_ref())?, self.state.clone()),
        };
        let own_files = state_dirs.iter().filter_map(|dir| own_file(dir).transpose());
        let ledgers = match database {
            Some(url) => vec![Location::Postgres(url)],
            None => own_files.collect::<CommandResult<_>>()?,
        };
        Ok(Places { ledgers, state_dirs, config })
    }
}

impl Places {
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
    let config = read_config(Path::new("dezent.toml")).ok()?;
    Owner::load(&config.state, location).ok().filter(Owner::is_at_its_place)
}

/// None if the state directory's ledger is in Postgres.
fn own_file(dir: &Path) -> CommandResult<Option<Location>> {
    let claims = Claims::load(dir).bad_input()?;
    if claims.is_in_postgres() {
        return Ok(None);
    }
    match claims.groups.into_iter().find(|(_, claim)| claim.is_entered) {
        Some((group, _)) if !Location::sqlite_path(dir).exists() => {
            Err(Mismatch::Lost(group)).bad_input()
        }
        _ => Ok(Some(Location::in_state_dir(dir))),
    }
}

/// The operator can put a mismatch right, with a flag or a command that its message names.
pub fn mismatch_blamed<T>(result: Result<T, LedgerError>) -> CommandResult<T> {
    if result.as_ref().is_err_and(LedgerError::is_mismatch) {
        result.bad_input()
    } else {
        Ok(result?)
    }
}

/// The value of `--database`. Clap would print one that it cannot parse, password and all.
#[derive(Clone)]
pub struct UrlText(String);

impl UrlText {
    pub fn parse(flag: Option<&Self>) -> CommandResult<Option<DatabaseUrl>> {
        flag.map(|url| url.0.parse::<DatabaseUrl>()).transpose().context("--database").bad_input()
    }

    /// With its password.
    pub fn reveal(&self) -> &str {
        &self.0
    }
}

impl From<String> for UrlText {
    fn from(text: String) -> Self {
        Self(text)
    }
}

impl std::fmt::Debug for UrlText {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("UrlText").finish_non_exhaustive()
    }
}
