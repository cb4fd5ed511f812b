use dezent_charging::{Adaptive, Imbalance, NrgCoin, Pricing, SlotTariff};
use dezent_market::{NetPower, Price, Rules};

use crate::hourly;
use crate::world::own_prices;

/// Supply, demand and charging in kW.
fn imbalance(slots: &[[i64; 3]]) -> Imbalance {
    let [supply, demand, charging] =
        [0, 1, 2].map(|part| slots.iter().map(|slot| NetPower(slot[part] * 1_000)).collect());
    Imbalance { supply, demand, charging, ..Imbalance::empty(hourly(), slots.len()) }
}

fn tariff() -> SlotTariff {
    SlotTariff::constant(hourly(), &Rules::default())
}

fn ct(prices: &[Price]) -> Vec<f64> {
    prices.iter().map(|price| price.as_ct()).collect()
}

#[test]
fn nrgcoin_follows_the_paper_and_its_limits() {
    let slots =
        [[10, 10, 0], [20, 10, 0], [0, 10, 0], [10, 0, 0], [0, 0, 0], [10, 5, 5], [5, 10, -5]];
    let prices = Pricing::NrgCoin(NrgCoin::default()).prices(&imbalance(&slots), &tariff());
    assert_eq!(ct(&prices.buy), [32.5, 21.667, 65.0, 0.0, 32.5, 32.5, 32.5]);
    // 10 + 20 / e
    assert_eq!(ct(&prices.sell), [30.0, 17.358, 17.358, 10.0, 30.0, 30.0, 30.0]);
}

#[test]
fn adaptive_prices_rise_in_line_with_the_shortage_within_the_frame() {
    let prices = own_prices();
    let prices =
        prices.prices(&imbalance(&[[30, 0, 0], [10, 10, 0], [0, 10, 0], [0, 10, 10]]), &tariff());
    assert_eq!(ct(&prices.buy), [5.0, 12.5, 15.0, 17.5]);
    assert_eq!(ct(&prices.sell), [4.0, 11.5, 14.0, 16.5]);
}

#[test]
fn adaptive_prices_are_defined_where_the_estimate_divides_by_zero() {
    let mut pricing = own_prices();
    let (one_slot, nothing, equal_demand) = ([[0, 5, 5]], [[0, 0, 0]; 3], [[20, 0, 5], [0, 10, 5]]);
    for slots in [&one_slot[..], &nothing, &equal_demand] {
        pricing.learn(&imbalance(slots));
        assert_eq!(pricing, own_prices());
    }
    assert_eq!(ct(&pricing.prices(&imbalance(&nothing), &tariff()).buy), [12.5; 3]);
}

#[test]
fn adaptive_prices_flatten_when_a_small_difference_moves_many_cars() {
    let spread_after_learning = |slots: &[[i64; 3]]| {
        let mut pricing = own_prices();
        (0..100).for_each(|_| pricing.learn(&imbalance(slots)));
        let buy = pricing.prices(&imbalance(slots), &tariff()).buy;
        (buy[1] - buy[0]).as_ct()
    };
    // Either way the first slot is 10 kW over, and the second 10 kW short.
    assert_eq!(spread_after_learning(&[[15, 0, 5], [0, 10, 0]]), 15.0);
    assert_eq!(spread_after_learning(&[[210, 0, 200], [0, 10, 0]]), 3.75);
}

#[test]
fn by_default_a_balance_costs_what_the_reserve_does_and_only_a_surplus_less() {
    let slots = imbalance(&[[30, 0, 0], [15, 0, 0], [10, 10, 0], [0, 30, 0]]);
    let prices = Pricing::Adaptive(Adaptive::default()).prices(&slots, &tariff());
    assert_eq!(ct(&prices.buy), [5.0, 13.5, 22.0, 23.0]);
    assert_eq!(ct(&prices.sell), [4.0, 12.5, 17.0, 17.0]);
}
