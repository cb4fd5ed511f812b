//! Cuts a network out of a file: some zones, with the transformers that feed them.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use dezent_powerflow::{Bus, BusId, End, Layout, Line, Network, NetworkError, Switch, Transformer};

use crate::error::Result;
use crate::file::{Kind, Link};
use crate::zones::joined;
use crate::{InputError, NetworkFile, refuse};

/// A group's network, with the other names that its file has for the buses.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Part {
    pub network: Arc<Network>,
    aliases: HashMap<String, BusId>,
}

impl From<Arc<Network>> for Part {
    fn from(network: Arc<Network>) -> Self {
        Self { network, aliases: HashMap::new() }
    }
}

impl Part {
    /// A live bus, by its name or else by its index in the file.
    pub fn bus(&self, text: &str) -> Result<BusId, NetworkError> {
        let layout = self.network.layout();
        self.network
            .bus(self.aliases.get(text).map_or(text, |it| &layout.buses[it.0 as usize].name))
    }
}

/// Zones, each by its first bus.
pub(crate) type ZoneSet = BTreeSet<usize>;

/// A network, with the position in the file of each of its buses, lines and transformers.
#[derive(Debug)]
pub(crate) struct Cut {
    pub network: Network,
    pub buses: Vec<usize>,
    pub lines: Vec<usize>,
    pub transformers: Vec<usize>,
}

/// Where power enters a set of zones.
struct Infeed {
    element: String,
    bus: usize,
    pu: f64,
}

impl NetworkFile {
    /// What a transformer or an external grid feeds, as far as the next transformers. Without a
    /// name, it is all that the file's one external grid feeds.
    pub fn part(&self, feeder: Option<&str>) -> Result<Part> {
        let zones = match feeder {
            Some(name) => ZoneSet::from([self.zones.zone_of[self.ends_of(name)?[1]]]),
            None => self.only_grid()?,
        };
        self.part_of(&zones)
    }

