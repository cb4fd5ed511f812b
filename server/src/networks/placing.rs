//! The roster's members on their group's network.

use std::collections::BTreeSet;
use std::sync::Arc;

use dezent_group::Wiring;
use dezent_journal::{BusName, Membership, Roster};
use dezent_market::{Account, BusId, GroupName, Site};
use dezent_trust::{Caller, Grants, Standing, access};
use jiff::Timestamp;

use super::grid::{GroupGrid, GroupNetwork};
use crate::Config;

/// What says who the members are, and who has an agent.
pub(super) type People<'a> = (&'a Config, &'a Roster, &'a Grants);

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Placed {
    pub(crate) wiring: Wiring,
    /// Whether the config names one, usable or not.
    pub(super) wants_network: bool,
    /// Each with the bus that the roster has for it and the network lacks, if there is one.
    pub(super) without_bus: Vec<(Account, Option<BusName>)>,
}

impl Placed {
    pub(super) fn of(group: &GroupName, grid: &GroupGrid, people: People, now: Timestamp) -> Self {
        let wiring =
            Wiring { margin: grid.margin, has_meter: grid.meter.is_some(), ..Wiring::default() };
        let mut placed =
            Self { wiring, wants_network: grid.network.is_some(), without_bus: Vec::new() };
        let Some(network) = grid.usable() else { return placed };

        let (without_agent, mut members) = (without_agent(group, people, now), Vec::new());
        for (account, member) in present_and_coming(group, people.1, now) {
            let bus = bus_of(member, network);
            if bus.is_none() {
                placed.without_bus.push((account, member.bus.clone()));
            }
            members.push((account, bus, !without_agent.contains(&account)));
        }
        placed.wiring.children = network.children.clone();
        let site =
            Site::new(group.clone(), network.part.network.clone(), network.power_factor, members);
        placed.wiring.site = Some(Arc::new(site));
        placed
    }
}

/// The present members for whom no agent has joined, and none could in plain text.
pub(super) fn without_agent(
    group: &GroupName,
    (config, roster, grants): People,
    now: Timestamp,
) -> BTreeSet<Account> {
    let standings = grants.member_standings(group, now);
    let lacks_agent = |(account, member): &(Account, &Membership)| match standings.get(account) {
        Some(&standing) => standing != Standing::Enrolled,
        None => {
            let is_unplayed = |name| config.without_agent.contains(&(group.clone(), name));
            access::may_act_for(grants, Caller::TrustedPlainText, group, *account).is_err()
                || member.name.clone().is_some_and(is_unplayed)
        }
    };
    let present = roster.members(group).filter(|(_, member)| member.is_active(now));
    present.filter(lacks_agent).map(|(account, _)| account).collect()
}

fn present_and_coming<'a>(
    group: &GroupName,
    roster: &'a Roster,
    now: Timestamp,
) -> impl Iterator<Item = (Account, &'a Membership)> {
    roster.members(group).filter(move |(_, member)| member.is_active(now.max(member.since)))
}

fn bus_of(member: &Membership, network: &GroupNetwork) -> Option<BusId> {
    match &member.bus {
        Some(bus) => network.part.bus(bus.as_str()).ok(),
        None => network.members.get(&member.name.as_ref()?.normalised()).copied(),
    }
}
