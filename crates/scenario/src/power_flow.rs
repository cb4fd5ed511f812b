//! One power flow of all groups' networks together.

use std::collections::HashMap;

use dezent_market::NetPower;
use dezent_networks::PowerFlow;
use dezent_powerflow::{BusId, Network, Power};
use jiff::Timestamp;

use crate::error::{Result, refuse};
use crate::{Scenario, ScenarioError};

/// Parents and children take turns until no voltage between them moves by more than this.
const SETTLED_PU: f64 = 1e-8;
const MAX_TURNS: usize = 200;

impl Scenario {
    /// The state of the networks at `time`, with all devices idle.
    pub fn power_flow(&self, time: Timestamp) -> Result<PowerFlow> {
        if let Some(folder) = &self.simbench {
            return folder.power_flow(time);
        }
        if let Some(fault) = self.network_faults.first() {
            refuse!("{fault}");
        }
        if self.groups.iter().all(|group| group.network.is_none()) {
            refuse!("no group of {} has a network; give one with `network`", self.name);
        }
        let mut powers = vec![NetPower(0); self.members.len()];
        self.fill_power(time, 0..powers.len(), &mut powers);
        let networks = self.groups.iter().map(|group| group.network.as_deref());
        let mut slacks: Vec<_> = networks.map(|it| it.map(|it| it.layout().slack_pu)).collect();
        for _ in 0..MAX_TURNS {
            let flows = self.solve_upward(&powers, &slacks)?;
            let mut has_settled = true;
            for (group, slack) in slacks.iter_mut().enumerate() {
                let (Some(slack), Some((parent, bus))) = (slack, self.hangs_at(group)) else {
                    continue;
                };
                let above = flows[parent].as_ref().and_then(|it| it.buses[bus.0 as usize].pu);
                let before = std::mem::replace(slack, above.unwrap_or(*slack));
                has_settled &= (before - *slack).abs() <= SETTLED_PU;
            }
            if has_settled {
                return Ok(self.gather(flows));
            }
        }
        refuse!("the power flow has no solution: the groups' voltages do not settle");
    }

    /// The parent with a network that feeds `group`, and the bus there.
    fn hangs_at(&self, group: usize) -> Option<(usize, BusId)> {
        let (group, parent) = (&self.groups[group], self.groups[group].parent?);
        let busbar = self.groups[parent].network.as_ref()?.busbar();
        Some((parent, group.bus.unwrap_or(busbar)))
    }

    /// Solves children before their parents, each at the voltage in `slacks`.
    fn solve_upward(
        &self,
        powers: &[NetPower],
        slacks: &[Option<f64>],
    ) -> Result<Vec<Option<PowerFlow>>> {
        let mut loads = vec![Vec::new(); self.groups.len()];
        for (member, power) in self.members.iter().zip(powers) {
            let Some((side, watts)) = power.to_trade() else { continue };
            let power = self.groups[member.group].power_factor.power(side, watts);
            loads[member.group].push((member.bus, power));
        }
        let mut order: Vec<_> = (0..self.groups.len()).collect();
        order.sort_by_key(|&group| self.groups[group].level);
        let mut flows = vec![None; self.groups.len()];
        for at in order {
            let (group, mut drawn) = (&self.groups[at], Power::default());
            if let Some((network, slack_pu)) = group.network.as_ref().zip(slacks[at]) {
                let flow = PowerFlow::of(network, slack_pu, &by_bus(network, &loads[at]));
                let blame =
                    |error: ScenarioError| error.at(format_args!("group \"{}\"", group.name));
                drawn = flows[at].insert(flow.map_err(blame)?).infeed;
            } else {
                loads[at].iter().for_each(|&(_, power)| drawn += power);
            }
            if let Some(parent) = group.parent {
                loads[parent].push((group.bus, drawn));
            }
        }
        Ok(flows)
    }

    /// A name that several groups use gets each group's in front.
    fn gather(&self, flows: Vec<Option<PowerFlow>>) -> PowerFlow {
        let flows = flows.into_iter().enumerate().filter_map(|(at, flow)| Some((at, flow?)));
        let mut flows: Vec<_> = flows.collect();
        for (at, flow) in &mut flows {
            let parent = |group: &usize| self.groups[*group].parent;
            let mut above = std::iter::successors(parent(at), parent);
            if above.any(|it| self.groups[it].network.is_some()) {
                flow.infeed = Power::default();
            }
            let shared = self.hangs_at(*at).and_then(|(parent, bus)| {
                let name =
                    &self.groups[parent].network.as_ref()?.layout().buses[bus.0 as usize].name;
                (*name == self.groups[*at].network.as_ref()?.layout().slack).then_some(name)
            });
            flow.buses.retain(|bus| Some(&bus.name) != shared);
        }
        let mut uses = HashMap::<_, usize>::new();
        for (kind, _, name) in flows.iter_mut().flat_map(|(_, flow)| labels(flow)) {
            *uses.entry((kind, name.clone())).or_default() += 1;
        }
        let mut whole = PowerFlow::default();
        for (at, mut flow) in flows {
            for (kind, key, name) in labels(&mut flow) {
                if uses[&(kind, name.clone())] > 1 {
                    *name = format!("{}: {name}", self.groups[at].name);
                    key.clone_from(name);
                }
            }
            whole.append(flow);
        }
        whole
    }
}

fn by_bus(network: &Network, loads: &[(Option<BusId>, Power)]) -> Vec<Power> {
    let mut sums = vec![Power::default(); network.layout().buses.len()];
    for &(bus, power) in loads {
        sums[bus.unwrap_or(network.busbar()).0 as usize] += power;
    }
    sums
}

/// Each result's kind of element, its key and its name.
fn labels(flow: &mut PowerFlow) -> impl Iterator<Item = (&'static str, &mut String, &mut String)> {
    let buses = flow.buses.iter_mut().map(|it| ("bus", &mut it.key, &mut it.name));
    let lines = flow.lines.iter_mut().map(|it| ("line", &mut it.key, &mut it.name));
    let transformers =
        flow.transformers.iter_mut().map(|it| ("transformer", &mut it.key, &mut it.name));
    buses.chain(lines).chain(transformers)
}
