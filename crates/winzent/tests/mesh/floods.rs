//! What holds on meshes of up to 1,000 groups.

use std::collections::{BTreeSet, VecDeque};
use std::time::Duration;

use super::*;

struct Watcher {
    journals: Journals,
    crossings: BTreeSet<(MessageId, usize, usize)>,
    /// Without it, all links take as long.
    jitter: Option<Pcg64>,
}

impl Wire for Watcher {
    fn delays(
        &mut self,
        from: usize,
        to: usize,
        message: &Message,
    ) -> impl Iterator<Item = Duration> {
        if message.reply.is_none() {
            assert!(
                self.crossings.insert((message.id.clone(), from, to)),
                "{message:?} crosses again"
            );
        }
        let millis = self.jitter.as_mut().map_or(1, |dice| dice.random_range(1..10));
        std::iter::once(Duration::from_millis(millis))
    }

    fn recorded(&mut self, node: usize, deal: &Deal) {
        self.journals.put(node, deal);
    }
}

fn mesh(powers: &[i64], ttl: u16, lines: &Lines, jitter: Option<u64>) -> (Mesh, Watcher) {
    let nodes = powers
        .iter()
        .enumerate()
        .map(|(place, &watts)| node(place, watts, ttl, place as u64, Vec::new()));
    let mut mesh = Mesh::new(nodes.collect(), at(0));
    for (&ends, &line) in lines {
        mesh.connect(ends, line);
    }
    let jitter = jitter.map(Pcg64::seed_from_u64);
    (mesh, Watcher { journals: Journals::default(), crossings: BTreeSet::new(), jitter })
}

fn size(seed: u64) -> usize {
    [2, 3, 5, 10, 30, 30, 100, 100, 300, 1_000][seed as usize % 10]
}

fn hops_from_first(nodes: usize, lines: &Lines) -> Vec<u16> {
    let (mut hops, mut queue) = (vec![u16::MAX; nodes], VecDeque::from([(0, 0)]));
    while let Some((node, distance)) = queue.pop_front() {
        if hops[node] == u16::MAX {
            hops[node] = distance;
            let neighbours = lines.keys().filter(|ends| ends.contains(&node));
            queue.extend(neighbours.map(|ends| (ends[0] + ends[1] - node, distance + 1)));
        }
    }
    hops
}

#[test]
fn with_ample_lines_a_demand_gets_all_that_lies_within_its_ttl() {
    for seed in 0..60 {
        let (mut dice, nodes) = (Pcg64::seed_from_u64(seed), size(seed));
        let lines = random_lines(&mut dice, nodes, |_| Line::new(Watts(1 << 40)));
        let mut powers: Vec<i64> =
            (0..nodes).map(|_| dice.random_range(-3_000..6_000).min(0)).collect();
        // A slow first copy may have come a long way, so with uneven links the TTL must be ample.
        let jitter = (seed >= 40).then_some(seed);
        let ttl = if jitter.is_some() { 1_000 } else { dice.random_range(1..25) };
        let near = powers
            .iter()
            .zip(hops_from_first(nodes, &lines))
            .skip(1)
            .filter(|(_, hops)| *hops <= ttl);
        let supply: i64 = near.map(|(watts, _)| -watts).sum();
        powers[0] = [supply / 3, supply, supply + 999][dice.random_range(0..3)].max(1);

        let (mut mesh, mut watcher) = mesh(&powers, ttl, &lines, jitter);
        mesh.with(0, |node, now| node.demand(now, window(60_000, 70_000), at(10_000)));
        mesh.run_until(at(20_000), &mut watcher);
        let bought: Watts =
            watcher.journals.firm(Side::Buy).values().map(DealTerms::delivered).sum();
        assert_eq!(bought.0 as i64, powers[0].min(supply), "seed {seed}");
        assert_eq!(watcher.journals.firm(Side::Buy), watcher.journals.firm(Side::Sell));
    }
}

#[test]
fn requests_at_the_same_time_overbook_no_line_and_no_seller() {
    let mut deals = 0;
    for seed in 0..40 {
        let (mut dice, nodes) = (Pcg64::seed_from_u64(seed), size(seed));
        let lines = random_lines(&mut dice, nodes, tight_line);
        let powers: Vec<i64> = (0..nodes).map(|_| dice.random_range(-9_000..9_000)).collect();
        let (mut mesh, mut watcher) = mesh(&powers, 6, &lines, Some(seed));
        for round in 0..nodes.min(200) as i64 * 2 {
            let (place, from_ms) = (dice.random_range(0..nodes), dice.random_range(60..64) * 1_000);
            let (window, answer_until) = (window(from_ms, from_ms + 2_000), at(round * 5 + 200));
            mesh.with(place, |node, now| {
                node.demand(now, window, answer_until);
                node.offer_surplus(now, window, answer_until);
            });
            mesh.run_until(at(round * 5), &mut watcher);
        }
        mesh.run_until(at(20_000), &mut watcher);
        watcher.journals.assert_nothing_is_overbooked(&lines, &powers, seed);
        assert_eq!(watcher.journals.firm(Side::Buy), watcher.journals.firm(Side::Sell));
        deals += watcher.journals.firm(Side::Sell).len();
    }
    assert!(deals > 1_000, "{deals}");
}

#[test]
fn offers_go_by_hops_and_then_by_delivered_cost_within_the_cap() {
    let lossy =
        |basis_points| Line { loss: Loss::new(basis_points).unwrap(), ..Line::new(Watts(9_999)) };
    // 1 asks less than 2 but loses more, 3 is too dear, and 4 is free but two hops away.
    let lines = Lines::from([
        ([0, 1], lossy(2_000)),
        ([0, 2], lossy(0)),
        ([0, 3], lossy(0)),
        ([3, 4], lossy(0)),
    ]);
    let (mut mesh, mut watcher) = mesh(&[1_000, -1_000, -600, -1_000, -1_000], 5, &lines, None);
    for (place, mct) in [(1, 9_000), (2, 10_000), (3, 13_000)] {
        let constraints =
            Constraints { asking_price: dezent_market::Price(mct), ..Constraints::default() };
        mesh.with(place, |node, _| node.set_constraints(constraints));
    }
    let (max_cost, max_power) = (Some(dezent_market::Price(12_000)), Watts(920));
    mesh.with(0, |node, now| {
        node.set_constraints(Constraints { max_cost, max_power, ..Constraints::default() });
        node.demand(now, window(60_000, 70_000), at(1_000));
    });
    mesh.run_until(at(2_000), &mut watcher);
    let deals = watcher.journals.firm(Side::Buy).into_values();
    let deals: BTreeSet<_> =
        deals.map(|it| (it.path.seller().to_string(), it.watts.0, it.price.0)).collect();
    assert_eq!(deals, [("1".into(), 400, 9_300), ("2".into(), 600, 11_000)].into());
}
