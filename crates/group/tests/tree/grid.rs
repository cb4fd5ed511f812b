//! Groups on their networks, and the power that no order shows.

use std::sync::Arc;

use dezent_group::{Announcement, Event, Record, Wiring};
use dezent_journal::testing::{FAR, feeder};
use dezent_market::{
    Account, BusId, NetPower, Network, Order, PowerFactor, Price, Side, Site, Watts,
};

use crate::order;
use crate::world::World;

const CAR: u32 = 16;
const PERIOD_MS: u64 = 500;

/// The first two members and all `children` hang at the far end.
fn wire(world: &mut World, node: usize, rated_a: f64, children: &[&str]) {
    let site = Site {
        group: world.nodes[node].config.name.clone(),
        network: Arc::new(Network::new(feeder(rated_a)).unwrap()),
        power_factor: PowerFactor::new(1_000).unwrap(),
        members: vec![(Account(16), FAR), (Account(17), FAR)],
        unbooked: vec![(FAR, 1)],
    };
    let children = children.iter().map(|child| (child.parse().unwrap(), FAR)).collect();
    rewire(world, node, |it| *it = Wiring { site: Some(Arc::new(site)), children, ..it.clone() });
}

fn rewire(world: &mut World, node: usize, change: impl FnOnce(&mut Wiring)) {
    change(&mut world.nodes[node].config.wiring);
    let (now, wiring) = (world.now(node), world.nodes[node].config.wiring.clone());
    world.group(node).handle_wiring(now, wiring);
}

fn car() -> (Account, Order) {
    let (account, firm) = order(CAR, Side::Buy, 60_000);
    (account, firm.with_limit(Some(Price(20_000))).unwrap())
}

/// A plant at the busbar of a town, and a car in its street.
fn town() -> (World, usize, usize) {
    let mut world = World::default();
    let town = world.add("town", 2, None);
    let street = world.add("street", 1, Some(town));
    world.nodes[town].orders = vec![order(30, Side::Sell, 200_000)];
    world.nodes[street].orders = vec![car()];
    (world, town, street)
}

fn last(world: &World, node: usize) -> &Announcement {
    world.nodes[node].told.last().unwrap()
}

/// What the car has got in the last period, and whether it was told of the grid.
fn charge(world: &World, node: usize) -> (u64, bool) {
    let outcome = last(world, node).outcomes_of(Account(CAR)).next().unwrap();
    (outcome.traded().watts.0, outcome.is_curtailed())
}

#[track_caller]
fn assert_curtailed_to(world: &World, node: usize, room: u64) {
    let (watts, is_told) = charge(world, node);
    assert!(is_told && (room * 95 / 100..=room).contains(&watts), "{watts} W for {room} W of room");
}

#[test]
fn a_line_of_the_group_or_of_its_parent_limits_the_car_and_its_agent_is_told() {
    let (mut world, town, street) = town();
    world.run(3_000);
    assert_eq!(charge(&world, street), (60_000, false));

    wire(&mut world, town, 30.0, &["street"]);
    world.run(2_000);
    assert_curtailed_to(&world, street, 20_790);
    wire(&mut world, street, 15.0, &[]);
    world.run(2_000);
    assert_curtailed_to(&world, street, 10_400);

    world.crash(street, 0);
    world.start(street);
    world.run(3_000);
    assert_curtailed_to(&world, street, 10_400);
    let records = world.nodes[street].journal.iter();
    assert_eq!(records.filter(|it| matches!(it.record, Record::Network(_))).count(), 1);
}

#[test]
fn a_car_cannot_take_the_neighbours_sun_that_relieves_the_towns_line() {
    let (mut world, town, street) = town();
    world.nodes[town].orders.insert(0, order(16, Side::Buy, 70_000));
    world.nodes[street].orders.push(order(17, Side::Sell, 60_000));
    wire(&mut world, street, 300.0, &[]);
    wire(&mut world, town, 300.0, &["street"]);
    world.run(3_000);
    assert_eq!(charge(&world, street), (60_000, false));

    wire(&mut world, town, 30.0, &["street"]);
    world.run(2_000);
    for _ in 0..20 {
        world.run(PERIOD_MS);
        // The line has 10,790 W to spare, of which the street's own line loses 310 W.
        assert_curtailed_to(&world, street, 10_480);
    }
}

