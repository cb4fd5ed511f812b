//! Which host runs which groups.

use std::ops::Range;

use anyhow::ensure;
use dezent_scenario::Scenario;

/// Groups are positions in the scenario, and hosts count from 0.
///
/// The groups are lined up depth first, and the line is cut into pieces of like weight. So a
/// subtree stays together where it can, and a child never runs on an earlier host than its parent.
#[derive(Debug)]
pub struct Spread {
    line: Vec<usize>,
    /// Each host's part of the line.
    pieces: Vec<Range<usize>>,
    /// The rest are by group.
    hosts: Vec<usize>,
    children: Vec<Vec<usize>>,
}

impl Spread {
    pub fn new(scenario: &Scenario, hosts: usize) -> anyhow::Result<Self> {
        let groups = scenario.groups.len();
        ensure!(
            hosts <= groups,
            "{hosts} are too many; each host needs a group, and {} has {groups}",
            scenario.name
        );
        let (mut children, mut tops) = (vec![Vec::new(); groups], Vec::new());
        for (nth, group) in scenario.groups.iter().enumerate() {
            group.parent.map_or(&mut tops, |parent| &mut children[parent]).push(nth);
        }

        let line = depth_first(&tops, &children);
        let weight = |&group: &usize| 1 + scenario.members_of(group).len() as u64;
        let weights: Vec<_> = line.iter().map(weight).collect();
        let pieces = cut(&weights, hosts);
        let mut hosts = vec![0; groups];
        for (host, piece) in pieces.iter().enumerate() {
            line[piece.clone()].iter().for_each(|&group| hosts[group] = host);
        }
        Ok(Self { line, pieces, hosts, children })
    }

    /// Parents come before their children.
    pub fn groups_of(&self, host: usize) -> &[usize] {
        &self.line[self.pieces[host].clone()]
    }

    pub fn host_of(&self, group: usize) -> usize {
        self.hosts[group]
    }

    pub fn children_of(&self, group: usize) -> &[usize] {
        &self.children[group]
    }

    /// At any depth.
    pub fn below(&self, group: usize) -> Vec<usize> {
        depth_first(&self.children[group], &self.children)
    }

    /// The end that dials and the end that is dialled, unless one host runs both. Like a child,
    /// the later host dials, so a tie between a child and its parent needs no second certificate.
    pub fn dial(&self, [a, b]: [usize; 2]) -> Option<(usize, usize)> {
        let (own, other) = if self.hosts[a] > self.hosts[b] { (a, b) } else { (b, a) };
        (self.hosts[own] != self.hosts[other]).then_some((own, other))
    }
}

fn depth_first(tops: &[usize], children: &[Vec<usize>]) -> Vec<usize> {
    let with_subtree = |&top: &usize| [vec![top], depth_first(&children[top], children)].concat();
    tops.iter().flat_map(with_subtree).collect()
}

/// Each piece takes as near its share of what is left as it can, and at least one item.
fn cut(weights: &[u64], pieces: usize) -> Vec<Range<usize>> {
    let (mut end, mut left) = (0, weights.iter().sum::<u64>());
    let piece = |later: usize| {
        let (start, share, mut taken) = (end, left / (later as u64 + 1), 0);
        while end < weights.len() - later
            && (end == start || later == 0 || taken + weights[end] / 2 < share)
        {
            taken += weights[end];
            end += 1;
        }
        left -= taken;
        start..end
    };
    (0..pieces).rev().map(piece).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_are_even_and_never_empty() {
        assert_eq!(cut(&[5; 6], 3), [0..2, 2..4, 4..6]);
        assert_eq!(cut(&[900, 4, 4, 4, 4], 3), [0..1, 1..3, 3..5]);
        assert_eq!(cut(&[1, 1, 1, 900], 3), [0..2, 2..3, 3..4]);
    }

    #[test]
    fn each_group_runs_once_and_never_before_its_parent() {
        let village = Scenario::load("village", &[]).unwrap();
        for hosts in 1..=village.groups.len() {
            let spread = Spread::new(&village, hosts).unwrap();
            let mut all: Vec<_> = (0..hosts).flat_map(|it| spread.groups_of(it).to_vec()).collect();
            all.sort_unstable();
            assert!(all.into_iter().eq(0..village.groups.len()));
            assert!((0..hosts).all(|host| !spread.groups_of(host).is_empty()));
            for (nth, group) in village.groups.iter().enumerate() {
                assert!(group.parent.is_none_or(|it| spread.host_of(it) <= spread.host_of(nth)));
            }
        }
    }
}
