//! The keys that give groups their networks, and say where members and children are connected.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::{Path, PathBuf};

use dezent_networks::{NetworkFile, Part, Reference};
use dezent_powerflow::BusId;

use crate::ScenarioError;
use crate::document::Document;
use crate::error::{Result, refuse};
use crate::grid::{Grid, find_group};

/// How many groups' faults get a warning each.
const FAULTS_TOLD: usize = 10;

/// A group's network while its buses are looked up.
#[derive(Default)]
struct Wiring {
    part: Option<Part>,
    /// The file that the document names.
    file: Option<PathBuf>,
    /// The group's own `bus`.
    bus: Option<Reference>,
    /// Where its `transformer` begins.
    upper_bus: Option<String>,
}

/// Paths count from `folder`.
pub(crate) fn connect(grid: &mut Grid, document: &Document, folder: &Path) -> Result<()> {
    let usual = document.power_factor.map(|it| it.0).unwrap_or_default();
    grid.groups.iter_mut().for_each(|group| group.power_factor = usual);
    for entry in &document.groups {
        let group = find_group(&grid.groups, &entry.name)?;
        grid.groups[group].power_factor = entry.power_factor.map_or(usual, |it| it.0);
        grid.groups[group].margin = entry.margin_kw.map(|it| it.0);
    }
    let mut wirings: Vec<_> = grid.groups.iter().map(|_| Wiring::default()).collect();
    if document.networks != Some(false) {
        for (wiring, group) in wirings.iter_mut().zip(&grid.groups) {
            wiring.part = group.network.clone().map(Part::from);
        }
        read_files(grid, document, folder, &mut wirings)?;
        place_members(grid, document, &mut wirings);
        place_children(grid, &mut wirings)?;
    }
    for member in &mut grid.members {
        member.bus = member.bus.filter(|_| wirings[member.group].part.is_some());
    }
    for (group, wiring) in grid.groups.iter_mut().zip(&wirings) {
        group.network = wiring.part.as_ref().map(|part| part.network.clone());
        group.bus = group.bus.filter(|_| group.parent.is_some_and(|it| wirings[it].part.is_some()));
    }
    warn(grid);
    Ok(())
}

fn read_files(
    grid: &mut Grid,
    document: &Document,
    folder: &Path,
    wirings: &mut [Wiring],
) -> Result<()> {
    let mut files = HashMap::new();
    for entry in &document.groups {
        let (group, name) = (find_group(&grid.groups, &entry.name)?, &entry.name);
        wirings[group].bus.clone_from(&entry.bus);
        let Some(given) = &entry.network else {
            if entry.transformer.is_some() {
                refuse!("group \"{name}\": `transformer` picks a part of a file, so add `network`");
            }
            continue;
        };
        let path = folder.join(given);
        let file = match files.entry(path.clone()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let blame =
                    |error: ScenarioError| error.at(format_args!("group \"{name}\": `network`"));
                let file = NetworkFile::read(&path).map_err(blame)?;
                let warnings =
                    file.warnings().iter().map(|it| format!("{}: {it}", given.display()));
                grid.warnings.extend(warnings);
                new.insert(file)
            }
        };
        let feeder = entry.transformer.as_ref().map(|it| it.0.as_str());
        wirings[group].upper_bus = feeder.and_then(|it| file.upper_bus(it).ok()).map(str::to_owned);
        let part = file.part(feeder);
        let part = part.map_err(|cause| grid.report_network(group, &cause.at(given.display())));
        (wirings[group].part, wirings[group].file) = (part.ok(), Some(path));
    }
    Ok(())
}

fn place_members(grid: &mut Grid, document: &Document, wirings: &mut [Wiring]) {
    let given = document.members.iter().filter_map(|it| Some((&it.name, it.bus.as_ref()?)));
    let given: HashMap<_, _> = given.collect();
    for at in 0..grid.members.len() {
        let (member, wiring) = (&grid.members[at], &wirings[grid.members[at].group]);
        let Some(part) = &wiring.part else { continue };
        let (group, name) = (member.group, member.name.clone());
        grid.members[at].bus = match given.get(&name) {
            Some(bus) => look_up(grid, wirings, group, bus, &format!("member \"{name}\"")),
            None if wiring.file.is_some() => part.network.bus(name.as_str()).ok(),
            None => member.bus,
        };
    }
}

fn place_children(grid: &mut Grid, wirings: &mut [Wiring]) -> Result<()> {
    for child in 0..grid.groups.len() {
        let (name, own) = (grid.groups[child].name.clone(), &wirings[child]);
        let Some(parent) = grid.groups[child].parent else { continue };
        let Some(above) = &wirings[parent].part else { continue };
        let shares_file = own.file.is_some() && own.file == wirings[parent].file;
        let in_same_file = own.part.as_ref().filter(|_| shares_file).map(|it| &it.network);
        let busbar = in_same_file.map(|it| &it.layout().buses[it.busbar().0 as usize].name);
        if let Some(busbar) = busbar.filter(|it| above.network.bus(it).is_ok()) {
            refuse!(
                "the networks of \"{name}\" and its parent both have the bus {busbar:?}; give each \
                 group its own `transformer`"
            );
        }
        let slack = own.part.as_ref().map(|it| &it.network.layout().slack);
        let upper_bus = slack.or(own.upper_bus.as_ref()).and_then(|it| above.network.bus(it).ok());
        grid.groups[child].bus = match own.bus.clone() {
            Some(bus) => look_up(grid, wirings, parent, &bus, &format!("child \"{name}\"")),
            None if wirings[parent].file.is_some() => upper_bus,
            None => grid.groups[child].bus,
        };
    }
    Ok(())
}

/// A group loses its network over a bus that is not in it.
fn look_up(
    grid: &mut Grid,
    wirings: &mut [Wiring],
    group: usize,
    bus: &Reference,
    user: &str,
) -> Option<BusId> {
    let found = wirings[group].part.as_ref()?.bus(&bus.0);
    if let Err(cause) = &found {
        grid.report_network(group, &ScenarioError::new(cause).at(format_args!("`bus` of {user}")));
        wirings[group].part = None;
    }
    found.ok()
}

fn warn(Grid { groups, members, network_faults, warnings, .. }: &mut Grid) {
    let told = network_faults.iter().take(FAULTS_TOLD);
    warnings.extend(
        told.map(|it| format!("{it}; the group has no network, and only `rating_kw` caps it")),
    );
    if network_faults.len() > FAULTS_TOLD {
        warnings
            .push(format!("{} more groups have no network", network_faults.len() - FAULTS_TOLD));
    }
    let has_network = |group: usize| groups[group].network.is_some();
    let members = members.iter().filter(|it| it.bus.is_none() && has_network(it.group));
    let children =
        groups.iter().filter(|it| it.bus.is_none() && it.parent.is_some_and(has_network));
    let mut unplaced =
        members.map(|it| it.name.as_str()).chain(children.map(|it| it.name.as_str()));
    if let Some(first) = unplaced.next() {
        warnings.push(format!(
            "members and child groups without a `bus` count at the busbar, and their flexible \
             orders get nothing: {}, such as \"{first}\"",
            1 + unplaced.count()
        ));
    }
}