    /// The network that holds these buses, as far as the next transformers.
    pub fn part_around<'a>(&self, buses: impl IntoIterator<Item = &'a str>) -> Result<Part> {
        let zone = |name| Ok(self.zones.zone_of[self.position(name)?]);
        self.part_of(&buses.into_iter().map(zone).collect::<Result<_>>()?)
    }

    pub(crate) fn position(&self, bus: &str) -> Result<usize> {
        let unknown = || InputError::new(NetworkError::UnknownBus(bus.into()));
        self.by_name.get(bus).copied().ok_or_else(unknown)
    }

    fn part_of(&self, zones: &ZoneSet) -> Result<Part> {
        let Cut { network, buses, .. } = self.cut(zones)?;
        // The admission's bounds leave out that a shunt's current rises with the voltage.
        let has_shunt = |bus: &&Bus| bus.shunt_w != 0.0 || bus.shunt_var != 0.0;
        if let Some(Bus { name, .. }) = network.layout().buses.iter().find(has_shunt) {
            refuse!("bus {name:?} has a shunt, which is not modelled in a group's network");
        }
        let mut aliases = HashMap::new();
        for (id, bus) in (0..).map(BusId).zip(buses) {
            let own = self.contents.nodes[bus].aliases.iter().filter(|it| self.by_name[*it] == bus);
            aliases.extend(own.map(|alias| (alias.clone(), id)));
        }
        Ok(Part { network: Arc::new(network), aliases })
    }

    /// The bus at which a feeder begins, also if what it feeds cannot be modelled.
    pub fn upper_bus(&self, feeder: &str) -> Result<&str> {
        Ok(&self.contents.nodes[self.ends_of(feeder)?[0]].bus.name)
    }

    /// A feeder's bus toward the external grid, and the bus that it feeds.
    fn ends_of(&self, name: &str) -> Result<[usize; 2]> {
        let transformers = || self.contents.links.iter().filter(|link| link.is_transformer());
        let has_index = |it: &&Link| it.key.as_deref() == Some(name.trim_start_matches('#'));
        let named = transformers().find(|it| it.name == name);
        let slack = self.contents.slacks.iter().find(|slack| slack.name == name);
        match (named.or_else(|| transformers().find(has_index).filter(|_| slack.is_none())), slack)
        {
            (Some(Link { ends: [high, low], open, .. }), _) => {
                let is_upward = self.zones.depth(*low) < self.zones.depth(*high);
                Ok(if is_upward && *open == [false; 2] { [*low, *high] } else { [*high, *low] })
            }
            (None, Some(slack)) => Ok([slack.bus; 2]),
            (None, None) => {
                refuse!("there is no transformer or external grid {name:?}{}", self.a_feeder())
            }
        }
    }

    /// The end of a message that shows how to name one.
    fn a_feeder(&self) -> String {
        let transformer = self.contents.links.iter().find(|link| link.is_transformer());
        let name =
            transformer.map(|it| &it.name).or(self.contents.slacks.first().map(|it| &it.name));
        name.map(|name| format!("; one is named {name:?}")).unwrap_or_default()
    }

    fn only_grid(&self) -> Result<ZoneSet> {
        let mut grids = self.grids()?;
        if grids.len() > 1 {
            refuse!(
                "the file has {} separate grids, so name the group's own `transformer`{}",
                grids.len(),
                self.a_feeder()
            );
        }
        Ok(grids.remove(0))
    }

    /// The connected wholes that have an external grid. There is at least one.
    pub(crate) fn grids(&self) -> Result<Vec<ZoneSet>> {
        let (grid_of, mut grids) =
            (joined(&self.contents, |_| true), BTreeMap::<_, ZoneSet>::new());
        for (&first, _) in self.zones.all.iter().filter(|(_, zone)| zone.supply.is_some()) {
            grids.entry(grid_of[first]).or_default().insert(first);
        }
        if grids.is_empty() {
            refuse!("no external grid is in service, so nothing feeds the network");
        }
        Ok(grids.into_values().collect())
    }

    pub(crate) fn cut(&self, zones: &ZoneSet) -> Result<Cut> {
        let (nodes, zone_of) = (&self.contents.nodes, &self.zones.zone_of);
        let inside = || zones.iter().map(|first| &self.zones.all[first]);
        let mut buses: BTreeSet<_> = inside().flat_map(|zone| &zone.buses).copied().collect();
        if let Some(fault) = buses.iter().find_map(|&bus| nodes[bus].fault.clone()) {
            return Err(fault);
        }
        let is_outside = |bus: usize| !zones.contains(&zone_of[bus]);
        let mut links: BTreeSet<_> = inside().flat_map(|zone| &zone.links).copied().collect();
        // A transformer that leads further from the external grid is another group's.
        links.retain(|&link| {
            let link @ Link { ends: [a, b], .. } = &self.contents.links[link];
            let leads_on =
                |near, far| is_outside(far) && self.zones.depth(far) > self.zones.depth(near);
            !(link.is_closed() && (leads_on(*a, *b) || leads_on(*b, *a)))
        });
        let infeed = self.only_infeed(zones, &links)?;
        buses.insert(infeed.bus);

        let mut layout = Layout {
            buses: Vec::new(),
            lines: Vec::new(),
            transformers: Vec::new(),
            switches: Vec::new(),
            slack: nodes[infeed.bus].bus.name.clone(),
            slack_pu: infeed.pu,
        };
        let (mut lines, mut transformers, mut shifts) = (Vec::new(), Vec::new(), HashMap::new());
        for at in links {
            let link = &self.contents.links[at];
            // Parallel transformers may begin at several buses of one busbar.
            let ends = link
                .ends
                .map(|it| if link.is_closed() && is_outside(it) { infeed.bus } else { it });
            buses.extend(ends);
            let (name, [from, to]) = (link.name.clone(), ends.map(|it| nodes[it].bus.name.clone()));
            let open =
                link.open.into_iter().zip([End::From, End::To]).find(|it| it.0).map(|it| it.1);
            match &link.kind {
                Kind::Switch => layout.switches.push(Switch { name, from, to }),
                Kind::Line(model) => {
                    layout.lines.push(Line { name, from, to, open, ..model.clone()? });
                    lines.push(at);
                }
                Kind::Transformer { model, shift_degrees } => {
                    let (joints, own) = (ends.map(|it| self.zones.joint_of[it]), *shift_degrees);
                    let twin = open.is_none().then(|| shifts.insert(joints, (own, &link.name)));
                    if let Some((_, other)) =
                        twin.flatten().filter(|it| (it.0 - own) % 360.0 != 0.0)
                    {
                        refuse!(
                            "transformers {other:?} and {name:?} are in parallel with different \
                             phase shifts, which is not modelled"
                        );
                    }
                    let (high, low) = (from, to);
                    layout.transformers.push(Transformer {
                        name,
                        high,
                        low,
                        open,
                        ..model.clone()?
                    });
                    transformers.push(at);
                }
            }
        }
        // A shunt above the group's transformer is the parent's.
        let own = |&bus: &usize| match nodes[bus].bus.clone() {
            above if is_outside(bus) => Bus { shunt_w: 0.0, shunt_var: 0.0, ..above },
            inside => inside,
        };
        layout.buses = buses.iter().map(own).collect();
        let network = Network::new(layout).map_err(InputError::new)?;
        Ok(Cut { network, buses: buses.into_iter().collect(), lines, transformers })
    }

    fn only_infeed(&self, zones: &ZoneSet, links: &BTreeSet<usize>) -> Result<Infeed> {
        let slacks = zones.iter().flat_map(|first| &self.zones.all[first].slacks).map(|&at| {
            let slack = &self.contents.slacks[at];
            Infeed {
                element: format!("external grid {:?}", slack.name),
                bus: slack.bus,
                pu: slack.pu,
            }
        });
        let closed = links.iter().map(|&at| &self.contents.links[at]).filter(|it| it.is_closed());
        let transformers = closed.filter_map(|link| {
            let bus = link.ends.into_iter().find(|&it| !zones.contains(&self.zones.zone_of[it]))?;
            let pu = self.zones.around(bus).supply?.idle_pu;
            Some(Infeed { element: format!("transformer {:?}", link.name), bus, pu })
        });
        let mut infeeds = slacks.chain(transformers);
        let Some(first) = infeeds.next() else {
            let bus = zones.first().map_or("", |&bus| &self.contents.nodes[bus].bus.name);
            refuse!("no external grid reaches bus {bus:?}");
        };
        let source = |it: &Infeed| (self.zones.joint_of[it.bus], it.pu);
        if let Some(second) = infeeds.find(|it| source(it) != source(&first)) {
            refuse!(
                "{} and {} feed one network from two places, and only radial networks are \
                 modelled; open a switch between them",
                first.element,
                second.element
            );
        }
        Ok(first)
    }
}
