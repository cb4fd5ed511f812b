//! `dezent ledger` and `dezent confirm-restore`: moving the books, and going on after a loss.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, anyhow};
use dezent_billing::spend_document_numbers;
use dezent_journal::{Claims, LedgerPlace, StateDir};
use dezent_ledger::{Location, Moved, Owner};
use dezent_market::GroupName;
use dezent_server::Config;
use dezent_server::office::mismatch_blamed;

use crate::config_file::read_config;
use crate::failure::{Blame, CommandResult};
use crate::ledger_args::UrlText;
use crate::runtime::block_on;

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten)]
    server: ServerBooks,

    #[command(subcommand)]
    action: Action,
}

#[derive(Debug, clap::Subcommand)]
enum Action {
    /// Move a stopped server's whole ledger to another database
    Move {
        /// postgres://USER:PASSWORD@HOST:PORT/DATABASE, or `sqlite` for the state directory
        #[arg(long, value_name = "URL")]
        to: UrlText,
    },
    /// Let a ledger that is lost for good be made again from the state directory
    Rebuild {
        /// Give up the database in which the ledger was last, if the config names another
        #[arg(long)]
        abandon_old_place: bool,
    },
    /// Go on with the ledger's groups of a server whose state directory is lost for good
    Adopt,
}

#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("last").multiple(true))]
pub struct ConfirmArgs {
    #[command(flatten)]
    server: ServerBooks,

    /// The number of the last statement that was issued, if the backup lacks it
    #[arg(long, value_name = "N", group = "last")]
    last_statement: Option<u32>,

    /// The same for invoices: 12 for north-000012
    #[arg(long, value_name = "N", group = "last")]
    last_invoice: Option<u32>,

    /// The group of these numbers, if the server runs several
    #[arg(long, value_name = "NAME", requires = "last")]
    group: Option<GroupName>,
}

/// One server's state directory and ledger.
#[derive(Debug, clap::Args)]
struct ServerBooks {
    /// The server's config
    #[arg(long, global = true, value_name = "FILE", default_value = "dezent.toml")]
    config: PathBuf,

    /// The server's state directory, instead of a config
    #[arg(long, global = true, value_name = "DIR", conflicts_with = "config")]
    state: Option<PathBuf>,

    /// The Postgres database that has the ledger now, if no config names it
    #[arg(long, global = true, value_name = "URL")]
    database: Option<UrlText>,
}

struct Books {
    state_dir: PathBuf,
    location: Location,
    config: Option<Config>,
}

impl ServerBooks {
    fn find(&self) -> CommandResult<Books> {
        let database = UrlText::parse(self.database.as_ref())?;
        if let Some(state_dir) = self.state.clone() {
            let location = database.map_or(Location::in_state_dir(&state_dir), Location::Postgres);
            return Ok(Books { state_dir, location, config: None });
        }
        let mut config = read_config(&self.config)?;
        config.database = database.or(config.database);
        let (state_dir, location) = (config.state.clone(), config.ledger());
        Ok(Books { state_dir, location, config: Some(config) })
    }
}

pub fn run(args: &Args) -> CommandResult {
    let books = args.server.find()?;
    let report = block_on(async {
        match &args.action {
            Action::Move { to } => books.move_to(to).await,
            Action::Rebuild { abandon_old_place } => books.rebuild(*abandon_old_place).await,
            Action::Adopt => books.adopt().await,
        }
    })?;
    Ok(writeln!(std::io::stdout().lock(), "{report}")?)
}

pub fn confirm_restore(args: &ConfirmArgs) -> CommandResult {
    let books = args.server.find()?;
    books.check_state_dir()?;
    if args.last_statement.or(args.last_invoice).is_some() {
        block_on(books.spend_numbers(args))?;
    }
    let mut report = "Nothing was waiting.";
    Claims::change(&books.state_dir, |claims| {
        if claims.doubt().is_some() {
            claims.confirm_restore();
            report =
                "The restored tokens and certificates are good again, and months can be closed.";
        }
    })?;
    Ok(writeln!(std::io::stdout().lock(), "{report}")?)
}

