//! Both ends agree in the end, whatever is lost, doubled, late or restarted.

use std::time::Duration;

use super::*;

struct Unreliable {
    dice: Pcg64,
    journals: Journals,
    is_healed: bool,
}

impl Wire for Unreliable {
    fn delays(&mut self, _: usize, _: usize, _: &Message) -> impl Iterator<Item = Duration> {
        let copies =
            if self.is_healed { 1 } else { [0, 1, 1, 1, 1, 2][self.dice.random_range(0..6)] };
        let delays = (0..copies).map(|_| match self.dice.random_range(0..10) {
            0 if !self.is_healed => self.dice.random_range(0..90_000),
            _ => self.dice.random_range(1..40),
        });
        delays.map(Duration::from_millis)
    }

    fn recorded(&mut self, node: usize, deal: &Deal) {
        self.journals.put(node, deal);
    }
}

#[test]
fn both_ends_agree_whatever_is_lost_doubled_late_or_restarted() {
    let (mut firm, mut void) = (0, 0);
    for seed in 0..100 {
        let mut dice = Pcg64::seed_from_u64(seed);
        let nodes = dice.random_range(2..9);
        let lines = random_lines(&mut dice, nodes, tight_line);
        let powers: Vec<i64> = (0..nodes).map(|_| dice.random_range(-9_000..9_000)).collect();
        let mut mesh = Mesh::new(
            (0..nodes).map(|n| node(n, powers[n], 8, n as u64, Vec::new())).collect(),
            at(0),
        );
        let mut links: BTreeMap<_, _> =
            lines.iter().map(|(&ends, &line)| (ends, mesh.connect(ends, line))).collect();
        let mut wire = Unreliable {
            dice: Pcg64::seed_from_u64(!seed),
            journals: Journals::default(),
            is_healed: false,
        };

        for tick in 1..1_000 {
            let (now_ms, place) = (tick * 150, dice.random_range(0..nodes));
            mesh.run_until(at(now_ms), &mut wire);
            let from_ms = (now_ms / 2_000 + 2) * 2_000;
            let (window, answer_until) = (window(from_ms, from_ms + 4_000), at(now_ms + 280));
            match dice.random_range(0..10) {
                0 => {
                    let journal =
                        wire.journals.0.get(&place).into_iter().flat_map(BTreeMap::values);
                    let restarted = node(
                        place,
                        powers[place],
                        8,
                        100 + tick as u64,
                        journal.cloned().collect(),
                    );
                    mesh.with(place, |node, _| *node = restarted);
                    for (&ends, link) in links.iter_mut().filter(|(ends, _)| ends.contains(&place))
                    {
                        mesh.disconnect(*link);
                        *link = mesh.connect(ends, lines[&ends]);
                    }
                }
                1 | 2 => {
                    mesh.with(place, |node, now| node.offer_surplus(now, window, answer_until))
                }
                _ => mesh.with(place, |node, now| node.demand(now, window, answer_until)),
            }
        }
        wire.is_healed = true;
        mesh.run_until(at(300_000), &mut wire);

        assert!((0..nodes).all(|place| mesh.node(place).deals_in_doubt() == 0), "seed {seed}");
        assert_eq!(wire.journals.firm(Side::Buy), wire.journals.firm(Side::Sell), "seed {seed}");
        wire.journals.assert_nothing_is_overbooked(&lines, &powers, seed);
        firm += wire.journals.firm(Side::Buy).len();
        void += wire
            .journals
            .0
            .values()
            .flat_map(BTreeMap::values)
            .filter(|it| it.state == DealState::Void)
            .count();
    }
    assert!(firm > 2_000 && void > 200, "{firm} firm and {void} void");
}

#[test]
fn a_seller_forgets_what_its_buyer_has_heard() {
    let nodes = vec![node(0, 500, 1, 0, Vec::new()), node(1, -500, 1, 1, Vec::new())];
    let mut mesh = Mesh::new(nodes, at(0));
    mesh.connect([0, 1], Line::new(Watts(500)));
    for now_ms in (0..100).map(|nth| nth * 10_000) {
        mesh.with(0, |node, now| {
            node.demand(now, window(now_ms + 10_000, now_ms + 20_000), at(now_ms + 1_000))
        });
        mesh.run_until(at(now_ms + 10_000), &mut ());
    }
    assert_eq!([0, 1].map(|place| mesh.node(place).deals().count()), [2, 8]);
}
