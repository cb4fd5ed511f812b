//! The files of a grid.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use anyhow::Context;
use dezent_base::spreadsheet_text;
use dezent_market::Watts;
use dezent_server::{Config, Founder, KeyFolder, MetricsToken, ServerError};
use jiff::Timestamp;

use super::config::{HostConfig, kilowatts};
use super::{Layout, limits};
use crate::commands::demo::{TrialFolder, gateway_layout, gateway_members};
use crate::failure::{Blame, CommandResult, Failure};
use crate::runtime::server_failure;

/// `tokens.csv`, and what goes into it.
#[derive(Debug)]
struct Tokens {
    file: csv::Writer<File>,
    limits: Vec<Watts>,
    expires: Timestamp,
}

pub(super) fn all(plan: &Layout, out: &Path) -> CommandResult {
    let tokens = plan.tokens_expire.map(|expires| Tokens::create(plan, out, expires));
    let mut tokens = tokens.transpose()?;
    let metrics_token = MetricsToken::open(out)?;
    for host in 0..plan.hosts.len() {
        let config = config(plan, host, out)?;
        let mut founder = Founder::new(&config)?;
        metrics_token.share_with(KeyFolder::of(&config.state).path())?;
        certify_neighbours(plan, host, &mut founder, out).map_err(|error| match error {
            ServerError::Grant(_) => Failure::BadInput(anyhow::Error::from(error).context(
                "a child speaks for all names that begin with its own and a slash; rename a group",
            )),
            _ => error.into(),
        })?;
        match &mut tokens {
            Some(tokens) => tokens.add_members(plan, host, &mut founder)?,
            None => add_trial_members(plan, host, &mut founder, &TrialFolder::of(out))
                .map_err(server_failure)?,
        }
        founder.save()?;
    }
    tokens.map(|mut tokens| tokens.file.flush()).transpose()?;
    Ok(fs::write(out.join("targets.yml"), prometheus_targets(plan))?)
}

fn config(plan: &Layout, host: usize, out: &Path) -> CommandResult<Config> {
    let (name, text) = (&plan.hosts[host].name, HostConfig { plan, host }.to_string());
    let folder = out.join(name);
    let config = Config::parse(&text, &folder).with_context(|| format!("the config of {name}"));
    let config = config.bad_input()?;
    config.check_new_groups(|_| false).bad_input()?;
    fs::create_dir_all(&folder)?;
    // The database's URL may hold a password.
    create_private(&folder.join("dezent.toml"))?.write_all(text.as_bytes())?;
    Ok(config)
}

/// For the children and peers that dial this host from another.
fn certify_neighbours(
    Layout { scenario, spread, hosts, .. }: &Layout,
    host: usize,
    founder: &mut Founder,
    out: &Path,
) -> Result<(), ServerError> {
    let name = |group: usize| &scenario.groups[group].name;
    let keys = |group| KeyFolder::of(&out.join(&hosts[spread.host_of(group)].name).join("state"));
    for &parent in spread.groups_of(host) {
        for &child in spread.children_of(parent).iter().filter(|&&it| spread.host_of(it) != host) {
            let subtree = spread.below(child).into_iter().map(|it| name(it).clone()).collect();
            founder.certify_neighbour((name(parent), name(child)), Some(subtree), &keys(child))?;
        }
    }
    for (peer, dialled) in scenario.ties.iter().filter_map(|tie| spread.dial(tie.between)) {
        if spread.host_of(dialled) == host && scenario.groups[peer].parent != Some(dialled) {
            founder.certify_neighbour((name(dialled), name(peer)), None, &keys(peer))?;
        }
    }
    Ok(())
}

fn add_trial_members(
    Layout { scenario, spread, .. }: &Layout,
    host: usize,
    founder: &mut Founder,
    trial: &TrialFolder,
) -> Result<(), ServerError> {
    let gateways = gateway_layout(scenario).into_iter().enumerate();
    for (gateway, (group, members)) in gateways.filter(|(_, it)| spread.host_of(it.0) == host) {
        let group = &scenario.groups[group].name;
        let names = gateway_members(&scenario.members[members]);
        names.iter().try_for_each(|name| founder.add_member(group, name, None).map(drop))?;
        founder.certify_trial_gateway(group, &names, &trial.gateway_file(gateway))?;
    }
    founder.certify_trial_operator(&trial.operator_file(host))
}

impl Tokens {
    fn create(plan: &Layout, out: &Path, expires: Timestamp) -> CommandResult<Self> {
        let mut file = csv::Writer::from_writer(create_private(&out.join("tokens.csv"))?);
        file.write_record(["host", "group", "name", "limit_kw", "token"])?;
        Ok(Self { file, limits: limits::of_members(plan.scenario), expires })
    }

    fn add_members(&mut self, plan: &Layout, host: usize, founder: &mut Founder) -> CommandResult {
        let Layout { scenario, spread, hosts, .. } = plan;
        for nth in spread.groups_of(host).iter().flat_map(|&group| spread.members_of(group)) {
            let (member, limit) = (&scenario.members[nth], self.limits[nth]);
            let group = &scenario.groups[member.group].name;
            let account =
                founder.add_member(group, &member.name, Some(limit)).map_err(server_failure)?;
            self.file.write_record([
                hosts[host].name.clone(),
                spreadsheet_text(group.as_str()),
                spreadsheet_text(member.name.as_str()),
                kilowatts(limit).to_string(),
                founder.invite_member(group, account, self.expires)?.reveal(),
            ])?;
        }
        Ok(())
    }
}

fn prometheus_targets(plan: &Layout) -> String {
    let lines = plan.hosts.iter().map(|host| format!("    - \"{}\"\n", host.http_address()));
    format!(
        "# For /etc/prometheus/targets/. The file metrics-token goes in /etc/prometheus/dezent/.\n- targets:\n{}",
        lines.collect::<String>()
    )
}

fn create_private(path: &Path) -> io::Result<File> {
    OpenOptions::new().write(true).create_new(true).mode(0o600).open(path)
}
