use std::path::PathBuf;

use anyhow::Context;
use dezent_journal::BusName;
use dezent_market::{BusId, PowerFactor};
use dezent_scenario::{Scenario, Tie};
use dezent_server::{BusSpec, Config, GroupSpec, TieSpec};

use crate::DemoError;

/// One server that runs all of a scenario. Its groups and ties keep their positions.
pub(crate) fn server_config(scenario: &Scenario, state: PathBuf) -> Result<Config, DemoError> {
    let groups = (0..scenario.groups.len()).map(|group| group_spec(scenario, group));
    let groups = groups.collect::<anyhow::Result<_>>().map_err(DemoError::BadInput)?;
    let mut config = Config::new(state, groups);
    let names = |tie: &Tie| tie.between.map(|group| scenario.groups[group].name.clone());
    config.ties = scenario.ties.iter().map(|tie| TieSpec::new(names(tie), tie.line)).collect();
    config.winzent = scenario.winzent;
    config.rules = Some(scenario.rules);
    config.tariff.clone_from(&scenario.pricing.tariff_settings);
    config.price_bounds = scenario.pricing.bounds;
    config.fees = scenario.pricing.fees.clone();
    config.billing = Some(scenario.pricing.billing);
    config.timezone = Some(scenario.timezone.clone());
    Ok(config)
}

fn group_spec(scenario: &Scenario, nth: usize) -> anyhow::Result<GroupSpec> {
    let group = &scenario.groups[nth];
    let parent = group.parent.map(|parent| scenario.groups[parent].name.clone());
    let mut spec = GroupSpec::new(group.name.clone(), group.level, parent);
    spec.rating = group.rating;
    spec.margin = group.margin.filter(|_| group.rating.is_some() || group.network.is_some());
    spec.built_network.clone_from(&group.network);
    if group.network.is_some() && group.power_factor != PowerFactor::default() {
        spec.power_factor = Some(f64::from(group.power_factor.thousandths()) / 1e3);
    }
    if let Some(parent) = group.parent {
        spec.bus = bus_name(scenario, parent, group.bus)?;
    }
    for member in &scenario.members[scenario.members_of(nth)] {
        let bus = bus_name(scenario, nth, member.bus)?;
        spec.members.extend(bus.map(|bus| BusSpec { name: member.name.clone(), bus }));
    }
    Ok(spec)
}

fn bus_name(
    scenario: &Scenario,
    group: usize,
    bus: Option<BusId>,
) -> anyhow::Result<Option<BusName>> {
    let Some((network, bus)) = scenario.groups[group].network.as_ref().zip(bus) else {
        return Ok(None);
    };
    let name = &network.layout().buses[bus.0 as usize].name;
    name.parse().map(Some).with_context(|| format!("the bus {name:?}"))
}
