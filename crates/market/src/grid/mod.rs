//! The network's cap on flexible orders, and the flows and voltages that a period comes to.

mod loads;
mod passing;
mod types;

use dezent_powerflow::{
    Admission, Conditions, Direction, Power, Request, Solution, SolveError, VoltageBand,
};

use self::loads::{Placed, add_flexible};
pub use self::types::{
    ChildFlow, Flow, FlowReport, Grid, GridOutcome, PassUp, PowerFactor, Site, Supply, Unbooked,
    Voltage,
};
use crate::{Clearing, Inputs, Side, Watts, cap};

/// How far beyond the range that it has heard a group expects its slack's voltage to move. Its
/// neighbours admit their orders at the same time, and their parent keeps them within this.
const SWING_PU: f64 = 0.005;

/// The working memory of a period's admission, which its outcome then reads.
#[derive(Debug, Default)]
pub(crate) struct NetworkCap {
    placed: Vec<Placed>,
    requests: Vec<Request>,
    /// The position of each request's order.
    positions: Vec<usize>,
    /// With the least power that no order shows, and with the most if that differs.
    firm: Vec<Vec<Power>>,
    admission: Admission,
    has_collapsed: bool,
    loads: Vec<Power>,
    solution: Solution,
}

impl NetworkCap {
    /// Like [`cap::withhold`], for the network and the rating together.
    pub(crate) fn withhold(&mut self, inputs: &Inputs, grid: &Grid, withheld: &mut Vec<Watts>) {
        let (book, unbooked) = (&inputs.book, inputs.unbooked);
        grid.place(book, &mut self.placed);
        self.list_requests(inputs);
        withheld.clear();
        if self.requests.is_empty() && has_nobody_to_tell(inputs, grid) {
            return;
        }
        self.firm
            .resize_with(if leeway(inputs, grid) == [Watts::ZERO; 2] { 1 } else { 2 }, Vec::new);
        let extremes = [(unbooked.least, Side::Sell), (unbooked.most, Side::Buy)];
        for (end, (loads, (extreme, side))) in self.firm.iter_mut().zip(extremes).enumerate() {
            grid.firm_loads(book, &self.placed, extreme, loads);
            for child in &grid.children {
                let power = grid.site.power_factor.power(side, child.leeway()[end]);
                loads[child.bus.0 as usize] += power;
            }
        }
        let band = |report: FlowReport| VoltageBand {
            low_pu: report.lowest.as_pu(),
            high_pu: report.highest.as_pu(),
        };
        let children = grid.children.iter();
        let bands: Vec<_> = children.filter_map(|it| Some((it.bus, band(it.report?)))).collect();
        let most_watts = cap::rooms(inputs).map_or([u64::MAX; 2], |rooms| rooms.map(|it| it.0));
        let conditions =
            Conditions { firm: &self.firm, slack: grid.slack_band(), bands: &bands, most_watts };

        let admitted = self.admission.admit(&grid.site.network, &conditions, &self.requests);
        self.has_collapsed = admitted.is_err();
        for (index, &position) in self.positions.iter().enumerate() {
            let ordered = book.entries()[position].order.watts().0 as u32;
            let cut = ordered - admitted.as_ref().map_or(0, |admitted| admitted[index]);
            if cut > 0 {
                withheld.resize(book.entries().len(), Watts::ZERO);
                withheld[position] = Watts(cut.into());
            }
        }
    }

    fn list_requests(&mut self, inputs: &Inputs) {
        self.requests.clear();
        self.positions.clear();
        for (position, entry) in inputs.book.entries().iter().enumerate() {
            let Some(rank) = cap::rank(inputs, &entry.order) else { continue };
            let Placed { bus, per_watt, is_known } = self.placed[position];
            let direction = direction(entry.order.side());
            // At the busbar, an order without a bus would pass every cable unchecked.
            let watts = if is_known { entry.order.watts().0 as u32 } else { 0 };
            self.requests.push(Request { bus, direction, watts, per_watt, rank: rank.0 });
            self.positions.push(position);
        }
    }

