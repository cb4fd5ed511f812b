//! The groups that have tie lines: the live market's Winzent nodes and bridges, on virtual time.
//!
//! A live bridge follows its group within a window. One that learnt only from simulated periods of
//! many windows would lag by hours, and understate what a tie is worth. So such a period is
//! rehearsed, and the bridges deal in what the rehearsal has left.

use std::collections::BTreeSet;
use std::time::Duration;

use dezent_market::{Account, Energy, Money, NetPower, Period, PeriodLength};
use dezent_scenario::Scenario;
use dezent_winzent::{
    Bridge, BridgeFlow, BridgeStanding, Constraints, Experience, Mesh, Node, Window,
};
use jiff::Timestamp;

use crate::Plan;
use crate::market::Market;

/// The nodes' own clock moves on by this much with each rehearsal, whatever the period's length.
const SLOT: Duration = Duration::from_secs(60);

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
    rehearsals: usize,
}

#[derive(Debug)]
struct End {
    /// The markets that the group's leftovers pass through, its own first.
    path: Vec<usize>,
    account: BridgeAccount,
    /// What the bridge sold in the markets of the latest period, less what it bought there.
    sold: NetPower,
    flow: BridgeFlow,
}

impl Ties {
    /// Gives each market that has a tie its bridge.
    pub(crate) fn new(
        scenario: &Scenario,
        plan: &Plan,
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
        let length = plan.period;
        let is_long = plan.sampling.is_some()
            || length.duration() > scenario.winzent.window.max(scenario.rules.period.duration());
        // Deals change what is left on the levels above, so each level with a tie needs a rehearsal.
        let levels: BTreeSet<_> = groups.iter().map(|&it| scenario.groups[it].level).collect();
        let rehearsals = if is_long { levels.len() } else { 0 };
        let ends = groups.into_iter().map(|group| {
            markets[market_of[group]].bridge =
                Some(Bridge::new(scenario.winzent, BridgeStanding::default()));
            let path = std::iter::successors(Some(group), |&it| scenario.groups[it].parent);
            let account = BridgeAccount { group, ..BridgeAccount::default() };
            End {
                path: path.map(|it| market_of[it]).collect(),
                account,
                sold: NetPower(0),
                flow: BridgeFlow::default(),
            }
        });
        Self { mesh, ends: ends.collect(), length, rehearsals }
    }

    /// How often each period must be cleared for [`Self::foresee`]. With none, [`Self::deliver`] serves.
    pub(crate) fn rehearsals(&self) -> usize {
        self.rehearsals
    }

    /// Negotiates for what the markets have just left of `time`, and hands that out.
    pub(crate) fn foresee(&mut self, time: Window, markets: &mut [Market]) {
        let slot = Window::lasting(self.mesh.now() + SLOT, SLOT);
        for (place, end) in self.ends.iter().enumerate() {
            let rehearsed = end.experience(time, markets);
            let Some(bridge) = &mut markets[end.path[0]].bridge else { continue };
            self.mesh.with(place, |node, now| {
                bridge.foresee(node, &rehearsed);
                node.demand(now, slot, now + SLOT / 2);
            });
        }
        self.mesh.run_until(slot.from(), &mut ());
        self.hand_out(slot, markets);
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
        self.hand_out(time, markets);
    }

    fn hand_out(&self, time: Window, markets: &mut [Market]) {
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
            end.sold = end.net_sales(markets);
            let market = &mut markets[end.path[0]];
            let (inputs, clearing) = market.result();
            end.flow = BridgeFlow::of(inputs, clearing, &market.deliveries);
            end.account.received +=
                Energy(u128::from(end.flow.received.0) * u128::from(time.millis()));
            end.account.sent += Energy(u128::from(end.flow.sent.0) * u128::from(time.millis()));
            end.account.gain += seen.gain;
            match &mut market.bridge {
                Some(bridge) if self.rehearsals > 0 => bridge.book(&seen),
                Some(bridge) => self.mesh.with(place, |node, now| bridge.observe(node, now, &seen)),
                None => {}
            }
        }
    }

    /// Each group's position, with what its bridge moved in the latest period, and its net sales.
    pub(crate) fn flows(&self) -> impl Iterator<Item = (usize, BridgeFlow, NetPower)> + Clone {
        self.ends.iter().map(|end| (end.account.group, end.flow, end.sold))
    }

    pub(crate) fn accounts(&self) -> impl Iterator<Item = BridgeAccount> {
        self.ends.iter().map(|end| end.account)
    }
}

impl End {
    fn net_sales(&self, markets: &[Market]) -> NetPower {
        let (own, _) = markets[self.path[0]].result();
        let bridge = own.block.and_then(|block| own.book.key(block.position as usize));
        let sold = self.path.iter().filter_map(|&market| {
            let (inputs, clearing) = markets[market].result();
            let at = Bridge::position(&inputs.book, &bridge.as_ref()?.group)?;
            let side = inputs.book.entries()[at].order.side();
            Some(NetPower::of(side.opposite(), clearing.fills()[at].watts))
        });
        sold.sum()
    }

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

#[cfg(test)]
mod tests {
    use dezent_scenario::Override;

    use super::*;
    use crate::{Simulation, Wishes};

    const TREES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/two-trees.toml");

    /// The kWh that the ties deliver from noon on, and the least that a bridge gains.
    fn run(spec: &str, overrides: &[&str], hours: i64, period_s: u64) -> (f64, Money) {
        let overrides: Vec<Override> = overrides.iter().map(|it| it.parse().unwrap()).collect();
        let scenario = Scenario::load(spec, &overrides).unwrap();
        let from = scenario.parse_time("2016-06-21T12:00").unwrap();
        let to = Some(from + jiff::SignedDuration::from_hours(hours));
        let period = PeriodLength::new(Duration::from_secs(period_s)).ok();
        let plan = Plan::choose(&scenario, Wishes { from: Some(from), to, period }).unwrap();
        let mut simulation = Simulation::new(&scenario, &plan, 1);
        while simulation.step().unwrap().is_some() {}
        let least = simulation.bridges().map(|it| it.gain).min().unwrap_or_default();
        let totals = simulation.finish().unwrap().totals;
        (totals.bridged.as_kwh(), least)
    }

    #[test]
    fn long_periods_show_what_the_ties_of_the_live_market_carry() {
        for period_s in [15, 900] {
            assert_eq!(run(TREES, &[], 6, period_s).0, 120.0);
        }
        let [(live_kwh, _), (kwh, least_gain)] = [2, 900].map(|it| run("village", &[], 1, it));
        assert!((0.9..1.2).contains(&(kwh / live_kwh)), "{kwh} against {live_kwh}");
        assert!(least_gain >= Money::ZERO, "{least_gain:?}");
    }

    #[test]
    fn a_market_whose_own_periods_are_long_is_simulated_as_it_runs() {
        let kwh = |trial| run(TREES, &["rules.period=15m", trial], 6, 900).0;
        assert!(kwh("winzent.trial_kw=0.2") < 90.0);
        assert!((108.0..120.0).contains(&kwh("winzent.trial_kw=30")));
    }
}
