//! One group's grid as the config describes it, with its network read.

use std::collections::BTreeMap;
use std::num::NonZeroU32;
use std::path::Path;
use std::sync::Arc;

use dezent_home::MeterSettings;
use dezent_journal::BusName;
use dezent_market::{BusId, GroupName, Level, MemberName, PowerFactor, Watts};
use dezent_networks::{NetworkFile, Part};

use crate::{Config, GroupSpec};

/// More than any low-voltage substation carries. A household's meter fails at much less.
const MOST_AT_LOW_VOLTAGE_KW: u32 = 10_000;

/// Of the groups that have a network or a rating.
pub(super) type Grids = BTreeMap<GroupName, Arc<GroupGrid>>;

#[derive(Debug)]
pub(super) struct GroupGrid {
    /// Or why it cannot be used.
    pub(super) network: Option<Result<GroupNetwork, String>>,
    pub(super) margin: Option<Watts>,
    pub(super) meter: Option<MeterSettings>,
    pub(super) has_rating: bool,
    /// Whether `network` fails because its file is missing, or is no network's.
    pub(super) is_unreadable: bool,
}

#[derive(Debug)]
pub(super) struct GroupNetwork {
    pub(super) part: Part,
    pub(super) power_factor: PowerFactor,
    /// Those that the config names.
    pub(super) members: BTreeMap<MemberName, BusId>,
    pub(super) children: BTreeMap<GroupName, BusId>,
    pub(super) warnings: Vec<String>,
}

impl GroupGrid {
    pub(super) fn usable(&self) -> Option<&GroupNetwork> {
        self.network.as_ref()?.as_ref().ok()
    }

    pub(super) fn trouble(&self) -> Option<String> {
        let cause = self.network.as_ref()?.as_ref().err()?;
        let cap = if self.has_rating { "only rating_kw caps" } else { "nothing caps" };
        Some(format!("the network cannot be used, so {cap} flexible orders: {cause}"))
    }
}

/// A file that several groups name is read once.
pub(super) fn read_grids(config: &Config) -> Grids {
    let mut files = BTreeMap::<&Path, _>::new();
    let parts = config.groups.iter().filter_map(|spec| {
        if let Some(network) = &spec.built_network {
            return Some((&spec.name, Ok((Part::from(network.clone()), Vec::new()))));
        }
        let path = spec.network.as_deref()?;
        let is_first = !files.contains_key(path);
        let read = || NetworkFile::read(path).map_err(|error| error.to_string());
        let part = files.entry(path).or_insert_with(read).as_ref().map_err(String::clone).and_then(
            |file| {
                let part =
                    file.part(spec.transformer.as_deref()).map_err(|error| error.to_string())?;
                Ok((part, if is_first { file.warnings().to_vec() } else { Vec::new() }))
            },
        );
        Some((&spec.name, part))
    });
    let parts: BTreeMap<_, _> = parts.collect();
    let slack_of = |child: &GroupName| {
        let (part, _) = parts.get(child)?.as_ref().ok()?;
        Some(part.network.layout().slack.as_str())
    };
    let grid = |spec: &GroupSpec| {
        let network = parts.get(&spec.name).cloned().map(|part| {
            part.and_then(|(part, warnings)| wire(config, spec, (part, warnings), slack_of))
        });
        let meter = spec.meter.clone().map(|meter| for_substation(meter, spec.level));
        let file = spec.network.as_deref().and_then(|path| files.get(path));
        let (has_rating, is_unreadable) = (spec.rating.is_some(), file.is_some_and(Result::is_err));
        let grid = GroupGrid { network, margin: spec.margin, meter, has_rating, is_unreadable };
        (spec.name.clone(), Arc::new(grid))
    };
    config.groups.iter().filter(|it| it.has_network() || it.rating.is_some()).map(grid).collect()
}

/// A child in the same config that names no bus hangs at its own network's slack, if the parent's
/// network has that bus.
fn wire<'a>(
    config: &Config,
    spec: &GroupSpec,
    (part, warnings): (Part, Vec<String>),
    slack_of: impl Fn(&GroupName) -> Option<&'a str>,
) -> Result<GroupNetwork, String> {
    let find = |bus: &BusName, whose: &str| {
        part.bus(bus.as_str()).map_err(|cause| format!("the bus of {whose}: {cause}"))
    };
    // A server's log names no member.
    let members =
        spec.members.iter().map(|it| Ok((it.name.normalised(), find(&it.bus, "a member")?)));
    let members = members.collect::<Result<_, String>>()?;

    let mut children = BTreeMap::new();
    let own = config.groups.iter().filter(|child| child.parent.as_ref() == Some(&spec.name));
    for child in own.clone() {
        let at_slack = slack_of(&child.name).and_then(|slack| part.network.bus(slack).ok());
        children.extend(at_slack.map(|bus| (child.name.clone(), bus)));
    }
    let named = own.filter_map(|child| Some((&child.name, child.bus.as_ref()?)));
    for (child, bus) in spec.children.iter().map(|it| (&it.name, &it.bus)).chain(named) {
        children.insert(child.clone(), find(bus, &format!("\"{child}\""))?);
    }
    let power_factor = spec.power_factor().unwrap_or_default();
    Ok(GroupNetwork { part, power_factor, members, children, warnings })
}

fn for_substation(mut meter: MeterSettings, level: Level) -> MeterSettings {
    let most_kw = if level == Level::FIRST { MOST_AT_LOW_VOLTAGE_KW } else { u32::MAX };
    meter.max_kw = meter.max_kw.or(NonZeroU32::new(most_kw));
    meter
}
