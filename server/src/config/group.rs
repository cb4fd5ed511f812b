//! A config's `[[group]]` table.

use std::path::PathBuf;
use std::sync::Arc;

use dezent_base::Kilowatts;
use dezent_home::MeterSettings;
use dezent_journal::BusName;
use dezent_market::{GroupName, Level, MemberName, Network, Watts};
use dezent_trust::Address;
use serde::Deserialize;

use super::grid::{self, BusSpec};

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct GroupSpec {
    pub name: GroupName,
    pub level: Level,
    pub parent: Option<GroupName>,
    /// Where the parent listens, unless this process runs it.
    pub parent_address: Option<Address>,
    /// What the transformer above the group carries.
    #[serde(rename = "rating_kw", default, deserialize_with = "Kilowatts::deserialize_some")]
    pub rating: Option<Watts>,
    /// Where it hangs in the network of a parent that this process runs.
    #[serde(default, deserialize_with = "grid::some_bus")]
    pub bus: Option<BusName>,
    pub network: Option<PathBuf>,
    /// A demo's, in place of a file.
    #[serde(skip)]
    pub built_network: Option<Arc<Network>>,
    /// Which part of the network's file is the group's.
    #[serde(default, deserialize_with = "dezent_networks::some_reference")]
    pub transformer: Option<String>,
    pub power_factor: Option<f64>,
    #[serde(rename = "margin_kw", default, deserialize_with = "grid::margin")]
    pub margin: Option<Watts>,
    /// The substation's.
    pub meter: Option<MeterSettings>,
    #[serde(rename = "member", default)]
    pub members: Vec<BusSpec<MemberName>>,
    #[serde(rename = "child", default)]
    pub children: Vec<BusSpec<GroupName>>,
}

impl GroupSpec {
    /// A group whose parent, if it has one, runs in the same process.
    pub fn new(name: GroupName, level: Level, parent: Option<GroupName>) -> Self {
        Self {
            name,
            level,
            parent,
            parent_address: None,
            rating: None,
            bus: None,
            network: None,
            built_network: None,
            transformer: None,
            power_factor: None,
            margin: None,
            meter: None,
            members: Vec::new(),
            children: Vec::new(),
        }
    }
}
