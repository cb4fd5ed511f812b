//! The flags by which a command is told where the books are.

use std::path::PathBuf;

use anyhow::{Context, anyhow};
use dezent_ledger::{DatabaseUrl, Ledger, LedgerError, Location};
use dezent_server::Config;

use crate::commands::read_config;
use crate::failure::{Blame, CommandResult};

#[derive(Debug, clap::Args)]
#[group(required = true, multiple = true)]
pub struct LedgerArgs {
    /// A state directory of `serve` or `demo`; repeat it for a tree that has several
    #[arg(long, value_name = "DIR")]
    state: Vec<PathBuf>,

    /// A server's config, which names its state directory and its ledger
    #[arg(long, value_name = "FILE", conflicts_with_all = ["state", "database"])]
    config: Option<PathBuf>,

    /// A Postgres ledger: postgres://USER:PASSWORD@HOST:PORT/DATABASE
    #[arg(long, value_name = "URL")]
    database: Option<UrlText>,
}

#[derive(Debug)]
pub struct Places {
    pub ledgers: Vec<Location>,
    pub state_dirs: Vec<PathBuf>,
    #[allow(dead_code)]
    pub config: Option<Config>,
}

#[allow(dead_code)]
impl Places {
    pub async fn open(&self) -> CommandResult<Vec<Ledger>> {
        let mut ledgers = Vec::new();
        for location in &self.ledgers {
            ledgers.push(match (Ledger::open(location).await, location) {
                (Err(missing @ LedgerError::NoLedger(_)), Location::Sqlite(_)) => {
                    Err(anyhow!("{missing}, or give --database if it is in Postgres"))
                        .bad_input()?
                }
                (missing @ Err(LedgerError::NoLedger(_)), _) => missing.bad_input()?,
                (opened, _) => opened?,
            });
        }
        Ok(ledgers)
    }

    pub async fn may_close(&self, _: &mut [Ledger]) -> CommandResult {
        Ok(())
    }

    pub async fn keep_closes(&self, _: &mut [Ledger]) -> CommandResult {
        Ok(())
    }
}

impl LedgerArgs {
    /// The ledger is the database if one is named, and otherwise each state directory's own.
    pub fn places(&self) -> CommandResult<Places> {
        if let Some(config) = &self.config {
            let config = read_config(config)?;
            let (ledgers, state_dirs) = (vec![config.ledger()], vec![config.state.clone()]);
            return Ok(Places { ledgers, state_dirs, config: Some(config) });
        }
        let ledgers = match UrlText::parse(self.database.as_ref())? {
            Some(url) => vec![Location::Postgres(url)],
            None => self.state.iter().map(|dir| Location::in_state_dir(dir)).collect(),
        };
        Ok(Places { ledgers, state_dirs: self.state.clone(), config: None })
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
