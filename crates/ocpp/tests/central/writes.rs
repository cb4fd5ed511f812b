use dezent_base::Watts;
use dezent_ocpp::{Limit, Output, ProfileKind, Purpose, RateUnit, Settings};
use jiff::SignedDuration;
use serde_json::json;

use crate::{Bench, HOUR_S, SET, amps};

#[test]
fn a_profile_has_one_decimal_and_expires_in_two_ways() {
    let (mut bench, _) = Bench::charging(Settings::default());
    bench.central.set_limit(Limit { power: Watts(4_209), deciamps: 61 });
    bench.settle();
    let profile = json!({
        "chargingProfileId": 1, "stackLevel": 0, "validTo": "2026-01-13T19:00:00Z",
        "chargingProfilePurpose": "TxDefaultProfile", "chargingProfileKind": "Absolute",
        "chargingSchedule": {
            "startSchedule": "2026-01-13T17:58:00Z", "duration": 3_720, "chargingRateUnit": "A",
            "chargingSchedulePeriod": [{"startPeriod": 0, "limit": 6.1, "numberPhases": 3}],
        },
    });
    assert_eq!(bench.sent(SET), [&json!({"connectorId": 1, "csChargingProfiles": profile})]);
}

#[test]
fn a_relative_profile_lasts_an_hour_beyond_the_transactions_age() {
    let (kind, purpose, unit) =
        (ProfileKind::Relative, Purpose::OneTransaction, Some(RateUnit::Watts));
    let (mut bench, id) = Bench::charging(Settings { kind, purpose, unit, ..Settings::default() });
    bench.wait(500);
    bench.limit(10);
    let schedule = &bench.profile()["chargingSchedule"];
    assert_eq!((&schedule["duration"], &schedule["startSchedule"]), (&json!(4_100), &json!(null)));
    assert_eq!((&bench.profile()["transactionId"], bench.limits()), (&id, vec![6_900.0]));

    bench.stop(&id, "Local", 0);
    let next = bench.start(0);
    assert_eq!(bench.profile()["transactionId"], next);
}

#[test]
fn an_unchanged_limit_is_only_renewed_and_only_for_a_car() {
    let (mut bench, id) = Bench::charging(Settings::default());
    for _ in 0..24 * 6 {
        bench.limit(6);
        bench.reconnect();
        bench.wait(600);
        assert!(bench.profile()["validTo"].as_str().unwrap() > &*bench.time(-300).to_string());
    }
    assert_eq!(bench.sent(SET).len(), 29);

    bench.stop(&id, "EVDisconnected", 0);
    bench.limit(0);
    bench.wait(3 * HOUR_S);
    assert_eq!((bench.sent(SET).len(), bench.told.last()), (29, Some(&Output::Taken(amps(0)))));
}

#[test]
fn a_car_that_charges_at_once_is_not_paused_first() {
    let (mut bench, _) = Bench::charging(Settings::default());
    bench.limit(0);
    bench.wait(1);
    bench.limit(16);
    assert_eq!(bench.limits(), [16.0]);
}

#[test]
fn a_reboot_costs_a_write_but_a_boot_loop_few() {
    let (mut bench, _) = Bench::charging(Settings::default());
    bench.limit(6);
    for boots in 1..=24 * 30 {
        bench.reconnect();
        bench.boot();
        bench.status("Charging");
        bench.wait(120);
        assert!(boots > 4 || bench.sent(SET).len() == 1 + boots);
    }
    assert!(bench.sent(SET).len() <= 40, "{}", bench.sent(SET).len());
    assert_eq!(bench.sent("GetConfiguration").len(), 1);
}

#[test]
fn a_refused_limit_is_tried_ever_more_seldom_and_the_older_profile_is_cleared() {
    let (mut bench, _) = Bench::charging(Settings::default());
    bench.limit(0);
    bench.wait(5);
    bench.profile_status = Some("Rejected");
    bench.limit(16);
    assert!(bench.has_said("refused the charging profile for 16 A") && !bench.can_be_steered());

    bench.limit(0);
    bench.wait(24 * HOUR_S);
    assert!(bench.limits()[1..].iter().all(|&limit| limit == 16.0) && !bench.can_be_steered());
    assert_eq!((bench.sent(SET).len(), bench.sent("ClearChargingProfile").len()), (31, 1));
    bench.profile_status = Some("Accepted");
    bench.wait(HOUR_S);
    assert!(bench.can_be_steered());
}

