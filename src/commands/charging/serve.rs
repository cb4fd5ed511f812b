//! `dezent charging serve`, and the access list that goes with it.

use std::io::Write;
use std::net::SocketAddr;

use anyhow::anyhow;
use dezent_charging::protocol::{Party, access_list};
use dezent_charging_service::{Config, Service};
use dezent_server::Web;

use super::{ConfigFile, blame};
use crate::failure::{Blame, CommandResult};
use crate::runtime::{run_service, server_failure, stop_signal};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    file: ConfigFile,

    /// Run only recommender, imbalance, mechanism, station, producer, consumer, or the agent of
    /// this name; may repeat
    #[arg(long, value_name = "ROLE", value_delimiter = ',')]
    role: Vec<String>,

    /// Serve metrics on this port, instead of the config's http_listen; 0 picks a free one
    #[arg(long, value_name = "N")]
    port: Option<u16>,
}

pub(super) fn run(args: &Args) -> CommandResult {
    let mut config = args.file.read()?;
    if let Some(port) = args.port {
        config.http_listen.get_or_insert(SocketAddr::from(([127, 0, 0, 1], port))).set_port(port);
    }
    let parties = chosen(config.parties(), &args.role).bad_input()?;
    run_service(async {
        let stop = stop_signal()?;
        let web = match config.http_listen {
            Some(address) => Some(Web::start(address).await.map_err(server_failure)?),
            None => None,
        };
        let service = Service::start(&config, &parties).map_err(blame)?;
        if let Some(web) = &web {
            web.report_ready(&config.state()).map_err(server_failure)?;
            tracing::info!("metrics at http://{}/metrics", web.address());
        }
        service.run_until(stop).await.map_err(blame)?;
        tracing::info!("stopped");
        Ok(())
    })
}

fn chosen(mut parties: Vec<Party>, roles: &[String]) -> anyhow::Result<Vec<Party>> {
    let is = |party: &Party, role: &str| role == party.role() || role == party.name();
    if let Some(unknown) = roles.iter().find(|role| !parties.iter().any(|party| is(party, role))) {
        let names: Vec<&str> = parties.iter().map(Party::name).collect();
        return Err(anyhow!("--role: the config has no {unknown:?}; it has {}", names.join(", ")));
    }
    parties.retain(|party| roles.is_empty() || roles.iter().any(|role| is(party, role)));
    Ok(parties)
}

pub(super) fn print_access_list(config: &Config) -> CommandResult {
    let list = access_list(config.broker.prefix(), &config.parties());
    Ok(write!(std::io::stdout().lock(), "{list}")?)
}
