//! What each kind of scenario hands over: groups and members in their final order.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use dezent_agent::BatteryKeys;
use dezent_market::{GroupName, Level, MemberName, NetPower, TreeNode, Watts, check_tree};

use crate::error::{Result, refuse};
use crate::{Group, Member, Profiles, ScenarioError, Tie, simbench};

#[derive(Debug)]
pub(crate) struct Grid {
    pub groups: Vec<Group>,
    pub members: Vec<Member>,
    pub ties: Vec<Tie>,
    pub profiles: Arc<dyn Profiles>,
    /// Those of the grid's own data, by their member's name.
    pub batteries: HashMap<String, BatteryKeys>,
    /// Why some groups have lost their networks.
    pub network_faults: Vec<String>,
    pub simbench: Option<simbench::Folder>,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
}

impl Grid {
    /// Leaves a group with the cap of its rating alone.
    pub fn report_network(&mut self, group: usize, cause: &ScenarioError) {
        self.network_faults.push(format!("group \"{}\": {cause}", self.groups[group].name));
    }
}

/// Groups and members in any order. `P` says how a member's power comes about.
#[derive(Debug)]
pub(crate) struct Draft<P> {
    /// Each with the name of its parent.
    groups: Vec<(Group, Option<GroupName>)>,
    members: Vec<(GroupName, MemberName, P)>,
    /// Fills in a member's place and kind of generation.
    pub describe: fn(&mut Member, &P),
}

impl<P> Draft<P> {
    pub fn new() -> Self {
        Self { groups: Vec::new(), members: Vec::new(), describe: |_, _| {} }
    }

    pub fn add_group(
        &mut self,
        name: &str,
        level: u8,
        parent: Option<&str>,
        rating: Option<Watts>,
    ) -> Result<()> {
        let name = name.parse().map_err(ScenarioError::new)?;
        let level = Level::new(level.into()).map_err(ScenarioError::new)?;
        let parent = parent.map(str::parse).transpose().map_err(ScenarioError::new)?;
        let (network, bus, power_factor, margin) = Default::default();
        let group = Group { name, level, parent: None, rating, network, bus, power_factor, margin };
        self.groups.push((group, parent));
        Ok(())
    }

    pub fn add_member(&mut self, name: &str, group: &str, power: P) -> Result<()> {
        let group = group.parse().map_err(ScenarioError::new)?;
        self.members.push((group, name.parse().map_err(ScenarioError::new)?, power));
        Ok(())
    }

    /// Checks and sorts everything. `profiles` gets the members' powers in their final order.
    pub fn finish<T: Profiles + 'static>(
        mut self,
        profiles: impl FnOnce(Vec<P>) -> T,
    ) -> Result<Grid> {
        self.groups.sort_by(|a, b| a.0.name.cmp(&b.0.name));
        self.members.sort_by(|a, b| (&a.0, &a.1).cmp(&(&b.0, &b.1)));
        let groups = link(self.groups)?;
        let mut names = HashSet::new();
        let (mut members, mut powers) = (Vec::new(), Vec::new());
        for (group, name, power) in self.members {
            if !names.insert(name.clone()) {
                refuse!("two members are named \"{name}\"; give each its own name");
            }
            let Some(group) = position(&groups, &group) else {
                refuse!(
                    "member \"{name}\" names the group \"{group}\", but there is no such group"
                );
            };
            let mut member = Member {
                name,
                group,
                bus: None,
                has_agent: true,
                meter_id: None,
                learner: None,
                location: None,
                generates: None,
                prefers: None,
                battery: None,
                wallbox: None,
            };
            (self.describe)(&mut member, &power);
            members.push(member);
            powers.push(power);
        }
        let profiles = Arc::new(profiles(powers));
        let (ties, batteries, network_faults, simbench, warnings, notes) = Default::default();
        Ok(Grid {
            groups,
            members,
            ties,
            profiles,
            batteries,
            network_faults,
            simbench,
            warnings,
            notes,
        })
    }
}

fn link(groups: Vec<(Group, Option<GroupName>)>) -> Result<Vec<Group>> {
    let nodes = groups.iter().map(|(Group { name, level, .. }, parent)| TreeNode {
        name,
        level: *level,
        parent: parent.as_ref(),
    });
    let parents = check_tree(&nodes.collect::<Vec<_>>()).map_err(ScenarioError::new)?;
    let linked = |((group, _), parent)| Group { parent, ..group };
    Ok(groups.into_iter().zip(parents).map(linked).collect())
}

/// Finds a group among groups that are sorted by name.
fn position(groups: &[Group], name: &GroupName) -> Option<usize> {
    groups.binary_search_by(|group| group.name.cmp(name)).ok()
}

pub(crate) fn find_group(groups: &[Group], name: &GroupName) -> Result<usize> {
    position(groups, name)
        .ok_or_else(|| ScenarioError::new(format_args!("there is no group named \"{name}\"")))
}

/// The nearest whole watts. `f64::round` is a library call on plain x86-64, and this is hot.
#[inline]
pub(crate) fn whole_watts(watts: f64) -> NetPower {
    NetPower((watts + 0.5_f64.copysign(watts)) as i64)
}
