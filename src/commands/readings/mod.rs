//! `dezent readings`: the official meter readings that bills are settled against.

mod import;
mod withdraw;

use crate::failure::CommandResult;

const NOTHING_WRITTEN: &str = "This was a dry run: nothing has changed.";

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Add readings from meter exports. Importing twice changes nothing
    Import(Box<import::Args>),
    /// Take a meter's readings for some time back, as a correcting entry
    Withdraw(Box<withdraw::Args>),
}

pub fn run(args: &Args) -> CommandResult {
    match &args.command {
        Command::Import(args) => import::run(args),
        Command::Withdraw(args) => withdraw::run(args),
    }
}
