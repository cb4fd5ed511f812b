//! Where nodes are, and what they generate. Only clusters need this, so a fault here is a warning.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use dezent_base::{Generation, Location};
use dezent_networks::simbench::Table;

use crate::ScenarioError;
use crate::error::Result;
use crate::grid::Grid;

/// Words in a generator's `type`, which has forms such as `PV_MV` and `hard coal`.
const KINDS: [(Generation, &[&str]); 5] = [
    (Generation::Solar, &["pv", "solar"]),
    (Generation::Wind, &["wind"]),
    (Generation::Hydro, &["hydro", "river"]),
    (Generation::Biomass, &["bio"]),
    (Generation::Fossil, &["coal", "lignite", "gas", "oil", "diesel"]),
];

pub(super) fn describe(folder: &Path, grid: &mut Grid) {
    let mut warn = |what: &str, error| grid.warnings.push(format!("{what} are left out: {error}"));
    let locations = locations(folder).map_err(|error| warn("coordinates", error));
    let kinds = kinds(folder).map_err(|error| warn("kinds of generation", error));
    let (locations, kinds) = (locations.unwrap_or_default(), kinds.unwrap_or_default());
    for member in &mut grid.members {
        let name = member.name.as_str();
        let whole = super::whole_node(name);
        member.location = locations.get(name).or(locations.get(whole)).copied();
        member.generates = kinds.get(name).or(kinds.get(whole)).copied();
    }
}

/// By the node's id.
fn locations(folder: &Path) -> Result<HashMap<String, Location>> {
    let (mut places, mut locations) = (HashMap::new(), HashMap::new());
    let Some(table) = Table::open(folder, "Coordinates", "id")? else { return Ok(locations) };
    let (id, x, y) = (table.column("id")?, table.column("x")?, table.column("y")?);
    table.for_each_row(|row| {
        if row.optional_text(x).is_some() || row.optional_text(y).is_some() {
            let place = Location::new(row.number(y)?, row.number(x)?);
            places.insert(row.text(id)?.to_owned(), place.map_err(ScenarioError::new)?);
        }
        Ok(())
    })?;
    let nodes = Table::require(folder, "Node", "id", "Coordinates.csv")?;
    let (id, place) = (nodes.column("id")?, nodes.column("coordID")?);
    nodes.for_each_row(|row| {
        if let Some(&place) = row.optional_text(place).and_then(|it| places.get(it)) {
            locations.insert(row.text(id)?.to_owned(), place);
        }
        Ok(())
    })?;
    Ok(locations)
}

/// By the node's id, the kind with the most rated power.
fn kinds(folder: &Path) -> Result<HashMap<String, Generation>> {
    let mut rated: HashMap<String, BTreeMap<Generation, i64>> = HashMap::new();
    for (name, power) in [("RES", "pRES"), ("PowerPlant", "pPP")] {
        let Some(table) = Table::open(folder, name, "id")? else { continue };
        let (node, power, kind) =
            (table.column("node")?, table.column(power)?, table.find("type")?);
        table.for_each_row(|row| {
            let kind = kind_of(kind.and_then(|it| row.optional_text(it)).unwrap_or_default());
            let watts = row.mega(power).unwrap_or(0.0) as i64;
            *rated.entry(row.text(node)?.to_owned()).or_default().entry(kind).or_default() += watts;
            Ok(())
        })?;
    }
    let largest = |(node, kinds): (_, BTreeMap<_, _>)| {
        Some((node, kinds.into_iter().max_by_key(|&(_, watts)| watts)?.0))
    };
    Ok(rated.into_iter().filter_map(largest).collect())
}

fn kind_of(text: &str) -> Generation {
    let text = text.to_lowercase();
    let found = KINDS.iter().find(|(_, words)| words.iter().any(|word| text.contains(word)));
    found.map_or(Generation::Other, |(kind, _)| *kind)
}
