//! `dezent charging`: vehicle-to-grid.

mod bills;
mod payments;
mod plan;
mod serve;
mod simulate;
mod stay_text;
mod vehicle;

use std::path::PathBuf;

use dezent_charging_service::{Config, ServiceError};

use crate::failure::{CommandResult, Failure};

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Plan one stay, and print its power for each slot
    Plan(plan::Args),
    /// Replay charging sessions, and compare every scheduler under both pricing rules
    Simulate(Box<simulate::Args>),
    /// Run the stations, producers, consumers and services of a config file
    Serve(serve::Args),
    /// Print Mosquitto's access list for a config file
    AccessList(ConfigFile),
    /// Reserve, change and follow a stay, as a vehicle
    Vehicle(Box<vehicle::Args>),
    /// List the stays that have ended, with what drivers and stations paid
    Bills(bills::Args),
    /// List what stations, producers and consumers pay or get at the mechanism's prices
    Payments(payments::Args),
}

#[derive(Debug, clap::Args)]
struct ConfigFile {
    /// The agents' config; see docs/guide/charging-serve.md
    #[arg(long, value_name = "FILE", default_value = "charging.toml")]
    config: PathBuf,
}

impl ConfigFile {
    fn read(&self) -> CommandResult<Config> {
        Config::read(&self.config).map_err(blame)
    }
}

pub fn run(args: &Args) -> CommandResult {
    match &args.command {
        Command::Plan(args) => plan::run(args),
        Command::Simulate(args) => simulate::run(args),
        Command::Serve(args) => serve::run(args),
        Command::AccessList(file) => serve::print_access_list(&file.read()?),
        Command::Vehicle(args) => vehicle::run(args),
        Command::Bills(args) => bills::run(args),
        Command::Payments(args) => payments::run(args),
    }
}

fn blame(error: ServiceError) -> Failure {
    match error {
        ServiceError::Setup(_) => Failure::BadInput(error.into()),
        _ => error.into(),
    }
}
