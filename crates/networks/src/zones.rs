//! The stretches of a grid between its transformers, and which feeds which.

use std::collections::{BTreeMap, VecDeque};

use crate::file::{Contents, Kind, Link};
use crate::sets::Sets;

#[derive(Debug)]
pub(crate) struct Zones {
    /// For each bus, the first that closed switches join it to.
    pub joint_of: Vec<usize>,
    /// For each bus, the first of its zone.
    pub zone_of: Vec<usize>,
    pub all: BTreeMap<usize, Zone>,
}

/// The buses that lines and closed switches join.
#[derive(Debug, Default)]
pub(crate) struct Zone {
    pub buses: Vec<usize>,
    /// Those that have a closed end here.
    pub links: Vec<usize>,
    pub slacks: Vec<usize>,
    pub supply: Option<Supply>,
}

/// How the nearest external grid reaches a zone.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Supply {
    /// The number of transformers on the way.
    pub depth: usize,
    /// The voltage without any load.
    pub idle_pu: f64,
}

impl Zones {
    pub fn of(contents: &Contents) -> Self {
        let joint_of = joined(contents, |link| matches!(link.kind, Kind::Switch));
        let zone_of = joined(contents, |link| !link.is_transformer());
        let mut all = BTreeMap::<_, Zone>::new();
        for (bus, &zone) in zone_of.iter().enumerate() {
            all.entry(zone).or_default().buses.push(bus);
        }
        for (at, link) in contents.links.iter().enumerate() {
            for (end, _) in link.ends.into_iter().zip(link.open).filter(|(_, open)| !open) {
                let links = &mut all.entry(zone_of[end]).or_default().links;
                links.extend((links.last() != Some(&at)).then_some(at));
            }
        }
        for (at, slack) in contents.slacks.iter().enumerate() {
            all.entry(zone_of[slack.bus]).or_default().slacks.push(at);
        }
        let mut zones = Self { joint_of, zone_of, all };
        zones.trace_supply(contents);
        zones
    }

    pub fn around(&self, bus: usize) -> &Zone {
        &self.all[&self.zone_of[bus]]
    }

    /// The number of transformers between a bus and the nearest external grid.
    pub fn depth(&self, bus: usize) -> usize {
        self.around(bus).supply.map_or(usize::MAX, |supply| supply.depth)
    }

    fn trace_supply(&mut self, contents: &Contents) {
        let slacks = contents.slacks.iter();
        let mut reached: VecDeque<_> =
            slacks.map(|slack| (slack.bus, Supply { depth: 0, idle_pu: slack.pu })).collect();
        while let Some((bus, supply)) = reached.pop_front() {
            let zone = self.all.entry(self.zone_of[bus]).or_default();
            if zone.supply.is_some() {
                continue;
            }
            zone.supply = Some(supply);
            let links = zone.links.iter().map(|&link| &contents.links[link]);
            for link in links.filter(|link| link.is_transformer() && link.is_closed()) {
                let ([high, low], gain) = (link.ends, gain(contents, link));
                let is_downward = self.zone_of[high] == self.zone_of[bus];
                let (far, gain) = if is_downward { (low, gain) } else { (high, 1.0 / gain) };
                let idle_pu = supply.idle_pu * gain;
                reached.push_back((far, Supply { depth: supply.depth + 1, idle_pu }));
            }
        }
    }
}

/// For each bus, the first that closed links of some kind join it to.
pub(crate) fn joined(contents: &Contents, is_of_kind: impl Fn(&Link) -> bool) -> Vec<usize> {
    let mut sets = Sets::new(contents.nodes.len());
    let links = contents.links.iter().filter(|link| link.is_closed() && is_of_kind(link));
    links.for_each(|link| sets.join(link.ends));
    sets.into_least()
}

/// An idle transformer's low voltage over its high one, both in pu.
fn gain(contents: &Contents, link: &Link) -> f64 {
    let Kind::Transformer { model: Ok(it), .. } = &link.kind else { return 1.0 };
    let [high_v, low_v] = link.ends.map(|bus| contents.nodes[bus].bus.nominal_v);
    let high = it.rated_high_v * (100.0 + it.high_tap_percent) / high_v;
    it.rated_low_v * (100.0 + it.low_tap_percent) / low_v / high
}
