//! Messages and CPU time of one negotiation, by the size of the network.
//!
//! Every group but the first has 10 kW to spare, and the first wants that of 1, 10 or 25 of them,
//! or of all.

use std::error::Error;
use std::time::Instant;

use dezent_market::{NetPower, Watts};
use dezent_winzent::{Constraints, Line, Mesh, Message, Node, Outlook, Window, Wire};
use jiff::Timestamp;
use rand::{RngExt, SeedableRng};

const SPARE_W: usize = 10_000;

struct Counter(u64);

impl Wire for Counter {
    fn arrived(&mut self, _: Timestamp, _: usize, _: usize, _: &Message, _: bool) {
        self.0 += 1;
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("{:<7}{:>7}{:>9}{:>10}{:>11}", "shape", "groups", "sellers", "messages", "CPU ms");
    for (shape, groups) in
        ["ring", "random"].iter().flat_map(|it| [10, 100, 1_000].map(|n| (*it, n)))
    {
        let mut dice = rand_pcg::Pcg64::seed_from_u64(1);
        let mut ties: Vec<_> = (0..groups).map(|group| [group, (group + 1) % groups]).collect();
        if shape == "random" {
            let chord = |group| [group, (group + dice.random_range(2..groups - 1)) % groups];
            ties.extend((0..groups).step_by(2).map(chord));
        }
        for sellers in [1, 10, 25].into_iter().filter(|&it| it < groups).chain([groups - 1]) {
            let (messages, millis) = negotiate(groups, &ties, sellers)?;
            println!("{shape:<7}{groups:>7}{sellers:>9}{messages:>10}{millis:>11.2}");
        }
    }
    Ok(())
}

fn negotiate(
    groups: usize,
    ties: &[[usize; 2]],
    sellers: usize,
) -> Result<(u64, f64), Box<dyn Error>> {
    let (at, wanted) = (Timestamp::from_second, (sellers * SPARE_W) as i64);
    let mut nodes = Vec::new();
    for group in 0..groups {
        let constraints = Constraints { ttl: Message::MAX_TTL, ..Constraints::default() };
        let mut node = Node::new(group.to_string().parse()?, constraints, group as u64, []);
        let power = NetPower(if group == 0 { wanted } else { -(SPARE_W as i64) });
        node.set_outlook(Outlook::constant(power, Window::ALWAYS));
        nodes.push(node);
    }
    let mut mesh = Mesh::new(nodes, at(0)?);
    for &ends in ties {
        mesh.connect(ends, Line::new(Watts(1 << 40)));
    }

    let (window, answer_until) = (Window::new(at(60)?, at(70)?)?, at(5)?);
    let (started, mut counter) = (Instant::now(), Counter(0));
    mesh.with(0, |node, now| node.demand(now, window, answer_until));
    mesh.run_until(at(30)?, &mut counter);
    let millis = started.elapsed().as_secs_f64() * 1e3;

    let bought: Watts = mesh.node(0).deals().map(|deal| deal.terms.delivered()).sum();
    assert_eq!((bought.0 as i64, mesh.node(0).deals_in_doubt()), (wanted, 0));
    Ok((counter.0, millis))
}
