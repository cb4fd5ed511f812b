//! A group's network: how it is wired, what a period's record keeps of it, and how it is loaded.

use std::collections::BTreeMap;
use std::sync::Arc;

use dezent_market::{
    BusId, ChildFlow, Clearing, FlowReport, Grid, GroupName, NetPower, Period, Site, Solution,
    Supply, Violation, Watts,
};

use crate::{PeriodLog, Source};

/// What the operator says about a group's grid.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Wiring {
    /// The network, with the members' buses.
    pub site: Option<Arc<Site>>,
    pub children: BTreeMap<GroupName, BusId>,
    /// What power outside the book may come to in either direction, while no meter tells.
    pub margin: Option<Watts>,
    pub has_meter: bool,
}

impl Wiring {
    /// Without what no period could be cleared by.
    pub(crate) fn checked(mut self) -> Self {
        self.site = self.site.filter(|site| site.is_valid());
        let network = self.site.as_ref().map(|site| &site.network);
        self.children.retain(|_, bus| network.is_some_and(|network| network.is_live(*bus)));
        self
    }
}

/// A period's own part of what the network's admission took and gave. The network is in an earlier
/// record, and only the audit needs both: any other reader takes `withheld` as it stands.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct GridRecord {
    pub children: Vec<ChildRecord>,
    pub supply: Option<Supply>,
    /// By rising position in the book.
    pub withheld: Vec<(u32, Watts)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ChildRecord {
    /// Its place among the period's sources; none if it has no leftovers in the book.
    pub source: Option<u32>,
    pub bus: BusId,
    pub report: Option<FlowReport>,
}

impl GridRecord {
    /// The period's input to the market's rule.
    pub fn grid(&self, site: Arc<Site>, sources: &[Source]) -> Grid {
        let children = self.children.iter().map(|&ChildRecord { source, bus, report }| {
            let source = source.and_then(|nth| sources.get(nth as usize));
            ChildFlow {
                bus,
                groups: source.map(|it| it.groups.clone()).unwrap_or_default(),
                report,
            }
        });
        Grid { site, children: children.collect(), supply: self.supply }
    }

    /// One for each of `orders`, or none at all. Fails for a position beyond them.
    pub(crate) fn all_withheld(&self, orders: usize) -> Option<Vec<Watts>> {
        let mut all = vec![Watts::ZERO; if self.withheld.is_empty() { 0 } else { orders }];
        for &(position, watts) in &self.withheld {
            *all.get_mut(position as usize)? = watts;
        }
        Some(all)
    }

    pub fn withheld_in(clearing: &Clearing) -> Vec<(u32, Watts)> {
        let all = (0..).zip(clearing.all_withheld().iter().copied());
        all.filter(|&(_, watts)| watts > Watts::ZERO).collect()
    }
}

/// A network in one period, with the flexible orders as they were filled.
#[derive(Debug, Clone)]
pub struct GridState {
    pub period: Period,
    pub site: Arc<Site>,
    pub children: Vec<(GroupName, BusId)>,
    /// None if the power flow has no solution.
    pub solution: Option<Solution>,
    /// What firm power alone violates.
    pub violations: Vec<Violation>,
    /// Whether firm power alone has no solution.
    pub collapsed: bool,
    /// The flexible power that was not admitted.
    pub curtailed: Watts,
}

impl GridState {
    /// None unless this process has cleared the period on a network.
    pub(crate) fn of(log: &PeriodLog, wiring: &Wiring) -> Option<Self> {
        let (inputs, clearing) = (&log.cleared().inputs, &log.cleared().clearing);
        let (grid, outcome) = inputs.grid.as_ref().zip(clearing.grid())?;
        let mut filled: Vec<_> = clearing.fills().iter().map(|fill| fill.watts).collect();
        log.fills_from_above().for_each(|it| filled[it.position as usize] += it.fill.watts);
        let (loads, mut solution) = (inputs.bus_loads(|at| filled[at]), Solution::default());
        let solved = solution.solve(&grid.site.network, grid.slack_pu(), &loads);
        // After a reload within the period, the wiring's buses are those of another network.
        let children = wiring.children.iter().filter(|_| wiring.site.as_ref() == Some(&grid.site));
        Some(Self {
            period: log.period(),
            site: grid.site.clone(),
            children: children.map(|(child, &bus)| (child.clone(), bus)).collect(),
            solution: solved.is_ok().then_some(solution),
            violations: outcome.violations.clone(),
            collapsed: outcome.collapsed,
            curtailed: log.curtailed(),
        })
    }

    /// What flows in at the slack, with the losses.
    pub(crate) fn flow(&self) -> Option<NetPower> {
        Some(NetPower(self.solution.as_ref()?.slack_power().watts.round() as i64))
    }
}
