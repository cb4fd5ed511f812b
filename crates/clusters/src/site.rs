//! Where members are, and who may share a cluster.

use std::collections::BTreeMap;

use dezent_base::Location;

/// Where a member is.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Site {
    pub location: Location,
    /// Members of different realms never hear of each other, so they share no cluster.
    pub realm: usize,
}

/// The members of each realm.
pub(crate) fn realms(sites: &[Site]) -> impl Iterator<Item = Vec<usize>> {
    let mut realms: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    for (member, site) in sites.iter().enumerate() {
        realms.entry(site.realm).or_default().push(member);
    }
    realms.into_values()
}
