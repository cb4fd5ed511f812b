//! The mechanism's payments: CP8 and CP10.

use dezent_charging::plan::Scheduler::FirstSlot;
use dezent_charging::protocol::{Envelope, Topic};
use dezent_charging::roles::{Mechanism, Outbox, Payments, Role};
use serde_json::{Value, json};

use crate::world::{World, assert_near, calendar, minute, needing, own_prices};
use crate::{MINUTE, START};

#[test]
fn cp8_is_answered_with_what_the_schedule_comes_to() {
    let mut world = World::new(FirstSlot, 1, 12);
    world.expect(&[30, -30, 30]);
    world.reserve("car", [1, 2], &needing(0.2));
    let outcome = world.last("MD/depot/UpdateScheduleOutcome");
    assert_eq!((&outcome["payment_ct"], &outcome["is_due"]), (&json!(0.2 * 5.0), &json!(false)));
}

#[test]
fn the_mechanism_pays_and_charges_only_those_whom_no_group_bills() {
    let settles = ["roof", "flats", "depot"].map(|it| it.parse().unwrap()).into();
    let mut mechanism =
        Mechanism::new(calendar(), own_prices(), 1).settling(settles, Payments::default());
    let (first, out) = (START - MINUTE, &mut Outbox::default());
    mechanism.handle_connected(first, out);
    let tariff = json!({ "start": minute(0), "slot_seconds": 60, "reserve_ct": [21], "floor_ct": [5], "ceiling_ct": [20] });
    for (party, register, update, kw, tariff) in [
        ("EP/roof", "ElectricityProducer", "UpdateExpectedProduction", 60, Value::Null),
        ("EC/flats", "ElectricityConsumer", "UpdateExpectedConsumption", 12, Value::Null),
        ("EC/member", "ElectricityConsumer", "UpdateExpectedConsumption", 6, Value::Null),
        ("CS/depot", "ChargingStation", "UpdatedChargingSchedule", 6, tariff),
    ] {
        let body = json!({
            "request_id": "a", "kind": "test", "connection_kw": 9, "plugs": [{ "charge_kw": 9 }],
            "start": minute(0), "slot_seconds": 60, "kw": [kw], "tariff": tariff,
        });
        for topic in [format!("{party}/Register{register}"), format!("{party}/{update}")] {
            let envelope = Envelope::open(body.to_string().as_bytes());
            mechanism.handle_message(first, &Topic::parse(&topic).unwrap(), &envelope, out);
        }
    }
    (first..START + 2 * MINUTE).step_by(700).for_each(|now| mechanism.handle_tick(now, out));

    // In the surplus, buying costs 5 ct and selling pays 4.
    let month = &json!(mechanism.payments())["months"]["2026-05"];
    for (party, value, due) in
        [("roof", -4.0, -4.0), ("flats", 1.0, 1.0), ("member", 0.5, 0.0), ("depot", 0.5, 0.0)]
    {
        assert_near(&month[party]["value_ct"], value, 0.05);
        assert_near(&month[party]["due_ct"], due, 0.05);
    }
}
