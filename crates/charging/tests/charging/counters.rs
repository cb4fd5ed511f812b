//! A charger's counter decides the bill.

use dezent_charging::plan::Scheduler::FirstSlot;
use dezent_charging::roles::{Errand, Vehicle};
use dezent_market::Slot;
use serde_json::{Value, json};

use crate::world::{World, assert_near, minute, needing};

fn read(world: &mut World, kwh: f64) {
    world.publish("CS/depot/Plug/1/Meter", &json!({ "charged_kwh": kwh }).to_string());
}

fn receipt(world: &World, car: &str) -> Value {
    json!(world.receipts.iter().find(|it| it.reservation.vehicle.as_str() == car).unwrap())
}

#[test]
fn a_counter_that_stands_still_bills_nothing_whenever_it_is_read() {
    // The stay lasts from second 120 to second 240.
    for seconds in
        [&[0, 242][..], &[110], &[110, 180], &[121, 242], &[180, 200], &[180, 242], &[0, 900]]
    {
        let mut world = World::new(FirstSlot, 1, 12);
        world.park("car", [2, 4], &needing(0.4));
        for second in 0..=*seconds.last().unwrap().max(&240) {
            if seconds.contains(&second) {
                read(&mut world, 50.0);
            }
            world.run_for(1_000);
        }
        assert_eq!(receipt(&world, "car")["bill"]["charged_kwh"], 0.0, "{seconds:?}");
    }
}

#[test]
fn a_reading_just_after_the_departure_is_billed_in_the_slots_of_the_power_even_after_a_crash() {
    let mut world = World::new(FirstSlot, 1, 12);
    world.expect(&[30, -30, 30, 30]);
    read(&mut world, 50.0);
    let reservation = world.park("car", [1, 4], &needing(0.4));
    world.run_until(4);
    assert_eq!(world.act(&reservation, "show")["awaits_counter"], true);
    world.restart_station();
    world.run_for(3_000);
    read(&mut world, 50.3);
    let told = world.last("EV/car/ReservationUpdate");
    assert_eq!(
        (&told["awaits_counter"], &told["bill"]),
        (&json!(false), &receipt(&world, "car")["bill"])
    );
    assert_near(&told["bill"]["energy_ct"], 0.2 * 5.0 + 0.1 * 20.0, 0.03);
    assert_eq!(told["added_kwh"], 0.3);

    // What the counter gains later is nobody's.
    world.run_until(6);
    read(&mut world, 50.4);
    assert_eq!(receipt(&world, "car")["added_kwh"], 0.3);
}

#[test]
fn a_reading_that_spans_two_stays_is_billed_once() {
    let mut world = World::new(FirstSlot, 1, 12);
    read(&mut world, 50.0);
    world.park("first", [1, 2], &needing(0.2));
    world.park("second", [2, 4], &needing(0.4));
    world.run_until(3);
    read(&mut world, 50.35);
    world.run_until(4);
    read(&mut world, 50.5);
    assert_near(&receipt(&world, "first")["added_kwh"], 0.2, 0.002);
    assert_near(&receipt(&world, "second")["added_kwh"], 0.3, 0.002);
}

#[test]
fn a_vehicle_waits_for_the_bill_with_the_last_reading_but_not_for_ever() {
    let mut world = World::new(FirstSlot, 1, 12);
    let wish = json!({ "departure": minute(1), "battery": needing(0.2) });
    let errand = Errand::Reserve(serde_json::from_value(wish).unwrap());
    read(&mut world, 50.0);
    world.start(Vehicle::new("car".parse().unwrap(), errand, Default::default(), 9).staying());
    world.run_until(1);
    let before = world.heard("CS/depot/EV/car/Stay").len();
    world.run_until(2);
    assert!((4..=7).contains(&(world.heard("CS/depot/EV/car/Stay").len() - before)));
}

#[test]
fn the_station_orders_no_more_than_a_slow_car_takes() {
    let mut world = World::under_tariff(FirstSlot, 1, &[21]);
    world.park("car", [0, 20], &needing(4.0));
    let mut counter = 0.0;
    while world.receipts.is_empty() {
        read(&mut world, counter);
        world.run_for(5_000);
        counter += 6.0 * 5.0 / 3_600.0;
    }
    let firm = world.outcomes.iter().filter(|it| it.order().slot() == Slot::Firm);
    let ordered: u64 = firm.map(|it| it.order().watts().0).sum();
    assert_near(&json!(ordered as f64 / 7_200_000.0 - counter), 0.2, 0.03);
}

#[test]
fn orders_stop_while_a_counter_is_silent_and_what_flowed_is_billed_when_it_returns() {
    let ordered_kwh = |world: &World| {
        let firm = world.outcomes.iter().filter(|it| it.order().slot() == Slot::Firm);
        json!(firm.map(|it| it.order().watts().0).sum::<u64>() as f64 / 7_200_000.0)
    };
    let mut world = World::under_tariff(FirstSlot, 1, &[21]);
    world.park("car", [1, 11], &needing(2.0));
    for (minute, kwh) in [(1, 0.0), (2, 0.2)] {
        world.run_until(minute);
        read(&mut world, kwh);
    }
    world.run_until(9);
    assert_near(&ordered_kwh(&world), 0.8, 0.01);
    read(&mut world, 1.6);
    world.run_until(11);
    read(&mut world, 2.0);
    assert_near(&ordered_kwh(&world), 1.2, 0.01);
    assert_eq!(receipt(&world, "car")["bill"]["total_ct"], 44);
    assert_near(&receipt(&world, "car")["market_ct"], 42.0, 0.2);
}
