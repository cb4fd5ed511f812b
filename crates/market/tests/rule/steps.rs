//! The steps around the group's cycle: the transformer's cap, clusters and the block.

use super::*;

/// Any book with a rating, three clusters, and its first order as the block if that is firm.
fn with_every_step() -> impl Strategy<Value = Inputs> {
    (any_inputs(), 0..4usize, price(HOUSEHOLDS)).prop_map(|(mut inputs, nth, price)| {
        let entries = inputs.book.entries();
        inputs.rating = entries.get(nth).map(|entry| entry.order.watts());
        let is_bridge = entries.first().is_some_and(|entry| entry.order.is_firm());
        inputs.block = is_bridge.then_some(Block { position: 0, price });
        inputs.clusters =
            (1..4).map(|first| (first..entries.len() as u32).step_by(4).collect()).collect();
        inputs
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3_000, failure_persistence: None, ..Default::default() })]

    #[test]
    fn every_step_keeps_to_limits_and_the_reserve(inputs in with_every_step()) {
        let clearing = run_period(&inputs).unwrap();
        for (entry, &fill) in inputs.book.entries().iter().zip(clearing.fills()) {
            prop_assert!(fill.is_empty() || Outcome::new(entry.order).admits(fill, &inputs.rules));
        }
        for contract in clearing.contracts() {
            let parties = [contract.buyer, contract.seller];
            let has_bridge = inputs.block.is_some() && parties.contains(&0);
            prop_assert_eq!(has_bridge, contract.kind == ContractKind::Bridge);
            prop_assert!(contract.kind != ContractKind::Cluster || parties[0] % 4 == parties[1] % 4);
            prop_assert_eq!(Contract::parse_step(contract.step()), Some((contract.kind, contract.round)));
        }
        let stored = Clearing::from_contracts(&inputs, clearing.contracts().to_vec());
        prop_assert_eq!(stored, Some(clearing));
    }

    #[test]
    fn clusters_change_no_fill_unless_the_total_is_fixed(mut inputs in with_every_step(), all_firm: bool) {
        if all_firm {
            let firm = |entry: &Entry| entry.order.with_limit(None).unwrap();
            inputs.book = book(inputs.book.entries().iter().map(firm));
        }
        let with = run_period(&inputs).unwrap();
        inputs.clusters.clear();
        let without = run_period(&inputs).unwrap();
        let is_firm = inputs.book.entries().iter().all(|entry| entry.order.is_firm());
        if inputs.top && inputs.level == Level::FIRST && inputs.rules.closing_call && is_firm {
            let watts = |it: &Clearing| it.contracts().iter().map(|c| c.watts).sum::<Watts>();
            prop_assert_eq!(watts(&with), watts(&without));
        } else {
            prop_assert_eq!(with.fills(), without.fills());
            let is_within = |c: &&Contract| !c.buyer.is_multiple_of(4) && c.buyer % 4 == c.seller % 4;
            let by_chance = without.contracts().iter().filter(is_within).map(|c| c.watts).sum();
            prop_assert!(with.in_clusters() >= by_chance);
        }
    }

    #[test]
    fn no_outcome_above_can_push_the_flow_past_the_rating(inputs in with_every_step()) {
        let Some(rating) = inputs.rating.map(|rating| rating.0.cast_signed()) else { return Ok(()) };
        let clearing = run_period(&inputs).unwrap();
        let net = |book: &Book, wanted: &dyn Fn(&Order) -> bool| -> i64 {
            let orders = book.entries().iter().map(|entry| entry.order).filter(wanted);
            orders.map(|order| NetPower::of(order.side(), order.watts()).0).sum()
        };
        let (firm, left) = (net(&inputs.book, &Order::is_firm), inputs.book.leftovers(&clearing));
        let most = net(&left, &|order| order.is_firm() || order.side() == Side::Buy);
        let least = net(&left, &|order| order.is_firm() || order.side() == Side::Sell);
        prop_assert!(most <= rating.max(firm) && least >= (-rating).min(firm));
    }
}

fn eager(side: Side, watts: u64, limit_mct: Option<i32>) -> Order {
    let firm = Order::firm(side, Watts(watts), Price(12_500), Concession::FULL).unwrap();
    firm.with_limit(limit_mct.map(Price)).unwrap()
}

fn at_level(level: u64, orders: impl IntoIterator<Item = Order>) -> Inputs {
    Inputs::new(Period(0), Rules::default(), Level::new(level).unwrap(), false, book(orders))
}

