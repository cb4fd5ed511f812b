use dezent_ocpp::{Purpose, Settings};
use serde_json::json;

use crate::{Bench, SET};

#[test]
fn a_car_counts_from_its_transactions_start_to_its_end() {
    let mut bench = Bench::new(Settings::default());
    bench.boot();
    bench.limit(0);
    bench.status("Available");
    bench.status("Preparing");
    bench.wait(60);
    assert!(bench.has_said("show a card") && bench.sent("RemoteStartTransaction").is_empty());
    assert!(bench.cars() == [false] && bench.sent(SET).is_empty() && bench.can_be_steered());

    let id = bench.start(0);
    bench.wait(2);
    assert_eq!(bench.start(2), id, "the same start again");
    bench.status("SuspendedEVSE");
    bench.stop(&id, "Local", 0);
    bench.draw(&id, 0, 0);
    assert_eq!((bench.cars(), bench.limits()), (vec![false, true, false], vec![0.0]));
    assert!(bench.start(0).as_i64() > id.as_i64());
}

#[test]
fn a_transaction_from_before_the_agent_is_found_by_its_status_or_its_readings() {
    let settings = Settings { purpose: Purpose::OneTransaction, ..Settings::default() };
    for tells_status in [true, false] {
        let mut bench = Bench::new(settings.clone());
        bench.wait(6);
        assert_eq!(bench.sent("TriggerMessage")[0]["requestedMessage"], "StatusNotification");
        assert!(bench.cars().is_empty() && !bench.can_be_steered());
        if tells_status {
            bench.status("Charging");
            bench.wait(2);
            assert_eq!(bench.sent("TriggerMessage")[1]["requestedMessage"], "MeterValues");
        }
        bench.draw(&json!(77), 11_000, 0);
        bench.limit(6);
        assert_eq!((bench.cars(), &bench.profile()["transactionId"]), (vec![true], &json!(77)));
        bench.stop(&json!(77), "EVDisconnected", 0);
        assert_eq!(bench.cars(), [true, false]);
    }
}

#[test]
fn a_car_stays_the_same_across_a_reboot_in_whatever_order_the_wallbox_tells_of_it() {
    for story in [
        "boot Charging",
        "boot Available stop Preparing start Charging",
        "stop boot Unavailable Preparing start",
        "boot start stop",
        "boot Charging stop start",
    ] {
        let (mut bench, id) = Bench::charging(Settings::default());
        bench.limit(6);
        for step in story.split(' ') {
            bench.wait(3);
            match step {
                "boot" => bench.boot(),
                "stop" => bench.stop(&id, "PowerLoss", 10),
                "start" => drop(bench.start(0)),
                status => bench.status(status),
            }
        }
        assert_eq!((bench.cars(), bench.limits()), (vec![true], vec![6.0, 6.0]), "{story}");
        assert!(bench.can_be_steered(), "{story}");
    }
}

#[test]
fn a_car_that_does_not_resume_after_a_reboot_has_gone() {
    let (mut bench, _) = Bench::charging(Settings::default());
    bench.boot();
    bench.status("Available");
    assert!(!bench.can_be_steered());
    bench.wait(180);
    assert!(bench.cars() == [true, false] && bench.can_be_steered());
}

#[test]
fn queued_messages_change_neither_the_car_nor_the_power_nor_the_clock() {
    for (status, has_car) in [("Available", false), ("Charging", true)] {
        let mut bench = Bench::new(Settings::default());
        bench.status(status);
        bench.limit(if has_car { 6 } else { 0 });
        let id = bench.start(7_200);
        for ago_s in (3_600..7_200).rev().step_by(10) {
            bench.wait(1);
            assert_eq!(bench.draw(&id, 11_000, ago_s), None);
        }
        bench.stop(&id, "EVDisconnected", 3_600);
        bench.wait(60);
        assert_eq!((bench.cars(), bench.sent(SET).len()), (vec![has_car], usize::from(has_car)));
    }
}

#[test]
fn a_fault_stops_the_trade_and_other_connectors_are_passed_over() {
    let (mut bench, _) = Bench::charging(Settings::default());
    let told = |connector| json!({"connectorId": connector, "status": "Faulted", "errorCode": "GroundFailure"});
    bench.call("StatusNotification", &told(2));
    assert!(bench.can_be_steered());
    bench.call("StatusNotification", &told(1));
    assert!(!bench.can_be_steered() && bench.has_said("it reports GroundFailure"));
}

#[test]
fn a_car_is_started_remotely_once_and_only_known_tags_charge() {
    let (remote_start, id_tags) = (Some("agent".into()), vec!["04AB".into()]);
    let mut bench = Bench::new(Settings { remote_start, id_tags, ..Settings::default() });
    bench.status("Preparing");
    bench.wait(100);
    assert_eq!(
        bench.sent("RemoteStartTransaction"),
        [&json!({"connectorId": 1, "idTag": "agent"})]
    );
    for (tag, status) in [("agent", "Accepted"), ("04ab", "Accepted"), ("card", "Invalid")] {
        assert_eq!(bench.call("Authorize", &json!({"idTag": tag}))["idTagInfo"]["status"], status);
    }
    bench.start(0);
    assert_eq!(bench.cars(), [false]);
}

#[test]
fn connector_0_is_the_socket_only_of_a_wallbox_that_names_no_other() {
    let mut bench = Bench::new(Settings::default());
    bench.status_of(0, "Available");
    bench.wait(19);
    assert!(bench.cars().is_empty(), "a status of connector 1 may yet come");
    bench.wait(1);
    assert!(bench.cars() == [false] && bench.can_be_steered());
    bench.status_of(0, "Charging");
    bench.status_of(0, "Available");
    assert_eq!(bench.cars(), [false, true, false]);

    let (mut bench, _) = Bench::charging(Settings::default());
    bench.status_of(0, "Charging");
    bench.status_of(0, "Available");
    bench.wait(60);
    assert_eq!(bench.cars(), [true]);
}
