//! Every way in for a new name of a member, a meter or a group leads through here.

use std::collections::BTreeSet;

use dezent_base::MeterId;
use dezent_journal::{Membership, Roster};
use dezent_market::{Account, GroupName};
use dezent_trust::{Grants, MisleadingName, Neighbour, check_new_names};

use crate::{Config, Result};

/// Opens an account for each of `members`, under its normalised name.
pub(crate) fn add_members(
    roster: &mut Roster,
    group: &GroupName,
    mut members: Vec<Membership>,
) -> Result<Vec<Account>> {
    for member in &mut members {
        member.name = member.name.as_ref().map(|name| name.normalised());
    }
    let known = roster.members(group).filter_map(|(_, member)| name_of(member));
    check_new_names(&members.iter().filter_map(name_of).collect::<Vec<_>>(), known)?;
    check_meters(roster, group, members.iter().flat_map(|member| member.meters.all()))?;
    members.into_iter().map(|member| Ok(roster.add(group, member)?)).collect()
}

/// An id that a member of the group has, or has had, can always be given again.
pub(crate) fn check_meters<'a>(
    roster: &'a Roster,
    group: &'a GroupName,
    ids: impl Iterator<Item = &'a MeterId>,
) -> Result<(), MisleadingName> {
    let known = roster.members(group).flat_map(|(_, member)| member.meters.all());
    check_unless_known(ids.map(MeterId::as_str), known.map(MeterId::as_str))
}

/// The names of a child or a peer of `group`, and of the groups below it. They are taken as they
/// are written, because the other server's config must agree with them.
pub(crate) fn check_neighbour(
    config: &Config,
    grants: &Grants,
    group: &GroupName,
    name: &GroupName,
    kind: &Neighbour,
) -> Result<()> {
    let own = config.groups.iter().map(|spec| spec.name.as_str());
    let others = grants.neighbours(group).flat_map(|(name, kind)| with_subtree(name, kind));
    Ok(check_unless_known(with_subtree(name, kind), own.chain(others))?)
}

impl Config {
    /// Checks the names of those of its groups that have never run.
    pub fn check_new_groups(
        &self,
        has_run: impl Fn(&GroupName) -> bool,
    ) -> Result<(), MisleadingName> {
        let names = || self.groups.iter().map(|spec| &spec.name);
        let known = names().filter(|name| has_run(name));
        check_unless_known(names().map(GroupName::as_str), known.map(GroupName::as_str))
    }
}

fn check_unless_known<'a>(
    names: impl Iterator<Item = &'a str>,
    known: impl Iterator<Item = &'a str>,
) -> Result<(), MisleadingName> {
    let mut names: Vec<_> = names.collect();
    if names.is_empty() {
        return Ok(());
    }
    let known: BTreeSet<_> = known.collect();
    names.retain(|name| !known.contains(name));
    check_new_names(&names, known)
}

fn name_of(member: &Membership) -> Option<&str> {
    member.name.as_ref().map(|name| name.as_str())
}

fn with_subtree<'a>(name: &'a GroupName, kind: &'a Neighbour) -> impl Iterator<Item = &'a str> {
    kind.subtree().into_iter().flatten().chain([name]).map(GroupName::as_str)
}
