//! `dezent agent`: a prosumer's client.

mod console;
mod devices;
mod forecast;
mod homes;
mod meter_flags;
mod place;
mod print;
mod register;
mod start;
mod statement;
mod test_devices;
mod test_meter;
mod trade;
mod watch;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::anyhow;
use dezent_agent::LearnerName;
use dezent_base::parse_duration;

use self::devices::DeviceFlags;
use self::meter_flags::MeterFlags;
use self::place::Place;
use crate::failure::{Blame, CommandResult};
use crate::runtime::{run_service, stop_signal};

/// Tokens and URLs are plain strings here, because clap repeats a value that it cannot parse.
#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Option<Command>,

    /// Join with the operator's token, and keep these flags for later starts
    #[arg(long, value_name = "TOKEN")]
    join: Option<String>,

    /// Keep these flags for later starts
    #[arg(long)]
    save: bool,

    /// Take the + in the meter's topic for each member's meter id, also while there is only one
    #[arg(long, requires = "meter", conflicts_with_all = ["member", "test_meter"])]
    gateway: bool,

    /// Only show what the meter gives, without a market
    #[arg(long, conflicts_with_all = ["join", "save", "publish"])]
    test_meter: bool,

    /// Only try the battery and the wallbox, without a market, and put them back as they were
    #[arg(long, conflicts_with_all = ["join", "save", "publish", "test_meter"])]
    test_devices: bool,

    /// ladder (the default), decolearn or static
    #[arg(long, value_name = "NAME")]
    learner: Option<LearnerName>,

    /// Publish the price, its forecast and the share of local power to mqtt://[USER@]HOST[:PORT][/PREFIX]
    #[arg(long, value_name = "URL")]
    publish: Option<String>,

    /// A file with the password for --publish
    #[arg(long, value_name = "FILE")]
    publish_password_file: Option<PathBuf>,

    /// Stop after this long, such as 20s
    #[arg(long = "for", value_name = "D", value_parser = parse_duration)]
    duration: Option<Duration>,

    /// Print JSON: a line for every outcome or reading
    #[arg(long, global = true)]
    json: bool,

    #[command(flatten)]
    place: Place,

    #[command(flatten, next_help_heading = "The meter")]
    meter: MeterFlags,

    #[command(flatten, next_help_heading = "A battery and a wallbox")]
    devices: DeviceFlags,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    /// Print a link to your own view in the web console
    Console,
    /// Print the coming day's prices by quarter hour, as JSON that evcc takes for a tariff
    Forecast(forecast::Args),
    /// Ask the group for your statement
    Statement(statement::Args),
    /// Write ca.pem, certificate.pem and key.pem, for grpcurl and agents in other languages
    ExportCredentials {
        /// The folder to write them to
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
}

pub fn run(args: &Args) -> CommandResult {
    let is_set_up = args.meter.is_given() || args.devices.is_given();
    let is_to_trade =
        args.join.is_some() || args.save || args.test_meter || args.test_devices || is_set_up;
    match &args.command {
        Some(_) if is_to_trade => Err(anyhow!(
            "--join, --save and the flags of a meter or a device do not go with a subcommand"
        ))
        .bad_input(),
        Some(Command::Console) => run_service(console::run(args)),
        Some(Command::Forecast(asked)) => run_service(forecast::run(asked, args)),
        Some(Command::Statement(asked)) => run_service(statement::run(asked, args)),
        Some(Command::ExportCredentials { folder }) => {
            let credentials = args.place.home()?.credentials().bad_input()?;
            credentials.export_pem(folder).bad_input()?;
            let (folder, expires) = (folder.display(), credentials.expires());
            tracing::info!("wrote ca.pem, certificate.pem and key.pem to {folder}");
            tracing::info!("they are not renewed, and expire at {expires}");
            Ok(())
        }
        None if args.test_devices => run_service(test_devices::run(args)),
        None if args.test_meter => run_service(test_meter::run(args)),
        None => run_service(start::run(args)),
    }
}

impl Args {
    /// Resolves on a signal, or when `--for` is over.
    fn end(&self) -> std::io::Result<impl Future<Output = ()> + use<>> {
        let stop = stop_signal()?;
        let time_is_up = tokio::time::sleep(self.duration.unwrap_or(Duration::MAX));
        Ok(async {
            tokio::select! {
                () = stop => {}
                () = time_is_up => {}
            }
        })
    }
}
