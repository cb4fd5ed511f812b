//! The books that a cycle is timed on. A seed gives the same book on every machine.

use std::ops::RangeInclusive;

use dezent_agent::{LearnerSettings, Strategy};
use dezent_market::{
    Account, Book, Concession, Entry, Inputs, Level, Order, Period, Price, Round, Rules, Side,
    Watts, quote_curve,
};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

/// As in Table 1 of the DEZENT paper.
const BUYERS_PERCENT: usize = 72;
/// Households and roofs, with supply about equal to demand.
const BUYER_WATTS: RangeInclusive<u64> = 100..=2_000;
const SELLER_WATTS: RangeInclusive<u64> = 250..=5_150;

/// Buyers and sellers in a random mix, each with a random strategy from the paper's grid.
pub fn ordinary(orders: usize, seed: u64) -> Inputs {
    scaled(orders, seed, 1)
}

/// [`ordinary`] with every order's watts multiplied.
pub fn scaled(orders: usize, seed: u64, times: u64) -> Inputs {
    let (grid, rules) = (LearnerSettings::default().grid(), Rules::default());
    let cells: Vec<_> = grid.cells().collect();
    let mut dice = Pcg64::seed_from_u64(seed);
    let draw = |_| {
        let is_buyer = dice.random_range(0..100) < BUYERS_PERCENT;
        let (side, watts) =
            if is_buyer { (Side::Buy, BUYER_WATTS) } else { (Side::Sell, SELLER_WATTS) };
        let strategy = grid.strategy(cells[dice.random_range(0..cells.len())], side, &rules);
        firm(side, dice.random_range(watts) * times, strategy)
    };
    inputs(seed, (0..orders).map(draw))
}

/// Made to need the most passes. The buyers never move and are never satisfied, and in every round
/// sellers arrive at distances that let each pass take only the cheapest of them.
pub fn contrary(orders: usize, seed: u64) -> Inputs {
    let rules = Rules::default();
    let bid = rules.floor.mean(rules.ceiling);
    let dearest = bid + rules.similarity;
    let stairs: Vec<_> = (0..Round::COUNT)
        .flat_map(|round| (0..=10).map(move |step| (round, dearest - Price((1 << step) - 1))))
        .filter_map(|(round, offer)| first_similar_in(round, offer, dearest))
        .collect();

    let buyers = orders * BUYERS_PERCENT / 100;
    let per_stair = ((orders - buyers) / stairs.len()).max(1) as u64;
    let one_lap = (buyers as u64 * rules.allowance.0).div_ceil(per_stair);
    let unmoved = Strategy { opening: bid, concession: concession(0) };
    let buyers = std::iter::repeat_n(firm(Side::Buy, Order::MAX_WATTS.0, unmoved), buyers);
    let sellers = stairs.iter().cycle().map(|&strategy| firm(Side::Sell, one_lap, strategy));
    let mut orders: Vec<_> = buyers.chain(sellers).take(orders).collect();
    orders.shuffle(&mut Pcg64::seed_from_u64(seed));
    inputs(0, orders.into_iter())
}

/// A seller's strategy that asks `offer` in `round`, and more than `dearest` before.
fn first_similar_in(round: usize, offer: Price, dearest: Price) -> Option<Strategy> {
    let rules = Rules::default();
    let offers =
        |it| quote_curve(&firm(Side::Sell, 1, it), &rules, Level::FIRST).unwrap_or_default();
    let openings: Vec<_> = (rules.floor.0..=rules.ceiling.0).map(Price).collect();
    (0..2_000).step_by(10).map(concession).find_map(|concession| {
        let strategy = |&opening: &Price| Strategy { opening, concession };
        let found = openings.binary_search_by_key(&offer, |it| offers(strategy(it))[round]).ok()?;
        let strategy = strategy(&openings[found]);
        offers(strategy)[..round].iter().all(|&earlier| earlier > dearest).then_some(strategy)
    })
}

fn concession(basis_points: u32) -> Concession {
    Concession::new(basis_points).unwrap_or(Concession::FULL)
}

fn firm(side: Side, watts: u64, Strategy { opening, concession }: Strategy) -> Order {
    Order::firm(side, Watts(watts), opening, concession).expect("these books stay in range")
}

/// A level-1 group under a parent.
fn inputs(period: u64, orders: impl Iterator<Item = Order>) -> Inputs {
    let accounts = (Account::FIRST_MEMBER.0..).map(Account);
    let entries = accounts.zip(orders).map(|(account, order)| Entry { account, order });
    let mut book = Book::default();
    let name = "street".parse().expect("the name is plain");
    book.push_section(&name, entries).expect("the accounts rise, and the book has room");
    Inputs::new(Period(period), Rules::default(), Level::FIRST, false, book)
}
