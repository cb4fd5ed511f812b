//! The electrical side of a folder: each group's network, and the power flow of the whole grid.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use dezent_networks::simbench::Table;
use dezent_networks::{NetworkFile, Part, PowerFlow};
use dezent_powerflow::Power;
use jiff::Timestamp;

use super::elements::Elements;
use super::network::Network;
use super::{move_to, whole_node};
use crate::document::Year;
use crate::error::Result;
use crate::grid::Grid;

/// Where a scenario came from.
#[derive(Debug, Clone)]
pub(crate) struct Folder {
    pub path: PathBuf,
    pub year: Option<Year>,
}

impl Folder {
    /// With the loads' own reactive power. A market has no use for that, so it is read only here.
    pub fn power_flow(&self, time: Timestamp) -> Result<PowerFlow> {
        let (file, network) = (NetworkFile::read(&self.path)?, Network::read(&self.path)?);
        let mut loads = Vec::new();
        for (Elements { sites, mut series, .. }, unit) in [
            (Elements::read(&self.path, &network)?, Power { watts: 1.0, vars: 0.0 }),
            (Elements::read_reactive(&self.path, &network)?, Power { watts: 0.0, vars: 1.0 }),
        ] {
            move_to(self.year, &mut series)?;
            loads.extend(sites.iter().map(|(&node, site)| {
                (network.nodes[node].id.as_str(), unit.times(site.mix.at(&series, time)))
            }));
        }
        file.power_flow(loads)
    }
}

/// `nodes` are those of each group. A market can do without networks, so nothing here is an error.
pub(super) fn lay(
    folder: &Path,
    network: &Network,
    nodes: &BTreeMap<String, Vec<usize>>,
    grid: &mut Grid,
) {
    if Table::is_in(folder, "LineType") == Ok(false) {
        return grid.notes.push("without LineType.csv, the groups have no networks".into());
    }
    let file = match NetworkFile::read(folder) {
        Ok(file) => file,
        Err(error) => return grid.warnings.push(format!("the networks are left out: {error}")),
    };
    let mut parts: Vec<Option<Part>> = Vec::new();
    for group in 0..grid.groups.len() {
        let own = nodes.get(grid.groups[group].name.as_str()).into_iter().flatten();
        let part = file.part_around(own.map(|&node| network.nodes[node].id.as_str()));
        parts.push(part.map_err(|cause| grid.report_network(group, &cause)).ok());
    }
    for member in &mut grid.members {
        let (Some(part), name) = (&parts[member.group], member.name.as_str()) else { continue };
        member.bus = part.bus(name).or_else(|_| part.bus(whole_node(name))).ok();
    }
    // A child without a network of its own still hangs at a bus.
    let group_of = nodes.iter().flat_map(|(name, own)| own.iter().map(move |&it| (it, name)));
    let (group_of, mut feeding) =
        (group_of.collect::<BTreeMap<_, _>>(), BTreeMap::<_, Vec<_>>::new());
    for transformer in &network.transformers {
        let Some(group) = group_of.get(&transformer.low) else { continue };
        feeding.entry(group.as_str()).or_default().push(&network.nodes[transformer.high].id);
    }
    for (group, part) in grid.groups.iter_mut().zip(&parts) {
        group.network = part.as_ref().map(|part| part.network.clone());
        let Some(above) = group.parent.and_then(|parent| parts[parent].as_ref()) else { continue };
        let slack = part.as_ref().and_then(|it| above.bus(&it.network.layout().slack).ok());
        let high_sides = feeding.get(group.name.as_str()).into_iter().flatten();
        group.bus = slack.or_else(|| high_sides.filter_map(|node| above.bus(node).ok()).min());
    }
}
