//! Whole trees of groups, held to the promises in `docs/development/architecture.md`.
#![cfg(test)]

mod bridges;
mod grid;
mod promises;
mod tie;
mod world;

use dezent_market::{Account, Concession, Order, Price, Side, Watts};

fn order(account: u32, side: Side, watts: u64) -> (Account, Order) {
    let order = Order::firm(side, Watts(watts), Price(12_500), Concession::new(500).unwrap());
    (Account(account), order.unwrap())
}