impl Books {
    async fn move_to(&self, to: &UrlText) -> CommandResult<String> {
        let (to, setting) = match to.reveal() {
            "sqlite" => (Location::in_state_dir(&self.state_dir), "take `database` out of"),
            url => (
                Location::Postgres(url.parse().context("--to").bad_input()?),
                "set `database` to that URL in",
            ),
        };
        self.check_state_dir()?;
        let dir = StateDir::lock(&self.state_dir).bad_input()?;
        // The config may name the new place already.
        let is_named = self.location.to_string() == to.to_string();
        let from = match Claims::load(dir.path())?.ledger {
            Some(LedgerPlace::Postgres(url)) if is_named && url == to.to_string() => {
                return Err(anyhow!("the ledger is at {url} already")).bad_input();
            }
            Some(LedgerPlace::Sqlite) => Location::in_state_dir(dir.path()),
            _ if is_named => Location::in_state_dir(dir.path()),
            _ => self.location.clone(),
        };
        let moved = Owner::load(dir.path(), &from)?.move_to(&dir, &to).await;
        let Moved { groups, rows, left_behind, .. } = mismatch_blamed(moved)?;
        let report = format!(
            "Moved {} to {to}, and verified all {rows} rows. Now {setting} the config, and start the server.",
            list(&groups)
        );
        match left_behind {
            None => Ok(report),
            Some(error) => {
                Err(anyhow!("{report} But {from} still has rows; delete them: {error}").into())
            }
        }
    }

    async fn rebuild(&self, is_abandoned: bool) -> CommandResult<String> {
        self.check_state_dir()?;
        let lost =
            Owner::load(&self.state_dir, &self.location)?.give_up_lost_groups(is_abandoned).await;
        match &mismatch_blamed(lost)?[..] {
            [] => Err(anyhow!("{} has lost no group, so nothing is rebuilt", self.location))
                .bad_input(),
            lost => Ok(format!(
                "The server will enter {} in {} anew, with the journal's periods and the closed \
                 months. Then import the readings again.",
                list(lost),
                self.location
            )),
        }
    }

    async fn adopt(&self) -> CommandResult<String> {
        let config =
            self.config.as_ref().context("give --config, which names the groups").bad_input()?;
        let _stopped = StateDir::lock(&self.state_dir).bad_input()?;
        let mut ledger = dezent_ledger::Ledger::open(&self.location).await?;
        match &mismatch_blamed(config.owner()?.adopt(&mut ledger).await)?[..] {
            [] => Err(anyhow!("{} has no other server's group of these names", self.location))
                .bad_input(),
            adopted => Ok(format!(
                "This server goes on with {}. Start it, and give the members new tokens with \
                 `dezent member token`.",
                list(adopted)
            )),
        }
    }

    async fn spend_numbers(&self, args: &ConfirmArgs) -> CommandResult {
        let group = args.group.as_ref();
        let mut owner = Owner::load(&self.state_dir, &self.location)?.visiting();
        let ledger = mismatch_blamed(owner.open().await)?;
        let mut ledger =
            ledger.context("there is no ledger yet; start the server first").bad_input()?;
        let mut groups = mismatch_blamed(owner.claim(&mut ledger).await)?;
        let all = list(&groups);
        groups.retain(|own| group.is_none_or(|group| group == own));
        let [group] = &groups[..] else {
            return Err(anyhow!("--group: name one of {all}")).bad_input();
        };
        owner.keep_closes(&mut ledger, &groups).await?;
        ledger.spend_numbers(group, args.last_statement.unwrap_or(0).into()).await?;
        spend_document_numbers(&mut ledger, group, args.last_invoice.unwrap_or(0).into()).await?;
        owner.keep_closes(&mut ledger, &groups).await?;
        Ok(ledger.close().await?)
    }

    fn check_state_dir(&self) -> CommandResult {
        dezent_journal::Reader::from_start(&self.state_dir).map(drop).bad_input()
    }
}

fn list(groups: &[GroupName]) -> String {
    match groups {
        [one] => format!("the group \"{one}\""),
        many => format!("{} groups", many.len()),
    }
}
