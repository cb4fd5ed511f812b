//! `dezent rewind`: takes back what a server has traded while its clock was far ahead.

use std::io::Write;
use std::path::PathBuf;

use anyhow::anyhow;
use dezent_journal::JournalError;
use dezent_server::{Rewind, ServerError};
use jiff::Timestamp;
use jiff::civil::Date;

use crate::config_file::read_config;
use crate::failure::{Blame, CommandResult, Failure};
use crate::runtime::block_on;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The config of the server, which must be stopped
    #[arg(long, value_name = "FILE", default_value = "dezent.toml")]
    config: PathBuf,

    /// Today's date by a calendar, such as 2026-07-01. Without it, nothing is changed
    #[arg(long, value_name = "DATE")]
    today: Option<Date>,
}

pub fn run(args: &Args) -> CommandResult {
    let (config, now) = (read_config(&args.config)?, Timestamp::now());
    let zone = config.zone();
    let local = |time| zone.to_datetime(time).strftime("%F %R");
    // By a clock that is behind, true periods would be taken for the future.
    if let Some(today) = args.today.filter(|&today| today != zone.to_datetime(now).date()) {
        let shown = local(now);
        return Err(anyhow!("--today {today}: the clock shows {shown}; set it first")).bad_input();
    }
    let rewind = Rewind::plan(&config, now).map_err(blame)?;
    let mut out = std::io::stdout().lock();
    for (group, tail) in &rewind.tails {
        let (first, last) = (local(*tail.shown.start()), local(*tail.shown.end()));
        writeln!(out, "Group \"{group}\" has periods from {first} to {last}.")?;
    }
    if rewind.tails.is_empty() {
        writeln!(out, "No group has periods more than an hour ahead.")?;
    } else if args.today.is_none() {
        writeln!(out, "To delete them, make a backup, and repeat this with --today DATE.")?;
    } else {
        block_on(async { rewind.carry_out().await.map_err(blame) })?;
        writeln!(out, "They are deleted. Next: dezent serve --config {}", args.config.display())?;
    }
    Ok(())
}

fn blame(error: ServerError) -> Failure {
    match error {
        ServerError::Journal(JournalError::Locked(_)) => {
            Failure::BadInput(anyhow::Error::from(error).context("stop the server first"))
        }
        ServerError::ClosedMonth(..) | ServerError::Journal(JournalError::NoJournal(_)) => {
            Failure::BadInput(error.into())
        }
        _ => error.into(),
    }
}
