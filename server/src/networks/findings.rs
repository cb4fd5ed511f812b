//! What `dezent check` says about the groups' grids.

use std::collections::BTreeSet;
use std::time::Duration;

use dezent_home::feeds::{NoReading, Note};
use dezent_home::{LiveMeter, MeterSettings, Source};
use dezent_journal::Roster;
use dezent_market::GroupName;
use dezent_tables::{counted, listed};
use dezent_trust::{Grants, Neighbour};
use futures_util::future::join_all;
use jiff::Timestamp;

use super::grid::{GroupGrid, read_grids};
use super::placing::{People, Placed, without_agent};
use crate::{Config, KeyFolder};

const READING_WITHIN: Duration = Duration::from_secs(5);

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct GridFinding {
    pub subject: String,
    pub severity: Severity,
    pub text: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Severity {
    Fine,
    /// The operator should decide something, but nothing is broken.
    Question,
    Failure,
}

impl Config {
    /// Reads the networks, and tries the substations' meters.
    pub async fn check_grids(&self) -> Vec<GridFinding> {
        // Other checks say why these cannot be read.
        let roster = Roster::load(&self.state).unwrap_or_default();
        let grants = KeyFolder::of(&self.state).grants().unwrap_or_else(|_| Grants::default());
        let (grids, people) = (read_grids(self), (self, &roster, &grants));
        let each = grids.iter().map(async |(group, grid)| {
            let network = of_network(group, grid, people).into_iter().map(|it| ("network", it));
            let mut found: Vec<_> = network.collect();
            found.extend(of_margin(group, grid, people).map(|it| ("margin", it)));
            if let Some(meter) = &grid.meter {
                found.push(("meter", of_meter(meter).await));
            }
            found.into_iter().map(move |(what, (severity, text))| GridFinding {
                subject: format!("{what} of \"{group}\""),
                severity,
                text,
            })
        });
        join_all(each).await.into_iter().flatten().collect()
    }
}

fn of_network(group: &GroupName, grid: &GroupGrid, people: People) -> Vec<(Severity, String)> {
    let Some(network) = grid.usable() else {
        return Vec::from_iter(grid.trouble().map(|trouble| (Severity::Failure, trouble)));
    };
    let (config, roster, grants) = people;
    let (layout, placed) =
        (network.part.network.layout(), Placed::of(group, grid, people, Timestamp::now()));
    let mut found = vec![(
        Severity::Fine,
        format!(
            "{} and {}, fed at \"{}\"; {} placed, at a power factor of {}",
            counted(layout.lines.len(), "line"),
            counted(layout.transformers.len(), "transformer"),
            layout.slack.escape_debug(),
            counted(placed.wiring.site.map_or(0, |site| site.members.len()), "member"),
            f64::from(network.power_factor.thousandths()) / 1e3,
        ),
    )];
    found.extend(network.warnings.iter().map(|warning| (Severity::Question, warning.clone())));

    let name = |account| Some(roster.get(group, account)?.name.as_ref()?.as_str());
    let unplaced = placed.without_bus.iter().filter(|(_, bus)| bus.is_none());
    let unplaced = listed(unplaced.filter_map(|(account, _)| name(*account)));
    let misplaced = placed.without_bus.iter().filter_map(|(account, bus)| {
        Some(format!(
            "\"{}\" is at the bus \"{}\", which the network lacks",
            name(*account)?,
            bus.as_ref()?
        ))
    });
    let causes =
        misplaced.chain((!unplaced.is_empty()).then(|| format!("no bus is known for {unplaced}")));
    found.extend(causes.map(|cause| {
        let text = format!(
            "{cause}. Flexible orders get nothing without one; use `dezent member set --bus`"
        );
        (Severity::Failure, text)
    }));

    let here = config.groups.iter().filter(|it| it.parent.as_ref() == Some(group));
    let elsewhere = grants.neighbours(group).filter(|(_, kind)| **kind != Neighbour::Peer);
    let children: BTreeSet<_> = here.map(|it| &it.name).chain(elsewhere.map(|it| it.0)).collect();
    let strays = children.into_iter().filter(|child| !network.children.contains_key(*child));
    found.extend(strays.map(|child| {
        let text = format!(
            "no bus is known for the child \"{child}\", so its flexible orders get nothing here; add \
             a [[group.child]] with its name and bus"
        );
        (Severity::Failure, text)
    }));
    found
}

fn of_margin(group: &GroupName, grid: &GroupGrid, people: People) -> Option<(Severity, String)> {
    let count = outside_the_book(group, grid.has_rating, people);
    let who = format!("{} without an agent", counted(count, "member"));
    match (grid.margin, &grid.meter) {
        (Some(margin), None) if count == 0 => {
            Some((Severity::Fine, format!("keeps {margin} free")))
        }
        (Some(margin), None) => Some((Severity::Fine, format!("keeps {margin} free for {who}"))),
        (Some(margin), Some(_)) => {
            Some((Severity::Fine, format!("keeps {margin} free while the meter gives no reading")))
        }
        (None, None) if count > 0 => {
            // A config with a rating alone has passed this check before there were margins.
            let severity =
                if grid.network.is_some() { Severity::Failure } else { Severity::Question };
            let text = format!(
                "no order shows the power of {who}. Set margin_kw to the most that they draw or feed \
                 in together, or give the group the substation's meter"
            );
            Some((severity, text))
        }
        (None, Some(_)) => {
            let text = "nothing bounds a meter that fails or is wrong. Set margin_kw to the most that \
                        members without an agent draw or feed in together";
            Some((Severity::Question, text.into()))
        }
        (None, None) => None,
    }
}

/// How many members without an agent the group has, here and in the config's groups below it. A
/// child with a network reports its own, but a rating does not count reports.
fn outside_the_book(group: &GroupName, has_rating: bool, people: People) -> usize {
    let children = people.0.groups.iter().filter(|it| it.parent.as_ref() == Some(group));
    let below = children.filter(|child| has_rating || !child.has_network());
    let below: usize = below.map(|child| outside_the_book(&child.name, true, people)).sum();
    without_agent(group, people, Timestamp::now()).len() + below
}

async fn of_meter(settings: &MeterSettings) -> (Severity, String) {
    let source = &settings.source;
    // A second reader would take telegrams from a running server.
    if matches!(source, Source::Serial(_) | Source::Stdin) {
        return (Severity::Fine, format!("{source} is left to the server"));
    }
    let (meter, mut notes) = match LiveMeter::start(settings) {
        Ok(started) => started,
        Err(cause) => return (Severity::Failure, format!("{cause:#}")),
    };
    let first = async { while !matches!(notes.recv().await, None | Some(Note::Reading { .. })) {} };
    tokio::time::timeout(READING_WITHIN, first).await.ok();
    match meter.reading() {
        Ok(power) => (Severity::Fine, format!("{source} shows {} W flowing in", power.0)),
        Err(NoReading::NotYet) => {
            (Severity::Question, format!("{source} has sent nothing within {READING_WITHIN:?}"))
        }
        Err(cause) => (Severity::Failure, format!("{source}: {cause}")),
    }
}
