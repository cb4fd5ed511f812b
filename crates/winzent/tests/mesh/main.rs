//! Real nodes on random meshes over virtual time.
#![cfg(test)]

mod bounds;
mod faults;
mod floods;

use std::collections::BTreeMap;

use dezent_market::{NetPower, Side, Watts};
use dezent_winzent::*;
use jiff::Timestamp;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

fn at(millis: i64) -> Timestamp {
    Timestamp::from_millisecond(millis).unwrap()
}

fn window(from_ms: i64, until_ms: i64) -> Window {
    Window::new(at(from_ms), at(until_ms)).unwrap()
}

fn node(place: usize, watts: i64, ttl: u16, run: u64, deals: Vec<Deal>) -> Node {
    let constraints = Constraints { ttl, ..Constraints::default() };
    let mut node = Node::new(place.to_string().parse().unwrap(), constraints, run, deals);
    node.set_outlook(Outlook::constant(NetPower(watts), Window::ALWAYS));
    node
}

/// A random tree with up to as many lines again, each with the lower end first.
fn random_lines(dice: &mut Pcg64, nodes: usize, mut line: impl FnMut(&mut Pcg64) -> Line) -> Lines {
    let extra = dice.random_range(0..nodes);
    let mut lines = Lines::new();
    for nth in 1..nodes + extra {
        let high = if nth < nodes { nth } else { dice.random_range(1..nodes) };
        lines.insert([dice.random_range(high.saturating_sub(30)..high), high], line(dice));
    }
    lines
}

type Lines = BTreeMap<[usize; 2], Line>;

fn tight_line(dice: &mut Pcg64) -> Line {
    let loss = Loss::new(dice.random_range(0..500)).unwrap();
    Line { loss, ..Line::new(Watts(dice.random_range(500..8_000))) }
}

/// Each node's latest record of each deal.
#[derive(Default)]
struct Journals(BTreeMap<usize, BTreeMap<DealKey, Deal>>);

impl Journals {
    fn put(&mut self, node: usize, deal: &Deal) {
        let earlier = self.0.entry(node).or_default().insert(deal.key(), deal.clone());
        let is_party = deal.side().is_some();
        let was_decided = earlier.is_some_and(|earlier| earlier.state != DealState::Accepted);
        assert!(!(is_party && was_decided), "node {node} changed its mind on {deal:?}");
    }

    fn firm(&self, side: Side) -> BTreeMap<DealKey, DealTerms> {
        let own =
            self.0.values().flat_map(BTreeMap::values).filter(|deal| deal.side() == Some(side));
        let firm = own.filter(|deal| deal.state == DealState::Firm);
        firm.map(|deal| (deal.key(), deal.terms.clone())).collect()
    }

    /// Adds up the sellers' deals at every moment when one begins.
    fn assert_nothing_is_overbooked(&self, lines: &Lines, powers: &[i64], seed: u64) {
        let deals = self.firm(Side::Sell);
        let starts: std::collections::BTreeSet<_> =
            deals.values().map(|it| it.window.from()).collect();
        for time in starts {
            let (mut flows, mut traded) = (BTreeMap::<_, Watts>::new(), vec![0; powers.len()]);
            for terms in deals.values().filter(|terms| terms.window.contains(time)) {
                let places: Vec<usize> =
                    terms.path.groups().iter().map(|it| it.as_str().parse().unwrap()).collect();
                let mut watts = terms.watts;
                traded[places[0]] += watts.0;
                for pair in places.windows(2) {
                    let ends = [pair[0].min(pair[1]), pair[0].max(pair[1])];
                    *flows.entry(ends).or_default() += watts;
                    watts = Watts(
                        watts.0 * u64::from(10_000 - lines[&ends].loss.basis_points()) / 10_000,
                    );
                }
                traded[places[places.len() - 1]] += watts.0;
            }
            assert!(flows.iter().all(|(ends, flow)| *flow <= lines[ends].capacity), "seed {seed}");
            assert!(
                traded.iter().zip(powers).all(|(sum, power)| *sum <= power.unsigned_abs()),
                "seed {seed}"
            );
        }
    }
}
