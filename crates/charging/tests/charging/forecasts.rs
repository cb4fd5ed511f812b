use dezent_charging::{Forecast, Forecaster, Rhythm, Slots, TimeSpan};
use dezent_market::NetPower;
use jiff::tz::TimeZone;

use crate::{HOUR, START, hourly};

/// From the `days` before [`START`], with the watts for each day and hour.
fn after(days: i64, rhythm: Rhythm, watts: impl Fn(i64, i64) -> i64) -> Forecaster {
    let mut forecaster = Forecaster::new(TimeZone::UTC, rhythm);
    forecaster.learn((-24 * days..0).map(|hour| {
        let window = TimeSpan { start: START + hour * HOUR, end: START + (hour + 1) * HOUR };
        (window, NetPower(watts(hour.div_euclid(24), hour.rem_euclid(24))))
    }));
    forecaster
}

fn monday(forecaster: &Forecaster) -> Forecast {
    forecaster.forecast(START, hourly(), 24).unwrap()
}

#[test]
fn confidence_grows_with_more_days_and_falls_with_unlike_or_old_ones() {
    let sun = |_, hour| if hour == 12 { 5_000 } else { 0 };
    let steady = monday(&after(14, Rhythm::Daily, sun));
    assert_eq!((steady.powers[11], steady.powers[12]), (NetPower(0), NetPower(5_000)));
    assert_eq!(steady.confidence, 0.933);
    assert_eq!(monday(&after(1, Rhythm::Daily, sun)).confidence, 0.5);
    let fickle = after(14, Rhythm::Daily, |day, hour| sun(day, hour) * day.rem_euclid(2));
    assert!(monday(&fickle).confidence < 0.5);
    let a_week_on = after(14, Rhythm::Daily, sun).forecast(START + 168 * HOUR, hourly(), 1);
    assert_eq!(a_week_on.unwrap().confidence, 0.467);
    assert_eq!(after(0, Rhythm::Daily, sun).forecast(START, hourly(), 24), None);
}

#[test]
fn a_consumers_monday_is_like_its_working_days() {
    let office = |day: i64, _| if day.rem_euclid(7) < 5 { 10_000 } else { 0 };
    assert!(monday(&after(14, Rhythm::Weekly, office)).powers[9] > NetPower(8_500));
    assert!(monday(&after(14, Rhythm::Daily, office)).powers[9] < NetPower(6_000));
}

#[test]
fn a_surprise_counts_now_and_fades() {
    let mut forecaster = after(14, Rhythm::Daily, |_, _| 1_000);
    forecaster.observe(START, NetPower(3_000));
    let powers = monday(&forecaster).powers;
    assert!(powers[0] > NetPower(2_600) && powers[1] < NetPower(1_700), "{powers:?}");
    assert_eq!(powers[12], NetPower(1_000));
}

#[test]
fn habits_keep_their_time_of_day_across_a_clock_change_and_a_restart() {
    let zone = TimeZone::get("Europe/Berlin").unwrap();
    let at = |text| dezent_base::parse_time(text, &zone).unwrap().as_millisecond();
    let mut before = Forecaster::new(zone.clone(), Rhythm::Daily);
    let hours = (0..24).map(|hour| {
        let start = at("2026-03-28") + hour * HOUR;
        (TimeSpan { start, end: start + HOUR }, NetPower(hour))
    });
    before.learn(hours);
    let mut forecaster = Forecaster::new(zone.clone(), Rhythm::Daily);
    forecaster.recall(&before.history());
    let seven = Slots::from(at("2026-03-29T07:00"), "1h".parse().unwrap());
    assert_eq!(forecaster.forecast(at("2026-03-29"), seven, 1).unwrap().powers, [NetPower(7)]);
}