#[test]
fn one_call_is_in_flight_until_its_time_is_up() {
    let (mut bench, _) = Bench::charging(Settings::default());
    bench.profile_status = None;
    bench.limit(6);
    bench.limit(10);
    bench.wait(29);
    assert_eq!((bench.calls.last().unwrap().0.as_str(), bench.limits()), (SET, vec![6.0]));
    bench.wait(1);
    assert!(bench.has_said("it did not answer") && !bench.can_be_steered());

    bench.central.handle_frame(r#"[3, "2", {"status": "Accepted"}]"#, bench.now);
    bench.settle();
    assert!(!bench.can_be_steered());
    bench.profile_status = Some("Accepted");
    bench.wait(5);
    assert!(bench.limits() == [6.0, 10.0] && bench.can_be_steered());
}

#[test]
fn a_wallbox_that_ignores_its_profile_gets_it_once_more_and_is_then_given_up() {
    let (mut bench, id) = Bench::charging(Settings::default());
    bench.limit(6);
    for _ in 0..600 {
        bench.wait(30);
        bench.draw(&id, 11_000, 0);
    }
    assert!(bench.has_said("accepted a limit of 6 A, but goes on drawing"));
    assert!(bench.limits() == [6.0, 6.0] && !bench.can_be_steered());
    bench.stop(&id, "Local", 0);
    bench.start(0);
    assert!(bench.can_be_steered());
}

#[test]
fn profiles_go_by_the_wallboxs_clock_and_follow_it_when_it_is_set() {
    for (ahead_s, expiry) in [(7_200, "2026-01-13T21:00"), (-1_768_327_200, "1970-01-01T01:00")] {
        let mut bench = Bench::new(Settings::default());
        bench.ahead = SignedDuration::from_secs(ahead_s);
        let id = bench.start(0);
        bench.limit(6);
        bench.wait(5);
        assert_eq!(bench.sent("TriggerMessage").len(), 1 + usize::from(ahead_s < 0));
        assert_eq!(bench.draw(&id, 4_000, 0), Some(4_000));
        assert!(bench.profile()["validTo"].as_str().unwrap().starts_with(expiry));

        bench.ahead = SignedDuration::ZERO;
        bench.draw(&id, 4_000, 0);
        assert_eq!(bench.profile()["validTo"], "2026-01-13T19:00:05Z");
    }
}

#[test]
fn only_what_is_wrong_is_configured_and_measurands_only_on_request() {
    let configured = |settings, interval: &str| {
        let mut bench = Bench::new(settings);
        bench.configuration = Some(json!([
            {"key": "ChargingScheduleAllowedChargingRateUnit", "value": "Power"},
            {"key": "MeterValueSampleInterval", "value": interval},
        ]));
        bench.start(0);
        bench.limit(6);
        assert_eq!(bench.limits(), [4_140.0]);
        bench
    };
    let bench = configured(Settings::default(), "10");
    assert!(!format!("{:?}", bench.calls).contains("SampledData"));
    assert!(bench.sent("ChangeConfiguration").is_empty());
    let bench = configured(Settings::default(), "900");
    assert_eq!(
        bench.sent("ChangeConfiguration"),
        [&json!({"key": "MeterValueSampleInterval", "value": "30"})]
    );
    let own = Settings {
        measurands: Some("SoC".into()),
        sets_meter_interval: false,
        ..Settings::default()
    };
    let bench = configured(own, "900");
    assert_eq!(
        bench.sent("ChangeConfiguration"),
        [&json!({"key": "MeterValuesSampledData", "value": "SoC"})]
    );
}

#[test]
fn a_release_leaves_the_wallbox_free_and_ends_without_one() {
    let (mut bench, _) = Bench::charging(Settings::default());
    bench.limit(6);
    bench.central.release(amps(16));
    bench.wait(2 * HOUR_S);
    assert_eq!((bench.sent("ClearChargingProfile").len(), bench.limits()), (1, vec![6.0, 16.0]));
    assert_eq!(bench.told.last(), Some(&Output::Released));

    let (mut bench, _) = Bench::charging(Settings::default());
    bench.limit(6);
    bench.central.handle_disconnect("gone", bench.now);
    bench.central.release(amps(16));
    bench.settle();
    assert!(bench.has_said("its last limit holds until the profile expires"));
    assert_eq!(bench.told.last(), Some(&Output::Released));
}

#[test]
fn a_release_that_is_refused_says_that_the_limit_holds() {
    let (mut bench, _) = Bench::charging(Settings::default());
    bench.limit(6);
    bench.profile_status = Some("Rejected");
    bench.central.release(amps(16));
    bench.settle();
    assert!(bench.has_said("until the profile expires, because it answered Rejected"));
    assert_eq!(bench.told.last(), Some(&Output::Released));
}

#[test]
fn watts_are_tried_on_a_wallbox_that_names_no_unit_and_has_never_taken_amps() {
    let (mut bench, _) = Bench::charging(Settings::default());
    bench.only_unit = Some("W");
    bench.limit(6);
    bench.limit(10);
    assert!(bench.limits() == [6.0, 4_140.0, 6_900.0] && !bench.has_said("refused"));

    let (mut bench, _) = Bench::charging(Settings::default());
    bench.profile_status = Some("Rejected");
    bench.limit(6);
    assert!(bench.has_said("refused the charging profile for 6 A"));
    bench.profile_status = Some("Accepted");
    bench.wait(5);
    assert!(bench.limits() == [6.0, 4_140.0, 6.0] && bench.can_be_steered());

    let unit = Some(RateUnit::Amps);
    let (mut bench, _) = Bench::charging(Settings { unit, ..Settings::default() });
    bench.only_unit = Some("W");
    bench.limit(6);
    assert!(bench.limits() == [6.0] && !bench.can_be_steered());
}
