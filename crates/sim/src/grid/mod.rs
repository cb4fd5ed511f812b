//! The groups' networks: what a group is told of its own, and what really flows in them.

mod forest;
mod state;
mod tally;
mod view;

use dezent_market::{NetPower, Outcome, Side, Watts};
use dezent_powerflow::Power;
use dezent_scenario::Scenario;

use self::forest::Forest;
pub use self::state::{NetworkState, most_percents};
pub use self::tally::{GridTally, Millionths};
pub(crate) use self::view::{GridView, Unordered};

/// What a member draws in one period.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct MemberLoad {
    pub metered: NetPower,
    /// What it would draw without any flexible fill.
    pub firm: NetPower,
    /// What it both bought and sold. A group assumes reactive power for all that is bought.
    pub both_ways: Watts,
}

impl MemberLoad {
    /// That of a member without a device.
    pub fn steady(power: NetPower) -> Self {
        Self { metered: power, firm: power, both_ways: Watts::ZERO }
    }

    /// Without any order, all that passes the meter counts as firm.
    pub(crate) fn of_owner<'a>(
        metered: NetPower,
        outcomes: impl Iterator<Item = &'a Outcome>,
    ) -> Self {
        let (mut firm, mut sides) = (None, [Watts::ZERO; 2]);
        for outcome in outcomes {
            let (order, firm) = (outcome.order(), firm.get_or_insert(NetPower(0)));
            let watts = if order.is_firm() { order.watts() } else { outcome.traded().watts };
            sides[usize::from(order.side() == Side::Sell)] += watts;
            if order.is_firm() {
                *firm += NetPower::of(order.side(), watts);
            }
        }
        Self { metered, firm: firm.unwrap_or(metered), both_ways: sides[0].min(sides[1]) }
    }
}

/// One network in one period. A state is none if the network has no solution.
#[derive(Debug, Clone, Copy)]
pub struct NetworkFlows<'a> {
    pub real: Option<&'a NetworkState>,
    /// Without any flexible fill.
    pub firm: Option<&'a NetworkState>,
    /// Whether either passes a limit.
    pub is_violated: bool,
    /// Whether `real` may differ from that of the period before.
    pub has_changed: bool,
}

/// Solves each period with what passed the members' meters, and with their firm power alone.
#[derive(Debug)]
pub struct PowerFlows {
    /// For each member, its group, its place there, and the vars of each watt that it buys.
    members: Vec<(usize, usize, f64)>,
    /// The latest that were solved.
    loads: Vec<MemberLoad>,
    tied: Vec<(usize, NetPower)>,
    real: Forest,
    firm: Forest,
    /// Whether all power is firm, so that `real` stands for both.
    is_all_firm: bool,
    has_changed: bool,
    /// For one millisecond.
    rates: Option<GridTally>,
}

impl PowerFlows {
    /// None for a scenario without a network.
    pub fn new(scenario: &Scenario) -> Option<Self> {
        let real = scenario.has_networks().then(|| Forest::new(&scenario.groups))?;
        let members = scenario.members.iter().map(|member| {
            let assumed = scenario.groups[member.group].power_factor;
            let vars = assumed.power(Side::Buy, Watts(1)).vars;
            (member.group, real.place(member.group, member.bus), vars)
        });
        Some(Self {
            members: members.collect(),
            loads: vec![MemberLoad::default(); scenario.members.len()],
            tied: Vec::new(),
            firm: real.clone(),
            real,
            is_all_firm: true,
            has_changed: true,
            rates: None,
        })
    }

    /// Takes each member's load in the scenario's order, and what groups send out over ties.
    pub fn solve(
        &mut self,
        loads: impl Iterator<Item = MemberLoad>,
        tied: impl Iterator<Item = (usize, NetPower)> + Clone,
    ) {
        let mut has_changed = self.rates.is_none() || !tied.clone().eq(self.tied.iter().copied());
        loads.enumerate().for_each(|(member, load)| {
            has_changed |= std::mem::replace(&mut self.loads[member], load) != load;
        });
        self.has_changed = has_changed;
        if !has_changed {
            return;
        }
        self.tied.clear();
        self.tied.extend(tied);
        self.is_all_firm = self.loads.iter().all(|it| *it == MemberLoad::steady(it.firm));

        let solve = |forest: &mut Forest, of: fn(&MemberLoad) -> (NetPower, Watts)| {
            forest.clear();
            for (load, &(group, place, vars)) in self.loads.iter().zip(&self.members) {
                let (net, both_ways) = of(load);
                let bought = net.0.max(0) as f64 + both_ways.0 as f64;
                forest.add(group, place, Power { watts: net.0 as f64, vars: vars * bought });
            }
            for &(group, sent) in &self.tied {
                let busbar = forest.place(group, None);
                forest.add(group, busbar, Power { watts: sent.0 as f64, vars: 0.0 });
            }
            forest.solve();
        };
        solve(&mut self.real, |load| (load.metered, load.both_ways));
        if !self.is_all_firm {
            solve(&mut self.firm, |load| (load.firm, Watts::ZERO));
        }
        self.rates = Some(self.count());
    }

    /// If the latest flows last for `millis`.
    pub fn tally(&self, millis: u32) -> GridTally {
        self.rates.unwrap_or_default().scaled(millis.into(), 1)
    }

    /// None for a group without a network.
    pub fn of(&self, group: usize) -> Option<NetworkFlows<'_>> {
        let (real, firm) = self.real.solved(group).zip(self.firm().solved(group))?;
        Some(NetworkFlows {
            real: real.state(),
            firm: firm.state(),
            is_violated: real.is_violated() || firm.is_violated(),
            has_changed: self.has_changed,
        })
    }

    fn firm(&self) -> &Forest {
        if self.is_all_firm { &self.real } else { &self.firm }
    }

    fn count(&self) -> GridTally {
        let mut sum = GridTally::default();
        for (real, firm) in self.real.all_solved().zip(self.firm().all_solved()) {
            sum.add_beside(GridTally {
                violated_millis: real.is_violated().into(),
                firm_violated_millis: firm.is_violated().into(),
                worsened_millis: real.is_worse_than(firm).into(),
                unsolved_millis: real.state().is_none().into(),
                ..real.extremes()
            });
        }
        sum
    }
}
