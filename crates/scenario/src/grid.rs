//! What each kind of scenario hands over: groups and members in their final order.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use dezent_agent::BatteryKeys;
use dezent_market::{GroupName, Level, MemberName, NetPower, TreeNode, Watts, check_tree};

use crate::error::{Result, refuse};
use crate::{Group, Member, Profiles, ScenarioError, Tie};

#[derive(Debug)]
pub(crate) struct Grid {
    pub groups: Vec<Group>,
    pub members: Vec<Member>,
    pub ties: Vec<Tie>,
    pub profiles: Arc<dyn Profiles>,
    /// Those of the grid's own data, by their member's name.
    pub batteries: HashMap<String, BatteryKeys>,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
}

/// Groups and members in any order. `P` says how a member's power comes about.
#[derive(Debug)]
pub(crate) struct Draft<P> {
    groups: Vec<DraftGroup>,
    members: Vec<(GroupName, MemberName, P)>,
    describe: fn(&mut Member, &P),
}

#[derive(Debug)]
struct DraftGroup {
    name: GroupName,
    level: Level,
    parent: Option<GroupName>,
    rating: Option<Watts>,
}

impl<P> Draft<P> {
    pub fn new() -> Self {
        Self { groups: Vec::new(), members: Vec::new(), describe: |_, _| {} }
    }

    /// Has `describe` fill in each member's place and kind of generation.
    pub fn describe(&mut self, describe: fn(&mut Member, &P)) {
        self.describe = describe;
    }

    pub fn add_group(
        &mut self,
        name: &str,
        level: u8,
        parent: Option<&str>,
        rating: Option<Watts>,
    ) -> Result<()> {
        self.groups.push(DraftGroup {
            name: name.parse().map_err(ScenarioError::new)?,
            level: Level::new(level.into()).map_err(ScenarioError::new)?,
            parent: parent.map(str::parse).transpose().map_err(ScenarioError::new)?,
            rating,
        });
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
        self.groups.sort_by(|a, b| a.name.cmp(&b.name));
        self.members.sort_by(|a, b| (&a.0, &a.1).cmp(&(&b.0, &b.1)));
        let groups = link(&self.groups)?;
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
        let (batteries, warnings, notes) = Default::default();
        Ok(Grid { groups, ties: Vec::new(), members, profiles, batteries, warnings, notes })
    }
}

fn link(groups: &[DraftGroup]) -> Result<Vec<Group>> {
    let nodes: Vec<_> = groups
        .iter()
        .map(|group| TreeNode {
            name: &group.name,
            level: group.level,
            parent: group.parent.as_ref(),
        })
        .collect();
    let parents = check_tree(&nodes).map_err(ScenarioError::new)?;
    let linked = groups.iter().zip(parents).map(|(group, parent)| Group {
        name: group.name.clone(),
        level: group.level,
        parent,
        rating: group.rating,
    });
    Ok(linked.collect())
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
