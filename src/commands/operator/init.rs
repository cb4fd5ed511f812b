//! `dezent init`: a commented config, and the server's keys.

use std::fs::{self, File};
use std::io::Write;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, ensure};
use dezent_journal::StateDir;
use dezent_market::{GroupName, Level};
use dezent_net::{Credentials, Guest, Invitation};
use dezent_server::{Config, KeyFolder};
use dezent_trust::Address;
use jiff::tz::TimeZone;

use super::{grid, invitation, parse_token};
use crate::failure::{Blame, CommandResult};
use crate::runtime::{block_on, server_failure};

#[derive(Debug, clap::Args)]
pub struct Args {
    #[command(flatten, next_help_heading = "One server")]
    single: Single,

    #[command(flatten, next_help_heading = "A whole grid")]
    grid: grid::Args,
}

#[derive(Debug, clap::Args)]
#[group(id = "single")]
struct Single {
    /// The config to write; the state directory goes beside it
    #[arg(long, value_name = "FILE", default_value = "dezent.toml")]
    config: PathBuf,

    /// The group's name
    #[arg(long, value_name = "NAME", default_value = "main", conflicts_with = "join")]
    name: GroupName,

    /// 1 is 0.4 kV, 2 is 10 kV, 3 is 110 kV
    #[arg(long, value_name = "N", default_value = "1", value_parser = level)]
    level: Level,

    /// Where to listen; 0.0.0.0:7450 lets other machines in
    #[arg(long, value_name = "IP:PORT", default_value = Address::DEFAULT)]
    listen: SocketAddr,

    /// How others reach this server [default: as --listen]
    #[arg(long, value_name = "HOST:PORT")]
    advertise: Option<Address>,

    /// The zone of days and months on statements [default: this machine's]
    #[arg(long, value_name = "ZONE", value_parser = TimeZone::get)]
    timezone: Option<TimeZone>,

    /// Become the child of the group whose `dezent group add` printed this token
    #[arg(long, value_name = "TOKEN")]
    join: Option<String>,
}

fn level(text: &str) -> anyhow::Result<Level> {
    Ok(Level::new(text.parse()?)?)
}

pub fn run(Args { single, grid }: &Args) -> CommandResult {
    grid.scenario.as_deref().map_or_else(|| one_server(single), |spec| grid::run(grid, spec))
}

fn one_server(args: &Single) -> CommandResult {
    let (path, folder) = (&args.config, args.config.parent().unwrap_or(Path::new("")));
    if path.exists() {
        let path = path.display();
        return Err(anyhow!("{path} exists already; edit it, or choose another --config"))
            .bad_input();
    }
    if args.listen.ip().is_unspecified() && args.advertise.is_none() {
        let fault =
            anyhow!("with --listen {}, add --advertise HOST:PORT for join tokens", args.listen);
        return Err(fault).bad_input();
    }
    // Everything that can be checked is, before the token is used up.
    let token = args.join.as_deref().map(parse_token).transpose()?;
    let config = Config::parse(&args.text(None), folder).bad_input()?;
    config.check_new_groups(|_| false).context("--name").bad_input()?;
    if let Some(token) = &token {
        args.check_parent(&block_on(invitation(token))?).bad_input()?;
    }
    let keys = KeyFolder::create(&StateDir::lock(&config.state).bad_input()?)?;
    let cannot_write = || format!("cannot write {}", path.display());
    let created = File::create_new(path).and_then(|_| fs::remove_file(path));
    created.with_context(cannot_write).bad_input()?;
    let joined =
        token.map(|token| block_on(async { keys.join(&token).await.map_err(server_failure) }));

    let text = args.text(joined.transpose()?.as_ref());
    let written = File::create_new(path).and_then(|mut file| file.write_all(text.as_bytes()));
    written.with_context(cannot_write).bad_input()?;
    let (path, state) = (path.display(), config.state.display());
    eprintln!("Wrote {path}, and keys in {state}. Next: dezent serve --config {path}");
    Ok(())
}

impl Single {
    fn check_parent(
        &self,
        Invitation { group, level, guest, .. }: &Invitation,
    ) -> anyhow::Result<()> {
        ensure!(
            !matches!(guest, Guest::Peer(_)),
            "--join: this token is a peer's; run `dezent init` without it, and then `dezent group join`"
        );
        ensure!(
            self.level < *level,
            "--level: the parent \"{group}\" is on level {level}, and a child must be below it"
        );
        Ok(())
    }

    fn text(&self, joined: Option<&Credentials>) -> String {
        let quoted = |value: &dyn ToString| toml::Value::from(value.to_string()).to_string();
        let zone = self.timezone.clone().unwrap_or_else(TimeZone::system);
        let name = joined.and_then(Credentials::holder_group).unwrap_or_else(|| self.name.clone());
        let parent = match joined.and_then(|joined| Some((joined.group()?, joined.target()))) {
            Some((parent, target)) => {
                let (parent, address) = (quoted(&parent), quoted(target.address()));
                format!("parent = {parent}\nparent_address = {address}")
            }
            None => "# parent = \"town\"\n# parent_address = \"town.example:7450\"".to_owned(),
        };
        let advertise = match &self.advertise {
            Some(address) => format!("advertise = {}", quoted(address)),
            None => "# advertise = \"substation.example:7450\"".to_owned(),
        };
        let fill = |line: &str| {
            let (before, field) = line.split_once('{').unwrap_or((line, ""));
            let value = match field {
                "listen}" => quoted(&self.listen),
                "advertise}" => advertise.clone(),
                "timezone}" => quoted(&zone.iana_name().unwrap_or("UTC")),
                "name}" => quoted(&name),
                "level}" => self.level.to_string(),
                "parent}" => parent.clone(),
                _ => String::new(),
            };
            format!("{before}{value}\n")
        };
        include_str!("init.toml").lines().map(fill).collect()
    }
}