#[test]
fn who_has_no_bus_gets_no_flexible_power() {
    let (mut world, town, street) = town();
    wire(&mut world, town, 300.0, &[]);
    world.run(3_000);
    assert_eq!(charge(&world, street), (0, true));
    assert!(world.nodes[town].events.contains(&Event::ChildWithoutBus("street".parse().unwrap())));

    wire(&mut world, town, 300.0, &["street"]);
    wire(&mut world, street, 300.0, &[]);
    world.nodes[street].orders.push((Account(18), car().1));
    world.run(2_000);
    assert_eq!(charge(&world, street), (60_000, false));
    let stray = last(&world, street).outcomes_of(Account(18)).next().unwrap();
    assert!(stray.is_curtailed() && stray.traded().is_empty());
}

#[test]
fn a_child_uses_its_parents_voltage_while_that_is_fresh() {
    let (mut world, town, street) = town();
    wire(&mut world, town, 300.0, &["street"]);
    wire(&mut world, street, 300.0, &[]);
    world.nodes[street].orders = vec![order(CAR, Side::Buy, 80_000)];
    let slack_pu = |world: &mut World| {
        let state = world.group(street).grid_state().unwrap().clone();
        state.solution.as_ref().unwrap().voltage_pu(&state.site.network, BusId(0)).unwrap()
    };
    world.run(3_000);
    // 80 kW over 0.02 ohm at 400 V drop a hundredth.
    assert!((slack_pu(&mut world) - 0.99).abs() < 5e-4, "{}", slack_pu(&mut world));

    world.crash(town, 0);
    world.run(8_000);
    assert!(slack_pu(&mut world) < 0.995);
    world.run(4_000);
    assert!((slack_pu(&mut world) - 1.0).abs() < 1e-12);
}

#[test]
fn a_silent_childs_last_flow_counts_for_a_quarter_of_an_hour() {
    for has_network in [false, true] {
        let (mut world, town, street) = town();
        wire(&mut world, town, 30.0, &["street"]);
        if has_network {
            wire(&mut world, street, 300.0, &[]);
        }
        world.nodes[street].orders = vec![order(CAR, Side::Buy, 10_000)];
        world.nodes[town].orders.insert(0, car());
        world.run(3_000);
        assert_curtailed_to(&world, town, 10_790);

        world.crash(street, 0);
        world.run(14 * 60_000);
        assert_curtailed_to(&world, town, 10_790);
        world.run(2 * 60_000);
        assert_curtailed_to(&world, town, 20_790);
    }
}

#[test]
fn what_firm_power_violates_is_reported_and_only_relief_is_admitted() {
    let (mut world, _, street) = town();
    wire(&mut world, street, 15.0, &[]);
    world.nodes[street].orders.push(order(17, Side::Buy, 12_000));
    world.run(3_000);
    assert_eq!(charge(&world, street), (0, true));
    assert_eq!(world.group(street).grid_state().unwrap().violations.len(), 1);

    let battery = order(CAR, Side::Sell, 5_000).1.with_limit(Some(Price(6_000))).unwrap();
    world.nodes[street].orders[0].1 = battery;
    world.run(2_000);
    assert_eq!(charge(&world, street), (5_000, false));
}

/// Runs for `periods`, in each of which the meter shows `others` and the car as it charged `lag`
/// periods before. Returns the car's power in each.
fn run_metered(world: &mut World, node: usize, others: i64, lag: usize, periods: u64) -> Vec<u64> {
    run_showing(world, node, lag, periods, |flow| others + flow)
}

fn run_showing(
    world: &mut World,
    node: usize,
    lag: usize,
    periods: u64,
    shown: impl Fn(i64) -> i64,
) -> Vec<u64> {
    let step = |_| {
        let earlier = world.nodes[node].told.iter().rev().nth(lag);
        let flow = earlier.map_or(0, |told| told.totals.bought.0 as i64);
        let now = world.now(node);
        world.group(node).handle_meter(now, Some(NetPower(shown(flow))));
        world.run(PERIOD_MS);
        charge(world, node).0
    };
    (0..periods).map(step).collect()
}

