//! What a simulated group knows of the grid: what a live one hears over links that never fail.

use std::sync::Arc;

use dezent_market::{ChildFlow, Clearing, Grid, Inputs, NetPower, Site, Unbooked, Watts};
use dezent_scenario::Scenario;

use crate::account;

#[derive(Debug)]
pub(crate) struct GridView {
    /// Without one, the substation has a meter.
    margin: Option<Watts>,
    /// The power of all members without an agent, here and below.
    unordered: NetPower,
    /// The part of that which the group's report to its parent contains.
    reported: NetPower,
}

impl GridView {
    /// Gives `inputs` the network of `group`, with `children` in that order.
    pub(crate) fn new(
        scenario: &Scenario,
        group: usize,
        children: impl Iterator<Item = ChildFlow>,
        inputs: &mut Inputs,
    ) -> Self {
        let own = &scenario.groups[group];
        let members = scenario.members[scenario.members_of(group)].iter().enumerate();
        let members = members.map(|(seat, it)| (account(seat), it.bus, it.has_agent));
        inputs.grid = own.network.clone().map(|network| Grid {
            site: Arc::new(Site::new(own.name.clone(), network, own.power_factor, members)),
            children: children.collect(),
            supply: None,
        });
        Self { margin: own.margin, unordered: NetPower(0), reported: NetPower(0) }
    }

    /// `unordered` is the power of the group's own members without an agent. The `children` have
    /// cleared the period.
    pub(crate) fn hear<'a>(
        &mut self,
        inputs: &mut Inputs,
        unordered: NetPower,
        children: impl Iterator<Item = (&'a Self, &'a Clearing)>,
    ) {
        let (mut flows, mut explained) =
            (inputs.grid.iter_mut().flat_map(|grid| &mut grid.children), NetPower(0));
        self.unordered = unordered;
        for (child, clearing) in children {
            self.unordered += child.unordered;
            let Some(flow) = flows.next() else { continue };
            flow.report = clearing.grid().and_then(|outcome| outcome.report);
            explained += flow.report.map_or(NetPower(0), |_| child.reported);
        }
        inputs.unbooked = match self.margin {
            Some(margin) => Unbooked::margin(margin, margin),
            None => Unbooked::metered(self.unordered - explained),
        };
        self.reported = explained + inputs.unbooked.expected;
    }
}

/// The power of a group's own members without an agent, as the substation's meter shows it.
#[derive(Debug, Default)]
pub(crate) struct Unordered {
    present: Option<NetPower>,
    shown: NetPower,
}

impl Unordered {
    /// A meter shows the period before. Where a period `stands_for_many`, nearly all of those see
    /// the present `power`.
    pub(crate) fn set(&mut self, power: NetPower, stands_for_many: bool) {
        let earlier = self.present.replace(power).filter(|_| !stands_for_many);
        self.shown = earlier.unwrap_or(power);
    }

    pub(crate) fn shown(&self) -> NetPower {
        self.shown
    }
}
