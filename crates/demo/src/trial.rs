//! The credentials that `init --trial` writes, and `demo --grid` trades with.

use std::path::{Path, PathBuf};

use anyhow::ensure;
use dezent_client::{Credentials, Seat, Target};
use dezent_market::MemberName;
use dezent_scenario::{Member, Scenario};

use crate::gateways::layout;

/// The folder `trial` of a grid. Gateways and hosts count from 0, and their files from 1.
#[derive(Debug)]
pub(crate) struct TrialFolder(PathBuf);

impl TrialFolder {
    pub(crate) fn of(grid: &Path) -> Self {
        Self(grid.join("trial"))
    }

    pub(crate) fn gateway_file(&self, gateway: usize) -> PathBuf {
        self.0.join(format!("gateway-{}.json", gateway + 1))
    }

    pub(crate) fn operator_file(&self, host: usize) -> PathBuf {
        self.0.join(format!("host-{}.json", host + 1))
    }

    /// Each host, as its operator.
    pub(crate) fn hosts(&self) -> anyhow::Result<Vec<Target>> {
        ensure!(
            self.operator_file(0).exists(),
            "there is no {}; make a grid with `dezent init --scenario SCENARIO --trial`",
            self.operator_file(0).display()
        );
        let files = (0..).map(|host| self.operator_file(host)).take_while(|file| file.exists());
        files.map(|file| Ok(Credentials::load(&file)?.target())).collect()
    }

    pub(crate) fn seats(&self, scenario: &Scenario) -> anyhow::Result<Vec<Seat>> {
        let other = format!(
            "it was not made from the scenario {}; name the one that `init` was given",
            scenario.name
        );
        let layout = layout(scenario);
        ensure!(!self.gateway_file(layout.len()).exists(), other);
        let seats = layout.into_iter().enumerate().map(|(gateway, (group, members))| {
            ensure!(self.gateway_file(gateway).exists(), other.clone());
            let own = Credentials::load(&self.gateway_file(gateway))?;
            let names = gateway_members(&scenario.members[members]);
            let is_same = own.group().as_ref() == Some(&scenario.groups[group].name)
                && own.members() == names;
            ensure!(is_same, other.clone());
            Ok(Seat::new(own.target(), own.group(), names))
        });
        seats.collect()
    }
}

/// Only a member may hear a group's outcomes, so a group without an agent gets one who never orders.
pub(crate) fn gateway_members(members: &[Member]) -> Vec<MemberName> {
    let agents = members.iter().filter(|member| member.has_agent);
    let names: Vec<_> = agents.map(|member| member.name.clone()).collect();
    if names.is_empty() { "observer".parse().into_iter().collect() } else { names }
}