/// A street with room for 50 kW, whose meter has not spoken yet.
fn metered_street(has_network: bool, margin: Option<u64>) -> (World, usize) {
    let (mut world, _, street) = town();
    if has_network {
        wire(&mut world, street, 72.2, &[]);
    } else {
        world.nodes[street].config.rating = Some(Watts(50_000));
    }
    rewire(&mut world, street, |it| (it.has_meter, it.margin) = (true, margin.map(Watts)));
    world.crash(street, 0);
    world.start(street);
    world.run(70_000);
    (world, street)
}

fn is_steady_at(watts: &[u64], room: u64) -> bool {
    watts.iter().all(|watts| (room - 1_200..=room + 100).contains(watts))
}

#[test]
fn a_meter_that_sees_earlier_fills_settles_on_what_the_orders_leave_out() {
    for (has_network, lag) in [(false, 0), (false, 6), (true, 0), (true, 6)] {
        let (mut world, street) = metered_street(has_network, Some(45_000));
        assert!(is_steady_at(&[charge(&world, street).0], 5_000), "the margin holds at first");

        for (others, room) in [(10_000, 40_000), (30_000, 20_000), (-5_000, 55_000)] {
            let watts = run_metered(&mut world, street, others, lag, 140);
            assert!(is_steady_at(&watts[1..], room), "{has_network}, {lag}: {watts:?}");
        }
        world.run(55_000);
        assert!(is_steady_at(&[charge(&world, street).0], 55_000));
        world.run(7_000);
        assert!(is_steady_at(&[charge(&world, street).0], 5_000), "the reading has expired");
    }
}

#[test]
fn a_slow_meter_never_turns_a_fill_into_room_for_the_next() {
    for (has_network, lag) in [(false, 30), (false, 100), (true, 30), (true, 100)] {
        let (mut world, street) = metered_street(has_network, Some(45_000));
        for (others, room) in [(10_000, 40_000), (30_000, 20_000)] {
            // No two readings are equal, as with a real meter.
            let step = |nth: i64| run_metered(&mut world, street, others + nth % 7, lag, 1)[0];
            let watts: Vec<_> = (0..600).map(step).collect();
            assert!(watts[1..].iter().all(|&it| it <= room + 100), "{lag}: {watts:?}");
            assert!(is_steady_at(&watts[480..], room), "{has_network}, {lag}: {watts:?}");
        }
    }
}

#[test]
fn a_frozen_meter_gives_way_to_the_margin_until_it_moves() {
    let (mut world, street) = metered_street(false, Some(45_000));
    let watts = run_showing(&mut world, street, 0, 400, |_| 15_000);
    assert!(
        is_steady_at(&watts[1..110], 40_000) && is_steady_at(&watts[130..], 5_000),
        "{watts:?}"
    );
    assert!(world.nodes[street].events.contains(&Event::MeterFrozen));
    assert!(is_steady_at(&run_metered(&mut world, street, 20_000, 0, 140)[1..], 30_000));
}

#[test]
fn a_meter_with_the_wrong_sign_gives_no_more_room_than_the_margin() {
    let (mut world, street) = metered_street(false, Some(4_000));
    let watts = run_showing(&mut world, street, 0, 400, |flow| -flow);
    assert_eq!(watts.iter().max(), Some(&54_000));
}

#[test]
fn without_a_margin_a_failed_meter_leaves_its_load_and_none_of_its_relief() {
    for (others, room) in [(10_000, 40_000), (-5_000, 50_000)] {
        let (mut world, street) = metered_street(false, None);
        run_metered(&mut world, street, others, 0, 4);
        let now = world.now(street);
        world.group(street).handle_meter(now, None);
        world.run(1_000);
        assert_eq!(charge(&world, street), (room, true));
    }
}

#[test]
fn a_childs_margin_is_kept_free_on_its_parents_line_too() {
    let (mut world, town, street) = town();
    wire(&mut world, town, 30.0, &["street"]);
    wire(&mut world, street, 300.0, &[]);
    rewire(&mut world, street, |it| it.margin = Some(Watts(8_000)));
    world.run(3_000);
    assert_curtailed_to(&world, street, 12_790);
}
