//! A grid in SimBench's CSV format. A member is a node, with its loads and generators netted.

mod cables;
mod elements;
mod islands;
mod network;
mod profiles;
mod storage;
mod whereabouts;

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use dezent_market::Order;
use jiff::tz::TimeZone;

pub(crate) use self::cables::Folder;
use self::elements::Elements;
use self::network::Network;
use crate::ScenarioError;
use crate::document::{Document, Year};
use crate::error::{Result, refuse};
use crate::grid::{Draft, Grid};
use crate::recorded::{Mix, Recorded, Series, common_span};
use crate::time::german_time;

/// No real node comes near this many times the largest order.
const MAX_PARTS: f64 = 10.0;

pub(crate) fn grid(folder: &Path, document: &Document, zone: &TimeZone) -> Result<Grid> {
    let network = Network::read(folder)?;
    let elements = Elements::read(folder, &network)?;
    let (mut grid, nodes) = assemble(&network, elements, document.year, zone)
        .map_err(|error| error.at(folder.display()))?;
    if document.networks != Some(false) {
        cables::lay(folder, &network, &nodes, &mut grid);
    }
    grid.simbench = Some(Folder { path: folder.to_owned(), year: document.year });
    whereabouts::describe(folder, &mut grid);
    Ok(grid)
}

/// The grid, and the nodes of each group.
fn assemble(
    network: &Network,
    Elements { sites, mut series, mut warnings }: Elements,
    year: Option<Year>,
    zone: &TimeZone,
) -> Result<(Grid, BTreeMap<String, Vec<usize>>)> {
    if sites.is_empty() {
        refuse!("there are no members: Load.csv and RES.csv are missing or have no rows");
    }
    move_to(year, &mut series)?;
    let span = common_span(&series, zone, &mut warnings)?;
    let mut draft = Draft::new();
    let nodes: Vec<_> = sites.keys().copied().collect();
    let nodes = islands::add_groups(network, &nodes, &mut draft, &mut warnings)?;
    let homes: HashMap<_, _> =
        nodes.iter().flat_map(|(group, own)| own.iter().map(move |node| (node, group))).collect();
    let (mut batteries, mut split) = (HashMap::new(), Vec::new());
    for (node, site) in sites {
        let id = &network.nodes[node].id;
        let blame = |error: ScenarioError| error.at(format_args!("node {id:?}"));
        let (names, mix) = into_orders(id, site.mix, &series).map_err(blame)?;
        for name in &names {
            draft.add_member(name, homes[&node], mix.clone()).map_err(blame)?;
        }
        split.extend((names.len() > 1).then_some(id));
        batteries.extend(names.into_iter().next().zip(site.storage.keys()));
    }
    if let Some(id) = split.iter().min() {
        warnings.push(format!(
            "nodes that can exceed the 2 GW of one order trade as several equal members: {}, such \
             as {id:?}",
            split.len()
        ));
    }
    let grid = draft.finish(|mixes| Recorded::new(series, mixes, span, zone))?;
    let tops: Vec<_> = grid.groups.iter().filter(|group| group.parent.is_none()).collect();
    if let [a, b, ..] = tops[..] {
        let (count, a, b) = (tops.len(), &a.name, &b.name);
        warnings.push(format!(
            "{count} groups, such as \"{a}\" and \"{b}\", have no group above them, so they do \
             not trade with each other"
        ));
    }
    Ok((Grid { batteries, warnings, ..grid }, nodes))
}

fn move_to(year: Option<Year>, series: &mut [Series]) -> Result<()> {
    let Some(year) = year else { return Ok(()) };
    let clock = german_time()?;
    series.iter_mut().try_for_each(|series| series.move_to(year, &clock))
}

/// The id of the node that a member is a part of, if [`into_orders`] has split it.
fn whole_node(member: &str) -> &str {
    member.rsplit_once(" part ").map_or(member, |(node, _)| node)
}

/// The members that a node trades as, and the power of each. Only power stations need several.
fn into_orders(id: &str, mut mix: Mix, series: &[Series]) -> Result<(Vec<String>, Mix)> {
    let peak = mix.peak_watts(series);
    let parts = (peak / Order::MAX_WATTS.0 as f64).ceil();
    if parts <= 1.0 {
        return Ok((vec![id.to_owned()], mix));
    }
    if parts > MAX_PARTS {
        refuse!("its power reaches {:.0} GW; SimBench counts in MW", peak / 1e9);
    }
    mix.constant /= parts;
    mix.terms.iter_mut().for_each(|term| term.weight /= parts);
    Ok(((1..=parts as u8).map(|part| format!("{id} part {part}")).collect(), mix))
}
