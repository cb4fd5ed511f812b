//! The clearing against a naive version of the rule, and against what the rule promises.
#![cfg(test)]

mod naive;
mod steps;

use dezent_market::*;
use proptest::prelude::*;

/// The sizes that a book is drawn from.
#[derive(Clone, Copy)]
struct Scale {
    mct: i32,
    watts: u64,
}

const HOUSEHOLDS: Scale = Scale { mct: 25_000, watts: 3_000 };
/// So small that ties and roundings happen all the time.
const TINY: Scale = Scale { mct: 12, watts: 8 };
const EXTREME: Scale = Scale { mct: Price::MAX.0, watts: Order::MAX_WATTS.0 };

fn price(scale: Scale) -> impl Strategy<Value = Price> + Clone {
    prop_oneof![8 => -scale.mct..=scale.mct, 1 => Just(scale.mct), 1 => Just(-scale.mct)]
        .prop_map(Price)
}

fn order(scale: Scale) -> impl Strategy<Value = Order> {
    let side = prop_oneof![Just(Side::Buy), Just(Side::Sell)];
    let watts = prop_oneof![4 => 1..=scale.watts, 1 => Just(scale.watts)];
    let concession = prop_oneof![4 => 0..3_000u32, 1 => 0..=10_000u32, 1 => Just(0)];
    (side, watts, price(scale), concession, prop::option::weighted(0.3, price(scale))).prop_map(
        |(side, watts, opening, concession, limit)| {
            let concession = Concession::new(concession).unwrap();
            Order::firm(side, Watts(watts), opening, concession).unwrap().with_limit(limit).unwrap()
        },
    )
}

fn rules(scale: Scale) -> impl Strategy<Value = Rules> {
    let prices = prop::array::uniform4(price(scale));
    (prices, 0..=scale.mct / 4, 1..=scale.watts / 2, 0..45u32, any::<bool>()).prop_map(
        |(mut prices, similarity, allowance, shrink_percent, closing_call)| {
            prices.sort();
            let [reserve_refund, floor, ceiling, reserve_price] = prices;
            Rules {
                floor,
                ceiling,
                reserve_refund,
                reserve_price,
                similarity: Price(similarity),
                allowance: Watts(allowance),
                shrink_percent,
                closing_call,
                ..Rules::default()
            }
        },
    )
}

fn book(orders: impl IntoIterator<Item = Order>) -> Book {
    let entries = (0..).map(Account).zip(orders).map(|(account, order)| Entry { account, order });
    let mut book = Book::default();
    book.push_section(&"home".parse().unwrap(), entries).unwrap();
    book
}

fn inputs(scale: Scale) -> impl Strategy<Value = Inputs> {
    let orders = prop::collection::vec(order(scale), 0..40);
    (any::<u64>(), rules(scale), 1..=3u64, any::<bool>(), orders)
        .prop_map(|(period, rules, level, top, orders)| {
            Inputs::new(Period(period), rules, Level::new(level).unwrap(), top, book(orders))
        })
        .prop_filter("the frame must have room", |inputs| inputs.rules.check(inputs.level).is_ok())
}

fn any_inputs() -> impl Strategy<Value = Inputs> {
    prop_oneof![inputs(HOUSEHOLDS), inputs(TINY), inputs(EXTREME)]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3_000, failure_persistence: None, ..Default::default() })]

    #[test]
    fn the_closed_form_equals_one_allowance_at_a_time(inputs in any_inputs()) {
        let clearing = run_period(&inputs).unwrap();
        prop_assert_eq!(clearing.contracts(), naive::contracts(&inputs));
    }

    #[test]
    fn a_warm_engine_remembers_nothing(first in any_inputs(), second in any_inputs()) {
        let (mut engine, mut clearing) = (Engine::default(), Default::default());
        engine.run_period(&first, &mut clearing).unwrap();
        engine.run_period(&second, &mut clearing).unwrap();
        prop_assert_eq!(clearing, run_period(&second).unwrap());
    }

    #[test]
    fn no_contract_is_worse_than_a_limit_or_the_reserve(inputs in any_inputs()) {
        let mut outcomes: Vec<_> =
            inputs.book.entries().iter().map(|entry| Outcome::new(entry.order)).collect();
        for contract in run_period(&inputs).unwrap().contracts() {
            let parties = [
                (contract.buyer, Side::Buy, contract.buyer_price),
                (contract.seller, Side::Sell, contract.seller_price),
            ];
            for (position, side, price) in parties {
                let (outcome, fill) = (&mut outcomes[position as usize], Fill::at(contract.watts, price));
                prop_assert_eq!(outcome.order().side(), side);
                prop_assert!(!fill.is_empty() && outcome.admits(fill, &inputs.rules));
                outcome.add(inputs.level, fill);
            }
        }
    }

    #[test]
    fn watts_and_money_sum_to_zero(inputs in any_inputs()) {
        let clearing = run_period(&inputs).unwrap();
        let (mut watts, mut members_pay) = (0, 0);
        for (entry, fill) in inputs.book.entries().iter().zip(clearing.fills()) {
            let sign = if entry.order.side() == Side::Buy { 1 } else { -1 };
            watts += sign * i128::from(fill.watts.0);
            members_pay += sign * i128::from(fill.value.0);
        }
        let volume: Watts = clearing.contracts().iter().map(|contract| contract.watts).sum();
        let surcharge = inputs.rules.frame(inputs.level).unwrap().surcharge;
        prop_assert_eq!(watts, 0);
        prop_assert_eq!(members_pay, i128::from(volume.0) * 2 * i128::from(surcharge.0));
    }

    #[test]
    fn after_the_closing_call_the_reserve_trades_one_way(mut inputs in any_inputs()) {
        inputs.top = true;
        inputs.rules.closing_call = true;
        let left = inputs.book.leftovers(&run_period(&inputs).unwrap());
        let firm_on = |side| left.entries().iter().any(|e| e.order.is_firm() && e.order.side() == side);
        prop_assert!(!(firm_on(Side::Buy) && firm_on(Side::Sell)));
    }
}

#[test]
fn identical_sellers_get_equal_shares_over_three_periods() {
    let firm = |side, watts| Order::firm(side, Watts(watts), Price(12_500), Concession::FULL);
    let (seller, buyer) = (firm(Side::Sell, 40).unwrap(), firm(Side::Buy, 60).unwrap());
    let mut sold = [Watts::ZERO; 3];
    for period in (1_000..1_003).map(Period) {
        let book = book([seller, seller, seller, buyer]);
        let inputs = Inputs::new(period, Rules::default(), Level::FIRST, true, book);
        for (sold, fill) in sold.iter_mut().zip(run_period(&inputs).unwrap().fills()) {
            *sold += fill.watts;
        }
    }
    assert_eq!(sold, [Watts(60); 3]);
}

#[test]
fn a_period_from_a_later_rule_is_not_guessed_at() {
    let mut inputs = Inputs::new(Period(0), Rules::default(), Level::FIRST, true, book([]));
    inputs.rule_version = RuleVersion(3);
    assert_eq!(run_period(&inputs), Err(PeriodError::UnknownRuleVersion(RuleVersion(3))));
}
