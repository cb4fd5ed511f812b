//! The flags by which a command is told where the books are.

use std::path::{Path, PathBuf};

use anyhow::Context;
use dezent_journal::Claims;
use dezent_ledger::{DatabaseUrl, Location, Mismatch};
use dezent_server::office::Places;

use crate::config_file::read_config;
use crate::failure::{Blame, CommandResult};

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
