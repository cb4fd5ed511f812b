//! `dezent init --scenario`: configs, members and credentials for a whole grid.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, anyhow};
use dezent_base::parse_duration;
use dezent_demo::grid::{Layout, Spread, hosts};
use dezent_scenario::{Override, Scenario};
use jiff::Timestamp;

use crate::failure::{Blame, CommandResult};
use crate::ledger_args::UrlText;
use crate::runtime::demo_failure;
use crate::table::print_table;

#[derive(Debug, clap::Args)]
#[group(id = "grid", requires = "scenario", conflicts_with = "single")]
pub(super) struct Args {
    /// Set up all groups, ties and members of village, paper, a SimBench folder or a TOML file
    #[arg(long, value_name = "SCENARIO")]
    pub(super) scenario: Option<String>,

    /// Override a key of the scenario, such as rules.floor_ct=6; may repeat
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<Override>,

    /// Spread the groups over this many hosts [default: one for each --address, or 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..))]
    hosts: Option<u16>,

    /// How the hosts are reached: one for each, or a pattern such as 'host-{}.example.org'
    /// [default: 127.0.0.{}:7450]
    #[arg(long, value_name = "HOST[:PORT]", value_delimiter = ',')]
    address: Vec<String>,

    /// The Postgres database of all hosts [default: an SQLite file on each]
    #[arg(long, value_name = "URL")]
    database: Option<UrlText>,

    /// The folder to make
    #[arg(long, value_name = "DIR", default_value = "grid")]
    out: PathBuf,

    /// How long the members' join tokens can be used
    #[arg(long, value_name = "D", default_value = "7d", value_parser = parse_duration)]
    valid_for: Duration,

    /// Instead of join tokens, write the credentials with which `demo --grid` plays the members
    #[arg(long, conflicts_with = "valid_for")]
    trial: bool,
}

pub(super) fn run(args: &Args, spec: &str) -> CommandResult {
    let out = &args.out;
    if out.symlink_metadata().is_ok() {
        return Err(anyhow!("{} exists already; choose another --out", out.display())).bad_input();
    }
    UrlText::parse(args.database.as_ref())?;
    let scenario = Scenario::load(spec, &args.set).bad_input()?;
    scenario.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    let count = args.hosts.map_or(args.address.len().max(1), usize::from);
    let expires = Timestamp::now().checked_add(args.valid_for).unwrap_or(Timestamp::MAX);
    let layout = Layout {
        scenario: &scenario,
        spread: Spread::new(&scenario, count).context("--hosts").bad_input()?,
        hosts: hosts(&args.address, count).context("--address").bad_input()?,
        database: args.database.as_ref().map(UrlText::reveal),
        tokens_expire: (!args.trial).then_some(expires),
    };

    layout.write(out).map_err(demo_failure)?;
    Ok(print(&layout, args, spec)?)
}

fn print(layout: &Layout, args: &Args, spec: &str) -> std::io::Result<()> {
    let rows = layout.hosts.iter().enumerate().map(|(nth, host)| {
        let groups = layout.spread.groups_of(nth);
        let members: usize = groups.iter().map(|&it| layout.scenario.members_of(it).len()).sum();
        let (groups, members) = (groups.len().to_string(), members.to_string());
        [host.name.clone(), host.address.to_string(), groups, members]
    });
    print_table(["HOST", "ADDRESS", "GROUPS", "MEMBERS"], rows)?;

    let word = |text: &str| shlex::try_quote(text).unwrap_or_default().into_owned();
    let out = word(&args.out.to_string_lossy());
    eprintln!("Wrote {out}. Next, for each host: dezent serve --config {out}/HOST/dezent.toml");
    if let Some(expires) = layout.tokens_expire {
        let until = layout.scenario.timezone.to_datetime(expires).strftime("%F %R");
        eprintln!(
            "Hand each member its token from {out}/tokens.csv, for use before {until}. To play \
                 the members yourself, make a grid with --trial."
        );
    } else {
        let set = args.set.iter().map(|it| format!(" --set {}", word(&it.to_string())));
        let set: String = set.collect();
        eprintln!("Then play the members: dezent demo {}{set} --grid {out}", word(spec));
    }
    Ok(())
}
