//! The groups that have tie lines: the live market's Winzent nodes and bridges, on virtual time.

use std::collections::BTreeSet;

use dezent_market::{Account, Energy, Money, Period, PeriodLength};
use dezent_scenario::Scenario;
use dezent_winzent::{
    Bridge, BridgeFlow, BridgeStanding, Constraints, Experience, Mesh, Node, Window,
};
use jiff::Timestamp;

use crate::market::Market;

/// What one group's bridge has come to.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct BridgeAccount {
    /// A position in the scenario's groups.
    pub group: usize,
    pub received: Energy,
    pub sent: Energy,
    /// Its margins, less its forecast errors and line losses.
    pub gain: Money,
}

impl BridgeAccount {
    /// The mean of each bridge's account over several runs.
    pub fn means<'a>(runs: impl ExactSizeIterator<Item = &'a [Self]>) -> Vec<Self> {
        let (count, mut sums) = (runs.len().max(1) as u128, Vec::<Self>::new());
        for run in runs {
            sums.resize(run.len(), Self::default());
            for (sum, it) in sums.iter_mut().zip(run) {
                *sum = Self {
                    group: it.group,
                    received: sum.received + it.received,
                    sent: sum.sent + it.sent,
                    gain: sum.gain + it.gain,
                };
            }
        }
        let mean = |sum: Self| Self {
            received: Energy(sum.received.0 / count),
            sent: Energy(sum.sent.0 / count),
            gain: Money(sum.gain.0 / count.cast_signed()),
            ..sum
        };
        sums.into_iter().map(mean).collect()
    }
}

#[derive(Debug)]
pub(crate) struct Ties {
    /// A node for each of `ends`.
    mesh: Mesh,
    ends: Vec<End>,
    length: PeriodLength,
}

#[derive(Debug)]
struct End {
    /// The markets that the group's leftovers pass through, its own first.
    path: Vec<usize>,
    account: BridgeAccount,
    flow: BridgeFlow,
}

impl Ties {
    /// Gives each market that has a tie its bridge.
    pub(crate) fn new(
        scenario: &Scenario,
        length: PeriodLength,
        markets: &mut [Market],
        market_of: &[usize],
    ) -> Self {
        let groups: BTreeSet<_> = scenario.ties.iter().flat_map(|tie| tie.between).collect();
        let groups = Vec::from_iter(groups);
        let node = |&group: &usize| {
            Node::new(scenario.groups[group].name.clone(), Constraints::default(), 0, [])
        };
        let mut mesh = Mesh::new(groups.iter().map(node).collect(), Timestamp::MIN);
        for tie in &scenario.ties {
            mesh.connect(
                tie.between.map(|group| groups.partition_point(|&it| it < group)),
                tie.line,
            );
        }
        let ends = groups.into_iter().map(|group| {
            markets[market_of[group]].bridge =
                Some(Bridge::new(scenario.winzent, BridgeStanding::default()));
            let path = std::iter::successors(Some(group), |&it| scenario.groups[it].parent);
            let account = BridgeAccount { group, ..BridgeAccount::default() };
            End {
                path: path.map(|it| market_of[it]).collect(),
                account,
                flow: BridgeFlow::default(),
            }
        });
        Self { mesh, ends: ends.collect(), length }
    }

    /// Negotiates up to the gate of the period that `time` is in, and hands out what is due.
    pub(crate) fn deliver(&mut self, time: Window, markets: &mut [Market]) {
        let gate = Period::containing(time.from(), self.length).gate(self.length);
        // All bridges ask at the same time after a gate.
        for (place, end) in self.ends.iter().enumerate() {
            let Some(bridge) = &mut markets[end.path[0]].bridge else { continue };
            if let Some(wakeup) = bridge.next_wakeup().filter(|&wakeup| wakeup <= gate) {
                self.mesh.run_until(wakeup, &mut ());
                self.mesh.with(place, |node, now| bridge.ask(node, now));
            }
        }
        self.mesh.run_until(gate, &mut ());
        for (place, end) in self.ends.iter().enumerate() {
            let due =
                self.mesh.node(place).deals().filter_map(|deal| deal.delivery(time.from(), time));
            markets[end.path[0]].deliveries = due.collect();
        }
    }

    /// Lets each bridge learn from the period, once all markets have cleared it.
    pub(crate) fn observe(&mut self, time: Window, markets: &mut [Market]) {
        for (place, end) in self.ends.iter_mut().enumerate() {
            let seen = end.experience(time, markets);
            let market = &mut markets[end.path[0]];
            let (inputs, clearing) = market.result();
            end.flow = BridgeFlow::of(inputs, clearing, &market.deliveries);
            end.account.received +=
                Energy(u128::from(end.flow.received.0) * u128::from(time.millis()));
            end.account.sent += Energy(u128::from(end.flow.sent.0) * u128::from(time.millis()));
            end.account.gain += seen.gain;
            if let Some(bridge) = &mut market.bridge {
                self.mesh.with(place, |node, now| bridge.observe(node, now, &seen));
            }
        }
    }

    /// Each group's position, with what its bridge moved in the latest period.
    pub(crate) fn flows(&self) -> impl Iterator<Item = (usize, BridgeFlow)> {
        self.ends.iter().map(|end| (end.account.group, end.flow))
    }

    pub(crate) fn accounts(&self) -> impl Iterator<Item = BridgeAccount> {
        self.ends.iter().map(|end| end.account)
    }
}

impl End {
    fn experience(&self, time: Window, markets: &[Market]) -> Experience {
        let own = &markets[self.path[0]];
        let (inputs, clearing) = own.result();
        let bridge = inputs.block.and_then(|block| inputs.book.key(block.position as usize));
        let bridge = bridge.as_ref().map(|key| &key.group);
        let above = self.path[1..].iter().map(|&market| markets[market].result()).flat_map(
            |(upper, cleared)| {
                inputs.book.groups().flat_map(move |(home, _)| {
                    upper.book.range_of(home).map(move |position| {
                        let entry = upper.book.entries()[position];
                        let is_own = entry.account == Account::BRIDGE && bridge == Some(home);
                        (entry.order, is_own, cleared.fills()[position])
                    })
                })
            },
        );
        Experience::new(time, inputs, clearing, &own.deliveries, above)
    }
}
