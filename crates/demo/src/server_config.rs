use std::path::PathBuf;

use dezent_scenario::{Scenario, Tie};
use dezent_server::{Config, GroupSpec, TieSpec};

/// One server that runs all of a scenario. Its groups and ties keep their positions.
pub(crate) fn server_config(scenario: &Scenario, state: PathBuf) -> Config {
    let groups = scenario.groups.iter().map(|group| {
        let parent = group.parent.map(|parent| scenario.groups[parent].name.clone());
        let mut spec = GroupSpec::new(group.name.clone(), group.level, parent);
        spec.rating = group.rating;
        spec
    });
    let mut config = Config::new(state, groups.collect());
    let names = |tie: &Tie| tie.between.map(|group| scenario.groups[group].name.clone());
    config.ties = scenario.ties.iter().map(|tie| TieSpec::new(names(tie), tie.line)).collect();
    config.winzent = scenario.winzent;
    config.rules = Some(scenario.rules);
    config.tariff.clone_from(&scenario.pricing.tariff_settings);
    config.price_bounds = scenario.pricing.bounds;
    config.fees = scenario.pricing.fees.clone();
    config.billing = Some(scenario.pricing.billing);
    config.timezone = Some(scenario.timezone.clone());
    config
}