#[test]
fn the_room_under_the_rating_goes_to_the_keenest_limits() {
    let buy = |watts, limit_mct| eager(Side::Buy, watts, limit_mct);
    let (keen, mild) = (Some(20_000), Some(10_000));
    let mut inputs = at_level(1, [buy(600, None), buy(500, mild), buy(200, keen), buy(500, mild)]);
    inputs.rating = Some(Watts(1_000));
    let left = inputs.book.leftovers(&run_period(&inputs).unwrap());
    let watts: Vec<_> = left.entries().iter().map(|entry| entry.order.watts().0).collect();
    assert_eq!(watts, [600, 100, 200, 100]);
}

fn kinds_and_buyers(inputs: &Inputs) -> Vec<(ContractKind, u32, u64)> {
    run_period(inputs).unwrap().contracts().iter().map(|c| (c.kind, c.buyer, c.watts.0)).collect()
}

#[test]
fn a_cluster_matches_before_its_neighbours_only_where_that_costs_nothing() {
    let buyer = eager(Side::Buy, 100, None);
    let mut alone = at_level(1, [buyer, buyer, eager(Side::Sell, 120, None)]);
    (alone.top, alone.period, alone.clusters) = (true, Period(6_000_000), vec![vec![1, 2]]);
    let after = |change: fn(&mut Inputs)| {
        let mut inputs = alone.clone();
        change(&mut inputs);
        kinds_and_buyers(&inputs)
    };
    let first = [(ContractKind::Cluster, 1, 100), (ContractKind::Cycle, 0, 20)];
    assert_eq!(after(|_| {}), first);
    assert_eq!(after(|it| it.last_flexible = Some(Period(0))), first, "35 days ago");
    assert_eq!(after(|it| (it.rule_version, it.top) = (RuleVersion::FIRST, false)), first);

    let shared = [(ContractKind::Cluster, 1, 50), (ContractKind::Cycle, 0, 70)];
    assert_eq!(after(|it| it.last_flexible = Some(Period(1_000_000))), shared, "29 days ago");
    assert_eq!(after(|it| it.top = false), shared);
    assert_eq!(after(|it| it.level = Level::new(2).unwrap()), shared);
    assert_eq!(after(|it| it.rules.closing_call = false), shared);
}

#[test]
fn contracts_at_one_price_go_to_partners_in_the_same_cluster() {
    let [buyer, seller] = [Side::Buy, Side::Sell].map(|side| eager(side, 100, None));
    let mut inputs = at_level(1, [buyer, buyer, seller, seller]);
    inputs.clusters = vec![vec![0, 3], vec![1, 2]];
    let clearing = run_period(&inputs).unwrap();
    let partners: Vec<_> = clearing.contracts().iter().map(|c| (c.buyer, c.seller)).collect();
    assert_eq!((partners, clearing.in_clusters()), (vec![(0, 3), (1, 2)], Watts(200)));
}

#[test]
fn a_block_serves_what_the_cycle_left_and_firm_orders_first() {
    let sell = |watts| eager(Side::Sell, watts, None);
    let buy = |watts, limit_mct| eager(Side::Buy, watts, limit_mct);
    let flexible = |limit_mct| {
        let timid = Order::firm(Side::Buy, Watts(50), Price(0), Concession::new(0).unwrap());
        timid.unwrap().with_limit(Some(Price(limit_mct))).unwrap()
    };
    let mut inputs =
        at_level(2, [sell(300), flexible(11_000), flexible(11_500), buy(300, None), sell(100)]);
    inputs.block = Some(Block { position: 0, price: Price(10_000) });
    let clearing = run_period(&inputs).unwrap();
    let made = clearing.contracts().iter().map(|c| (c.buyer, c.seller, c.watts.0, c.buyer_price.0));
    assert_eq!(
        made.collect::<Vec<_>>(),
        [(3, 4, 100, 14_000), (3, 0, 200, 11_500), (2, 0, 50, 11_500)]
    );
    assert_eq!(clearing.left(0, &sell(300)), Some(sell(50)));
}

#[test]
fn positions_outside_the_book_are_refused() {
    let mut inputs = at_level(1, [eager(Side::Buy, 1, None)]);
    inputs.block = Some(Block { position: 1, price: Price(0) });
    assert_eq!(run_period(&inputs), Err(PeriodError::BadBlock));
    inputs.clusters = vec![vec![0, 0]];
    assert_eq!(run_period(&inputs), Err(PeriodError::BadCluster));
}
