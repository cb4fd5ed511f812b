//! What a group knows of its network, and what it tells its parent and its children.

use std::collections::BTreeMap;
use std::sync::Arc;

use dezent_powerflow::{BusId, Network, Power, Violation};

use crate::{Account, GroupName, NetPower, Order, Side, Watts};

/// A group's network in one period.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Grid {
    pub site: Arc<Site>,
    pub children: Vec<ChildFlow>,
    /// The latest that the parent has told. Without it, the slack has the network's own voltage.
    pub supply: Option<Supply>,
}

/// The part of a [`Grid`] that seldom changes. Firm power without a bus counts at the busbar, and
/// flexible power without one is not admitted.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Site {
    pub group: GroupName,
    pub network: Arc<Network>,
    pub power_factor: PowerFactor,
    /// In account order.
    pub members: Vec<(Account, BusId)>,
    /// Where [`Unbooked`] power is, with each place's weight.
    pub unbooked: Vec<(BusId, u32)>,
}

impl Site {
    /// `members` come in account order, each with its bus and whether it has an agent. Power outside
    /// the book is spread evenly over those without one. If all have one, it is that of agents that
    /// are offline, and so is spread over all.
    pub fn new(
        group: GroupName,
        network: Arc<Network>,
        power_factor: PowerFactor,
        members: impl IntoIterator<Item = (Account, Option<BusId>, bool)>,
    ) -> Self {
        let members: Vec<_> = members.into_iter().collect();
        let all_have_agents = members.iter().all(|&(.., has_agent)| has_agent);
        let mut weights = BTreeMap::new();
        for (_, bus, _) in members.iter().filter(|&&(.., has_agent)| all_have_agents || !has_agent)
        {
            *weights.entry(bus.unwrap_or(network.busbar())).or_insert(0) += 1;
        }
        let placed = members.iter().filter_map(|&(account, bus, _)| Some((account, bus?)));
        let (members, unbooked) = (placed.collect(), weights.into_iter().collect());
        Self { group, network, power_factor, members, unbooked }
    }

    /// Whether the members are in order, and all buses are live.
    pub fn is_valid(&self) -> bool {
        self.members.is_sorted_by(|a, b| a.0 < b.0)
            && self.members.iter().all(|&(_, bus)| self.network.is_live(bus))
            && self.unbooked.iter().all(|&(bus, _)| self.network.is_live(bus))
    }
}

/// What is assumed of power that is bought, since orders have no reactive power.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct PowerFactor(u16);

impl Default for PowerFactor {
    fn default() -> Self {
        Self(950)
    }
}

impl PowerFactor {
    /// None outside 0.5 to 1.
    pub fn new(thousandths: u32) -> Option<Self> {
        (500..=1_000).contains(&thousandths).then_some(Self(thousandths as u16))
    }

    pub fn thousandths(self) -> u32 {
        self.0.into()
    }

    /// Buying draws inductive power too. Selling has none.
    #[inline]
    pub fn power(self, side: Side, watts: Watts) -> Power {
        let factor = f64::from(self.0) / 1_000.0;
        let per_watt = match side {
            Side::Buy => Power { watts: 1.0, vars: (1.0 - factor * factor).sqrt() / factor },
            Side::Sell => Power { watts: -1.0, vars: 0.0 },
        };
        per_watt.times(watts.0 as f64)
    }
}

/// The range of the power that flows without an order.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Unbooked {
    pub least: NetPower,
    /// What is reported and drawn: a meter's reading, and nothing of a margin.
    pub expected: NetPower,
    pub most: NetPower,
}

impl Unbooked {
    /// What a substation's meter shows beyond the orders and the losses.
    pub fn metered(remainder: NetPower) -> Self {
        Self { least: remainder, expected: remainder, most: remainder }
    }

    /// What the operator keeps free, where there is no meter.
    pub fn margin(draw: Watts, feed: Watts) -> Self {
        let signed = |watts: Watts| i64::try_from(watts.0).unwrap_or(i64::MAX);
        Self { least: NetPower(-signed(feed)), expected: NetPower(0), most: NetPower(signed(draw)) }
    }

    /// How far it may be below what is expected, and how far above.
    pub fn leeway(self) -> [Watts; 2] {
        [self.least, self.most].map(|end| Watts(end.0.abs_diff(self.expected.0)))
    }

    pub fn around(expected: NetPower, [below, above]: [Watts; 2]) -> Self {
        let least = NetPower(expected.0.saturating_sub_unsigned(below.0));
        Self { least, expected, most: NetPower(expected.0.saturating_add_unsigned(above.0)) }
    }
}

/// A child group, as its parent's network sees it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ChildFlow {
    pub bus: BusId,
    /// The home groups of the orders that it has sent up.
    pub groups: Vec<GroupName>,
    /// Without one, the child's firm leftovers stand for its flow.
    pub report: Option<FlowReport>,
}

/// What flows into a child's network, losses included.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct FlowReport {
    /// With firm power, and the flexible power that the child has matched itself.
    pub settled: Flow,
    /// If all flexible buys that it sends up are filled as well.
    pub buying: Flow,
    /// If all flexible sells are.
    pub selling: Flow,
    /// By how much less and more may flow, for power that no order shows, such as a margin's.
    pub leeway: [Watts; 2],
    /// The child's network holds while its slack is between these.
    pub lowest: Voltage,
    pub highest: Voltage,
}

/// Power in whole watts and vars. Positive values are drawn.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Flow {
    pub watts: i64,
    pub vars: i64,
}

impl From<Power> for Flow {
    fn from(power: Power) -> Self {
        Self { watts: power.watts.round() as i64, vars: power.vars.round() as i64 }
    }
}

impl From<Flow> for Power {
    fn from(flow: Flow) -> Self {
        Self { watts: flow.watts as f64, vars: flow.vars as f64 }
    }
}

/// Millionths of a bus's nominal voltage.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Voltage(pub u32);

impl Voltage {
    pub fn from_pu(pu: f64) -> Self {
        Self((pu * 1e6).round() as u32)
    }

    pub fn as_pu(self) -> f64 {
        f64::from(self.0) / 1e6
    }
}

/// What a child hears from its parent: the voltage at its bus, and what it must not match itself.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Supply {
    /// With what the parent has filled.
    pub expected: Voltage,
    /// The range over all ways to fill what the parent has admitted.
    pub low: Voltage,
    pub high: Voltage,
    pub pass_up: PassUp,
}

/// The flexible orders that a child leaves to its parent, since a network above is near a limit.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct PassUp {
    pub buys: bool,
    pub sells: bool,
}

impl PassUp {
    #[inline]
    pub(crate) fn covers(self, order: &Order) -> bool {
        (self.buys && order.side() == Side::Buy || self.sells && order.side() == Side::Sell)
            && !order.is_firm()
    }
}

/// What a period comes to in the group's network.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct GridOutcome {
    /// For the parent; none at the top.
    pub report: Option<FlowReport>,
    /// One for each of [`Grid::children`], or none after a collapse.
    pub supplies: Vec<Supply>,
    /// The limits that firm power alone passes.
    pub violations: Vec<Violation>,
    /// Whether firm power alone has no solution. No flexible order is admitted then.
    pub collapsed: bool,
}
