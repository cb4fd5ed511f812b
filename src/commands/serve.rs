//! `dezent serve`: the manager of one group or many.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use dezent_server::{Config, Server, ServerHandle, Web};
use tokio::signal::unix::{Signal, SignalKind, signal};

use crate::config_file::read_config;
use crate::failure::{Blame, CommandResult};
use crate::ledger_args::UrlText;
use crate::runtime::{end_signal, run_service, server_failure};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The server's config; see docs/reference/serve.md
    #[arg(long, value_name = "FILE", default_value = "dezent.toml")]
    config: PathBuf,

    /// Keep the ledger in this Postgres database, instead of where the config says
    #[arg(long, value_name = "URL")]
    database: Option<UrlText>,

    /// Serve the console and the metrics on this port, instead of the config's http_listen; 0 picks a free one
    #[arg(long, value_name = "N")]
    port: Option<u16>,

    /// Take and send plain text across the network, where anybody can read and forge it
    #[arg(long)]
    insecure_plain_text: bool,
}

pub fn run(args: &Args) -> CommandResult {
    let mut config = read_config(&args.config)?;
    config.database = UrlText::parse(args.database.as_ref())?.or(config.database);
    config.insecure_plain_text = args.insecure_plain_text;
    if let Some(port) = args.port {
        let on_loopback = SocketAddr::from(([127, 0, 0, 1], port));
        config.http_listen.get_or_insert(on_loopback).set_port(port);
    }
    config.console.check_certificate().transpose().bad_input()?;
    run_service(serve(config, &args.config))
}

async fn serve(config: Config, path: &Path) -> CommandResult {
    let (stop, hang_ups) = (end_signal()?, signal(SignalKind::hangup())?);
    let mut web = match config.http_listen {
        Some(address) => Some(Web::start(address).await.map_err(server_failure)?),
        None => None,
    };
    let groups = config.groups.len();
    let server = Server::start(config).await.map_err(server_failure)?;
    if let Some(web) = &mut web {
        let url = web.open_console(&server, None).map_err(server_failure)?;
        tracing::info!("console at {url} (`dezent console` prints a link that logs you in)");
        tracing::info!("metrics at http://{}/metrics", web.address());
    }
    tracing::info!(groups, "listening on {}", server.address());
    tokio::spawn(reload_on(hang_ups, path.to_owned(), server.handle()));
    server.run_until(stop).await?;
    tracing::info!("stopped");
    Ok(())
}

async fn reload_on(mut hang_ups: Signal, path: PathBuf, server: ServerHandle) {
    while hang_ups.recv().await.is_some() {
        let path = path.clone();
        let reload = async {
            let edited =
                tokio::task::spawn_blocking(move || dezent_server::Config::read(&path)).await??;
            anyhow::Ok(server.reload(edited).await?)
        };
        match reload.await {
            Ok(left) => {
                tracing::info!(
                    "reloaded the tariff and the grids; a new price holds once its notice has passed"
                );
                left.iter().for_each(|edit| tracing::warn!("{edit}"));
            }
            Err(error) => tracing::error!(
                "not reloaded, so the old tariff holds, and so do the old grids: {error:#}"
            ),
        }
    }
}
