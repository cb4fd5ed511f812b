//! What the live client relies on: outcomes may be late, repeated, or from other rules.
#![cfg(test)]

use dezent_agent::{Cell, LearnerSettings, Strategy, Trader};
use dezent_market::{Fill, Level, NetPower, Order, Outcome, Price, Rules, Side};

const BUYING: NetPower = NetPower(100);

fn settings(keys: &str) -> LearnerSettings {
    toml::from_str(keys).unwrap()
}

fn order(trader: &Trader, power: NetPower) -> Order {
    trader.order(power, &Rules::default()).unwrap().unwrap()
}

fn filled(order: Order, level: u64, ct: i32) -> Outcome {
    let mut outcome = Outcome::new(order);
    outcome.add(Level::new(level).unwrap(), Fill::at(order.watts(), Price(ct * 1_000)));
    outcome
}

fn cell_of(order: &Order) -> Cell {
    let grid = LearnerSettings::default().grid();
    let gives = |cell: &Cell| grid.strategy(*cell, order.side(), &Rules::default());
    grid.cells().find(|cell| gives(cell) == Strategy::of(order)).unwrap()
}

#[test]
fn no_power_is_no_order_and_too_much_is_an_error() {
    let (trader, rules) = (Trader::new(&settings(""), 1), Rules::default());
    assert_eq!(trader.order(NetPower(0), &rules), Ok(None));
    assert!(trader.order(NetPower(i64::MIN), &rules).is_err());
}

#[test]
fn decolearn_rewards_a_low_price_for_a_buyer_and_a_high_one_for_a_seller() {
    let mut trader = Trader::new(&settings("name = 'decolearn'"), 1);
    for (power, reward) in [(BUYING, 0.8), (NetPower(-100), 0.2)] {
        let first = order(&trader, power);
        trader.learn(&filled(first, 1, 8), &Rules::default());
        let preference = trader.preference(first.side(), cell_of(&first)).unwrap();
        assert!((preference - reward).abs() < 1e-6, "{preference}");
    }
}

#[test]
fn decolearn_credits_a_late_outcome_to_its_own_strategy_and_keeps_its_trial() {
    let keys = "name = 'decolearn'\nepsilon1 = 0\nepsilon2 = 1";
    let (mut trader, rules) = (Trader::new(&settings(keys), 1), Rules::default());
    let first = order(&trader, BUYING);
    trader.learn(&filled(first, 1, 5), &rules);
    let second = order(&trader, BUYING);
    assert_ne!(first, second);

    trader.learn(&filled(first, 1, 20), &rules);
    assert_eq!(order(&trader, BUYING), second);
    assert_eq!(trader.preference(Side::Buy, cell_of(&first)), Some(0.7));
    assert_eq!(trader.preference(Side::Buy, cell_of(&second)), Some(0.0));
}

#[test]
fn the_ladder_gives_way_once_for_an_outcome_that_comes_twice() {
    let (mut trader, rules) = (Trader::new(&settings(""), 1), Rules::default());
    let first = order(&trader, BUYING);
    trader.learn(&Outcome::new(first), &rules);
    let second = order(&trader, BUYING);
    assert!(second.concession() > first.concession());
    trader.learn(&Outcome::new(first), &rules);
    assert_eq!(order(&trader, BUYING), second);
}

#[test]
fn the_ladder_takes_back_a_concession_that_did_not_pay() {
    let (mut trader, rules) = (Trader::new(&settings(""), 1), Rules::default());
    let first = order(&trader, BUYING);
    trader.learn(&filled(first, 3, 15), &rules);
    let second = order(&trader, BUYING);
    assert!(second.concession() > first.concession());
    trader.learn(&filled(second, 3, 16), &rules);
    assert_eq!(order(&trader, BUYING), first);
}

#[test]
fn the_ladder_finds_a_way_down_past_a_rung_that_pays_more_or_less_than_its_neighbours() {
    for hasty_ct in [15, 11] {
        let (mut trader, rules) = (Trader::new(&settings(""), 1), Rules::default());
        for _ in 0..3 {
            trader.learn(&Outcome::new(order(&trader, BUYING)), &rules);
        }
        let top = order(&trader, BUYING);
        for _ in 0..200 {
            let order = order(&trader, BUYING);
            let ct =
                match (order.opening() == top.opening(), order.concession() == top.concession()) {
                    (true, _) => 12,
                    (false, true) => hasty_ct,
                    (false, false) => 8,
                };
            trader.learn(&filled(order, 1, ct), &rules);
        }
        assert!(order(&trader, BUYING).concession() < top.concession(), "{hasty_ct}");
    }
}

#[test]
fn learning_goes_on_in_a_new_frame() {
    let moved = Rules { floor: Price(30_000), ceiling: Price(40_000), ..Rules::default() };
    let moved = Rules { reserve_price: Price(41_000), ..moved };
    for name in ["ladder", "decolearn"] {
        let mut trader = Trader::new(&settings(&format!("name = '{name}'")), 1);
        trader.learn(&Outcome::new(order(&trader, BUYING)), &moved);
        let mut orders = std::collections::HashSet::new();
        for _ in 0..10 {
            let order = trader.order(BUYING, &moved).unwrap().unwrap();
            assert!((Price(30_000)..=Price(35_000)).contains(&order.opening()));
            trader.learn(&Outcome::new(order), &moved);
            orders.insert(order);
        }
        assert!(orders.len() > 1, "{name} is stuck");
    }
}

#[test]
fn a_flexible_order_teaches_nothing() {
    let mut trader = Trader::new(&settings(""), 1);
    let first = order(&trader, BUYING);
    let flexible = first.with_limit(Some(Price(6_000))).unwrap();
    trader.learn(&Outcome::new(flexible), &Rules::default());
    assert_eq!(order(&trader, BUYING), first);
}

#[test]
fn a_first_strategy_and_an_urgency_shape_the_first_order() {
    for name in ["static", "decolearn", "ladder"] {
        let first = "first_strategy = { opening_percent = 100, slope = 6 }";
        let trader = Trader::new(&settings(&format!("name = '{name}'\nurgency = 3\n{first}")), 9);
        let order = order(&trader, BUYING);
        // 1 − e^(−3/6)
        assert_eq!((order.opening(), order.concession().basis_points()), (Price(12_500), 3_935));
    }
}

#[test]
fn a_trader_is_small() {
    assert!(size_of::<Trader>() <= 128, "{}", size_of::<Trader>());
}
