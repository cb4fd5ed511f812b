//! From a meshed network to a forest of groups: one for each island between transformers.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use dezent_market::Watts;

use super::network::{Network, Transformer};
use crate::error::Result;
use crate::grid::Draft;

/// Sets of nodes. Each goes by its root: the node with the least id, whatever the files' order.
struct Islands<'a> {
    network: &'a Network,
    parents: Vec<usize>,
}

impl<'a> Islands<'a> {
    fn new(network: &'a Network) -> Self {
        let mut islands = Self { network, parents: (0..network.nodes.len()).collect() };
        for &[a, b] in &network.links {
            islands.join(a, b);
        }
        islands
    }

    fn root(&mut self, mut node: usize) -> usize {
        while self.parents[node] != node {
            self.parents[node] = self.parents[self.parents[node]];
            node = self.parents[node];
        }
        node
    }

    fn join(&mut self, a: usize, b: usize) {
        let mut roots = [self.root(a), self.root(b)];
        roots.sort_by_key(|&root| &self.network.nodes[root].id);
        self.parents[roots[1]] = roots[0];
    }

    fn roots(&mut self, nodes: impl IntoIterator<Item = usize>) -> BTreeSet<usize> {
        nodes.into_iter().map(|node| self.root(node)).collect()
    }

    /// `reached`, and every island that `steps` lead to from there.
    fn spread(&mut self, mut reached: BTreeSet<usize>, steps: &[[usize; 2]]) -> BTreeSet<usize> {
        let mut next: HashMap<usize, Vec<usize>> = HashMap::new();
        for &[from, to] in steps {
            next.entry(self.root(from)).or_default().push(self.root(to));
        }
        let mut open: Vec<_> = reached.iter().copied().collect();
        while let Some(island) = open.pop() {
            let neighbours = next.remove(&island).unwrap_or_default();
            open.extend(neighbours.into_iter().filter(|&other| reached.insert(other)));
        }
        reached
    }
}

/// Adds the groups to `draft`, and returns the nodes of each by its name.
pub(super) fn add_groups<P>(
    network: &Network,
    members: &[usize],
    draft: &mut Draft<P>,
    warnings: &mut Vec<String>,
) -> Result<BTreeMap<String, Vec<usize>>> {
    let mut islands = Islands::new(network);
    let (groups, transformers) = find_groups(&mut islands, members);
    let names = name_groups(&mut islands, &groups);
    let mut feeds: HashMap<usize, BTreeMap<usize, u64>> = HashMap::new();
    for transformer in transformers {
        let (high, low) = (islands.root(transformer.high), islands.root(transformer.low));
        if high != low {
            *feeds.entry(low).or_default().entry(high).or_default() += transformer.watts;
        }
    }
    for (&group, name) in &names {
        let feeds = feeds.remove(&group).unwrap_or_default();
        let above =
            feeds.iter().filter_map(|(high, &watts)| Some((Reverse(watts), names.get(high)?)));
        let parent = above.clone().min().map(|(_, parent)| parent.as_str());
        if let Some(parent) = parent.filter(|_| above.count() > 1) {
            warnings.push(format!(
                "several groups feed \"{name}\"; its parent is the strongest, \"{parent}\""
            ));
        }
        let rating = (!feeds.is_empty()).then(|| Watts(feeds.values().sum()));
        draft.add_group(name, network.nodes[group].level, parent, rating)?;
    }
    let mut nodes = BTreeMap::<_, Vec<_>>::new();
    for node in 0..network.nodes.len() {
        if let Some(name) = names.get(&islands.root(node)) {
            nodes.entry(name.clone()).or_default().push(node);
        }
    }
    Ok(nodes)
}

/// The islands that are groups, and the transformers that are in service.
fn find_groups<'a>(
    islands: &mut Islands<'a>,
    members: &[usize],
) -> (BTreeSet<usize>, Vec<&'a Transformer>) {
    let network = islands.network;
    let inhabited = islands.roots(members.iter().copied());
    let external = islands.roots(network.external.iter().copied());

    // Behind an open switch, a transformer's high side is a dead end.
    let downward: Vec<_> = network.transformers.iter().map(|it| [it.high, it.low]).collect();
    let fed = islands.spread(&inhabited | &external, &downward);
    let mut transformers: Vec<_> = network.transformers.iter().collect();
    transformers.retain(|it| fed.contains(&islands.root(it.high)));

    let upward: Vec<_> = transformers.iter().map(|it| [it.low, it.high]).collect();
    let only_reserve = &external - &inhabited;
    let groups = &islands.spread(inhabited, &upward) - &only_reserve;

    // A parent must be on a higher level, so 380, 220 and 110 kV become one group.
    let mut peers = transformers.clone();
    peers.retain(|it| {
        network.nodes[it.high].level == network.nodes[it.low].level
            && [it.high, it.low].iter().all(|&node| groups.contains(&islands.root(node)))
    });
    peers.iter().for_each(|it| islands.join(it.high, it.low));
    (islands.roots(groups), transformers)
}

/// A group has the name of the subnet that owns most of its nodes.
fn name_groups(islands: &mut Islands<'_>, groups: &BTreeSet<usize>) -> BTreeMap<usize, String> {
    let nodes = &islands.network.nodes;
    let mut owners: HashMap<usize, BTreeMap<&str, usize>> = HashMap::new();
    for (number, node) in nodes.iter().enumerate() {
        let Some(owner) = &node.owner else { continue };
        *owners.entry(islands.root(number)).or_default().entry(owner).or_default() += 1;
    }
    let mut namesakes: HashMap<&str, Vec<usize>> = HashMap::new();
    for &group in groups {
        let owners = owners.get(&group).into_iter().flatten();
        let name = owners.min_by_key(|(_, count)| Reverse(**count)).map(|(owner, _)| *owner);
        namesakes.entry(name.unwrap_or(&nodes[group].id)).or_default().push(group);
    }
    let mut names = BTreeMap::new();
    for (name, mut groups) in namesakes {
        groups.sort_by_key(|&group| &nodes[group].id);
        for (part, &group) in (1..).zip(&groups) {
            let is_split = groups.len() > 1;
            names.insert(group, if is_split { format!("{name} part {part}") } else { name.into() });
        }
    }
    names
}
