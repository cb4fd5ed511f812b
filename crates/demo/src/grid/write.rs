//! The files of a grid.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::Path;

use anyhow::Context;
use dezent_base::spreadsheet_text;
use dezent_market::Watts;
use dezent_server::{Config, Founder, KeyFolder, MetricsToken, ServerError};
use jiff::Timestamp;

use super::config::{HostConfig, kilowatts};
use super::{Layout, limits};
use crate::DemoError;
use crate::gateways::layout as gateway_layout;
use crate::server_config::server_config;
use crate::trial::{TrialFolder, gateway_members};

/// `tokens.csv`, and what goes into it.
#[derive(Debug)]
struct Tokens {
    file: csv::Writer<File>,
    limits: Vec<Watts>,
    expires: Timestamp,
}

impl Layout<'_> {
    /// Makes the folder `out`. It has another name until it is whole, so that half a grid is never started.
    pub fn write(&self, out: &Path) -> Result<(), DemoError> {
        let cannot_make = || format!("cannot make {}", out.display());
        let draft = draft_beside(out).with_context(cannot_make).map_err(DemoError::bad_input)?;
        write_all(self, draft.path())?;
        fs::rename(draft.path(), out).with_context(cannot_make).map_err(DemoError::bad_input)?;
        let _ = draft.keep();
        Ok(())
    }
}

fn draft_beside(out: &Path) -> std::io::Result<tempfile::TempDir> {
    let parent = dezent_base::file::folder_of(out);
    fs::create_dir_all(parent)?;
    let private = fs::Permissions::from_mode(0o700);
    tempfile::Builder::new().prefix(".dezent-init-").permissions(private).tempdir_in(parent)
}

fn write_all(layout: &Layout, out: &Path) -> Result<(), DemoError> {
    let tokens = layout.tokens_expire.map(|expires| Tokens::create(layout, out, expires));
    let mut tokens = tokens.transpose()?;
    let metrics_token = MetricsToken::open(out)?;
    let whole = server_config(layout.scenario, out.to_owned())?;
    for host in 0..layout.hosts.len() {
        let config = config(layout, &whole, host, out)?;
        let mut founder = Founder::new(&config)?;
        metrics_token.share_with(KeyFolder::of(&config.state).path())?;
        certify_neighbours(layout, host, &mut founder, out).map_err(|error| match error {
            ServerError::Grant(_) => DemoError::BadInput(anyhow::Error::from(error).context(
                "a child speaks for all names that begin with its own and a slash; rename a group",
            )),
            _ => error.into(),
        })?;
        match &mut tokens {
            Some(tokens) => tokens.add_members(layout, host, &mut founder)?,
            None => add_trial_members(layout, host, &mut founder, &TrialFolder::of(out))?,
        }
        founder.save()?;
    }
    tokens.map(|mut tokens| tokens.file.flush()).transpose()?;
    Ok(fs::write(out.join("targets.yml"), prometheus_targets(layout))?)
}

fn config(layout: &Layout, whole: &Config, host: usize, out: &Path) -> Result<Config, DemoError> {
    let own = HostConfig { layout, whole, host };
    let (name, text) = (&layout.hosts[host].name, own.to_string());
    let folder = out.join(name);
    for (file, network) in own.network_files() {
        let file = folder.join(file);
        fs::create_dir_all(dezent_base::file::folder_of(&file))?;
        fs::write(file, dezent_networks::to_pandapower(network.layout()))?;
    }
    let config = Config::parse(&text, &folder).with_context(|| format!("the config of {name}"));
    let config = config.map_err(DemoError::bad_input)?;
    config.check_new_groups(|_| false).map_err(DemoError::bad_input)?;
    fs::create_dir_all(&folder)?;
    if let Some((prices, copy)) = own.price_file() {
        fs::copy(prices, folder.join(copy))?;
    }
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
        let members = &scenario.members[members];
        let names = gateway_members(members);
        let others = members.iter().filter(|it| !it.has_agent).map(|it| &it.name);
        for name in names.iter().chain(others) {
            founder.add_member(group, name, None)?;
        }
        founder.certify_trial_gateway(group, &names, &trial.gateway_file(gateway))?;
    }
    founder.certify_trial_operator(&trial.operator_file(host))
}

impl Tokens {
    fn create(layout: &Layout, out: &Path, expires: Timestamp) -> Result<Self, DemoError> {
        let mut file = csv::Writer::from_writer(create_private(&out.join("tokens.csv"))?);
        file.write_record(["host", "group", "name", "limit_kw", "token"])
            .map_err(io::Error::from)?;
        Ok(Self { file, limits: limits::of_members(layout.scenario), expires })
    }

    fn add_members(
        &mut self,
        layout: &Layout,
        host: usize,
        founder: &mut Founder,
    ) -> Result<(), DemoError> {
        let Layout { scenario, spread, hosts, .. } = layout;
        for nth in spread.groups_of(host).iter().flat_map(|&group| scenario.members_of(group)) {
            let (member, limit) = (&scenario.members[nth], self.limits[nth]);
            let group = &scenario.groups[member.group].name;
            let account = founder.add_member(group, &member.name, Some(limit))?;
            if !member.has_agent {
                continue;
            }
            let token = founder.invite_member(group, account, self.expires)?.reveal();
            let [group, name] = [group.as_str(), member.name.as_str()].map(spreadsheet_text);
            let row = [hosts[host].name.clone(), group, name, kilowatts(limit).to_string(), token];
            self.file.write_record(row).map_err(io::Error::from)?;
        }
        Ok(())
    }
}

fn prometheus_targets(layout: &Layout) -> String {
    let lines = layout.hosts.iter().map(|host| format!("    - \"{}\"\n", host.http_address()));
    format!(
        "# For /etc/prometheus/targets/. The file metrics-token goes in /etc/prometheus/dezent/.\n- targets:\n{}",
        lines.collect::<String>()
    )
}

fn create_private(path: &Path) -> io::Result<File> {
    OpenOptions::new().write(true).create_new(true).mode(0o600).open(path)
}
