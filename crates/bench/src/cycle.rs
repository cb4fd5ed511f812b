//! One cycle, beside a sort, a peer, and books that might slow it down.

use std::hint::black_box;
use std::time::Duration;

use dezent_market::{Clearing, Engine, Inputs};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use crate::peer::Peer;
use crate::race::{race, time};
use crate::{Row, Target, Unit, books};

/// Small books take turns until they have this many orders together. With a single one, the
/// processor would learn its branches by heart.
const ORDERS_PER_LAP: usize = 60_000;
/// Each size with its targets: against the sort, and against a peer if one can clear it at all.
const SIZES: [(usize, f64, Option<f64>); 4] = [
    (100, 6.0, Some(15.0)),
    (3_000, 3.0, Some(200.0)),
    (30_000, 3.0, Some(5_000.0)),
    (300_000, 3.0, None),
];
const ODD_BOOKS_ORDERS: usize = 3_000;

/// Times each row for about `length`.
pub fn rows(length: Duration, peer: Option<&Peer>) -> anyhow::Result<Vec<Row>> {
    let mut rows = Vec::new();
    for (orders, to_sort, to_peer) in SIZES {
        let mut cycles = Cycles::of(orders, books::ordinary);
        let mut sorts = Sorts::new(orders, cycles.books.len());
        let [cycle, sort] = race(length, [&mut || cycles.lap(), &mut || sorts.lap()]);
        let row = |id, beside, target| {
            let ours = (format!("a cycle of {orders} orders"), cycle);
            Row::new(format!("cycle_{orders}_{id}"), Unit::Seconds, ours, beside, target)
        };
        rows.push(row("sort", ("sorting as many u64", sort), Target::AtMost(to_sort)));
        if let Some((peer, least)) = peer.zip(to_peer) {
            let theirs = ("the peer", peer.seconds(&cycles.books[0])?);
            rows.push(row("peer", theirs, Target::FasterBy(least)));
        }
    }
    rows.extend(odd_books(length));
    Ok(rows)
}

fn odd_books(length: Duration) -> [Row; 2] {
    let mut usual = Cycles::of(ODD_BOOKS_ORDERS, books::ordinary);
    let mut heavy = Cycles::of(ODD_BOOKS_ORDERS, |orders, seed| books::scaled(orders, seed, 1_000));
    let mut contrary = Cycles::of(ODD_BOOKS_ORDERS, books::contrary);
    let [usual_time, heavy_time, contrary_time] =
        race(length, [&mut || usual.lap(), &mut || heavy.lap(), &mut || contrary.lap()]);
    [
        Row::new(
            "cycle_heavy",
            Unit::Seconds,
            (format!("{ODD_BOOKS_ORDERS} orders with 1000 times the watts"), heavy_time),
            ("the ordinary book", usual_time),
            Target::AtMost(1.5),
        ),
        Row::new(
            "cycle_contrary",
            Unit::Seconds,
            ("a contract in a book of most passes", contrary_time / contrary.mean_contracts()),
            ("one in the ordinary book", usual_time / usual.mean_contracts()),
            Target::AtMost(1.0),
        ),
    ]
}

struct Cycles {
    books: Vec<Inputs>,
    engine: Engine,
    clearing: Clearing,
}

impl Cycles {
    fn of(orders: usize, book: impl Fn(usize, u64) -> Inputs) -> Self {
        let seeds = 0..ORDERS_PER_LAP.div_ceil(orders) as u64;
        let books = seeds.map(|seed| book(orders, seed)).collect();
        Self { books, engine: Engine::default(), clearing: Clearing::default() }
    }

    fn mean_contracts(&mut self) -> f64 {
        let contracts = self.books.iter().map(|inputs| {
            self.engine.run_period(inputs, &mut self.clearing).expect("the default rules hold");
            black_box(&self.clearing).contracts().len()
        });
        contracts.sum::<usize>() as f64 / self.books.len() as f64
    }

    /// The mean time for one book.
    fn lap(&mut self) -> Duration {
        time(|| _ = black_box(self.mean_contracts())) / self.books.len() as u32
    }
}

struct Sorts {
    length: usize,
    unsorted: Vec<u64>,
    lists: Vec<u64>,
}

impl Sorts {
    fn new(length: usize, lists: usize) -> Self {
        let mut dice = Pcg64::seed_from_u64(0);
        let unsorted: Vec<_> = (0..length * lists).map(|_| dice.next_u64()).collect();
        Self { length, lists: unsorted.clone(), unsorted }
    }

    /// The mean time for one list.
    fn lap(&mut self) -> Duration {
        self.lists.copy_from_slice(&self.unsorted);
        let lists = black_box(&mut self.lists).chunks_mut(self.length);
        let count = lists.len() as u32;
        time(|| lists.for_each(<[u64]>::sort_unstable)) / count
    }
}
