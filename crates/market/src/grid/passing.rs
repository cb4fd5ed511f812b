//! Which flexible orders a child must leave for its parent to admit.
//!
//! A parent cannot undo a child's contracts, and those can load its network too: a battery that
//! buys a neighbour's solar power takes it from whoever had it before.

use dezent_powerflow::Strain;

use super::loads::add_flexible;
use super::{Grid, NetworkCap, PassUp, direction};
use crate::{Inputs, Side, Watts};

impl Inputs {
    /// What the group must not match in this period.
    pub(crate) fn pass_up(&self) -> PassUp {
        let supply = self.grid.as_ref().and_then(|grid| grid.supply).filter(|_| !self.top);
        supply.map(|it| it.pass_up).unwrap_or_default()
    }
}

impl NetworkCap {
    /// One for each child, for its next period.
    pub(super) fn what_children_pass_up(&mut self, inputs: &Inputs, grid: &Grid) -> Vec<PassUp> {
        if grid.children.is_empty() {
            return Vec::new();
        }
        let [buying, selling] = [Side::Buy, Side::Sell].map(|it| self.strain(inputs, grid, it));
        let own = inputs.pass_up();
        let children = grid.children.iter().map(|child| {
            let presses = |strain: &Option<Strain>, side| {
                let network = &grid.site.network;
                strain.as_ref().is_none_or(|it| it.grows_with(network, child.bus, direction(side)))
            };
            PassUp {
                buys: own.buys || presses(&buying, Side::Buy),
                sells: own.sells || presses(&selling, Side::Sell),
            }
        });
        children.collect()
    }

    /// With all of the children's flexible orders of one side filled; none if that has no solution.
    /// That flow is the same on whichever level they trade, so passing up does not end itself.
    fn strain(&mut self, inputs: &Inputs, grid: &Grid, side: Side) -> Option<Strain> {
        let (book, network, slack) = (&inputs.book, &*grid.site.network, grid.slack_band());
        let (firm, slack_pu) = match side {
            Side::Buy => (self.firm.last()?, slack.low_pu),
            Side::Sell => (self.firm.first()?, slack.high_pu),
        };
        let members = book.range_of(&grid.site.group);
        let filled = |position: usize| {
            let order = book.entries()[position].order;
            let counts = order.side() == side && !members.contains(&position);
            if counts { order.watts() } else { Watts::ZERO }
        };
        self.loads.clone_from(firm);
        add_flexible(book, &self.placed, filled, &mut self.loads);
        self.solution.solve(network, slack_pu, &self.loads).ok()?;
        Some(Strain::near_limits(network, &self.solution))
    }
}