    /// Follows [`Self::withhold`] on the same inputs, once the contracts are made.
    pub(crate) fn outcome(
        &mut self,
        inputs: &Inputs,
        grid: &Grid,
        clearing: &Clearing,
    ) -> GridOutcome {
        let (network, mut outcome) = (&*grid.site.network, GridOutcome::default());
        let pass_up = self.what_children_pass_up(inputs, grid);
        grid.firm_loads(&inputs.book, &self.placed, inputs.unbooked.expected, &mut self.loads);
        let mut solved = self.solve(grid);
        match solved {
            Ok(_) => outcome.violations.extend(self.solution.violations(network)),
            Err(_) => outcome.collapsed = true,
        }
        if has_nobody_to_tell(inputs, grid) {
            return outcome;
        }

        let filled = |position: usize| clearing.fills()[position].watts;
        if self.positions.iter().any(|&position| filled(position) > Watts::ZERO) {
            add_flexible(&inputs.book, &self.placed, filled, &mut self.loads);
            solved = self.solve(grid);
        }
        if solved.is_ok() {
            let children = grid.children.iter().zip(pass_up);
            outcome.supplies.extend(children.filter_map(|(it, up)| self.supply(grid, it, up)));
        }
        if !inputs.top {
            let settled = solved.unwrap_or_else(|_| self.loads.iter().sum());
            outcome.report = Some(self.report(inputs, grid, clearing, settled));
        }
        outcome
    }

    /// Solves for `loads`, and gives the slack's power.
    fn solve(&mut self, grid: &Grid) -> Result<Power, SolveError> {
        self.solution.solve(&grid.site.network, grid.slack_pu(), &self.loads)?;
        Ok(self.solution.slack_power())
    }

    fn supply(&self, grid: &Grid, child: &ChildFlow, pass_up: PassUp) -> Option<Supply> {
        let network = &grid.site.network;
        let expected = Voltage::from_pu(self.solution.voltage_pu(network, child.bus)?);
        if self.has_collapsed {
            return Some(Supply { expected, low: expected, high: expected, pass_up });
        }
        let band = self.admission.voltage_band(network, child.bus)?;
        let [low, high] = [band.low_pu, band.high_pu].map(Voltage::from_pu);
        Some(Supply { expected, low, high, pass_up })
    }

    fn report(
        &mut self,
        inputs: &Inputs,
        grid: &Grid,
        clearing: &Clearing,
        settled: Power,
    ) -> FlowReport {
        let [buying, selling] = [Side::Buy, Side::Sell].map(|side| {
            (settled + self.added_by_leftovers(inputs, grid, clearing, side, settled)).into()
        });
        let bearable = if self.has_collapsed {
            grid.slack_band()
        } else {
            self.admission.bearable_slack(&grid.site.network, grid.slack_pu())
        };
        let [lowest, highest] = [bearable.low_pu, bearable.high_pu].map(Voltage::from_pu);
        let leeway = leeway(inputs, grid);
        FlowReport { settled: settled.into(), buying, selling, leeway, lowest, highest }
    }

    /// What one side's flexible leftovers would add to the slack's power.
    fn added_by_leftovers(
        &mut self,
        inputs: &Inputs,
        grid: &Grid,
        clearing: &Clearing,
        side: Side,
        settled: Power,
    ) -> Power {
        let entries = inputs.book.entries();
        let left = |position: usize| {
            let order = &entries[position].order;
            let counts = !order.is_firm() && order.side() == side;
            if counts { clearing.watts_left(position, order).0 as f64 } else { 0.0 }
        };
        let admitted: f64 = self.positions.iter().map(|&position| left(position)).sum();
        if admitted == 0.0 {
            return Power::default();
        }
        let loads = &mut self.firm[0];
        loads.clone_from(&self.loads);
        for (request, &position) in self.requests.iter().zip(&self.positions) {
            loads[request.bus.0 as usize] += request.per_watt.times(left(position));
        }
        let solved = self.solution.solve(&grid.site.network, grid.slack_pu(), loads);
        let flow = solved.map_or_else(|_| loads.iter().sum(), |()| self.solution.slack_power());
        // Orders that cannot quote go up too, and the parent divides by the watts of all.
        (flow - settled).times((0..entries.len()).map(left).sum::<f64>() / admitted)
    }
}

impl Grid {
    fn slack_band(&self) -> VoltageBand {
        let expected = self.slack_pu();
        match self.supply {
            Some(Supply { low, high, .. }) => VoltageBand {
                low_pu: (low.as_pu().min(expected) - SWING_PU).max(0.0),
                high_pu: high.as_pu().max(expected) + SWING_PU,
            },
            None => VoltageBand { low_pu: expected, high_pu: expected },
        }
    }
}

/// That of the group's own unbooked power, and of its children's.
fn leeway(inputs: &Inputs, grid: &Grid) -> [Watts; 2] {
    grid.children.iter().map(ChildFlow::leeway).fold(inputs.unbooked.leeway(), |sum, more| {
        [0, 1].map(|end| Watts(sum[end].0.saturating_add(more[end].0)))
    })
}

fn direction(side: Side) -> Direction {
    match side {
        Side::Buy => Direction::Draw,
        Side::Sell => Direction::Feed,
    }
}

fn has_nobody_to_tell(inputs: &Inputs, grid: &Grid) -> bool {
    inputs.top && grid.children.is_empty()
}
