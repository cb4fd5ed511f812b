//! That the benchmarks' books are what they claim to be, and that clearing them allocates nothing.
#![cfg(test)]

use dezent_bench::books;
use dezent_market::{Engine, Side, run_period};

#[test]
fn a_warm_engine_allocates_nothing() {
    let books = [100, 30_000, 3_000].map(|orders| books::ordinary(orders, 1));
    let (mut engine, mut clearing) = (Engine::default(), Default::default());
    let mut clear_all =
        || books.iter().for_each(|it| engine.run_period(it, &mut clearing).unwrap());
    assert!(allocation_counter::measure(&mut clear_all).count_total > 0);
    assert_eq!(allocation_counter::measure(&mut clear_all).count_total, 0);
}

#[test]
fn the_ordinary_book_has_72_percent_buyers() {
    let inputs = books::ordinary(30_000, 1);
    let buyers = inputs.book.entries().iter().filter(|entry| entry.order.side() == Side::Buy);
    assert_eq!((buyers.count() + 150) / 300, 72);
}

#[test]
fn the_contrary_book_needs_over_a_hundred_passes() {
    let clearing = run_period(&books::contrary(3_000, 1)).unwrap();
    // Each pass begins at the head of the buyers' queue again.
    let passes = clearing.contracts().chunk_by(|a, b| a.buyer <= b.buyer).count();
    assert!(passes > 100, "{passes}");
}
