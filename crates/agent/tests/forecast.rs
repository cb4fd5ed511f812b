//! The price forecast, over virtual time.
#![cfg(test)]

use std::time::Duration;

use dezent_agent::{GroupPrices, LearnerSettings, PriceForecaster, QuarterPrices, Trader};
use dezent_market::{Fill, Level, NetPower, Outcome, PeriodLength, Price, Rules, Watts};
use jiff::{Timestamp, ToSpan};

const WINDY: GroupPrices = GroupPrices { buy: Some(Price(15_000)), sell: Some(Price(12_000)) };
const CALM: GroupPrices = GroupPrices { buy: Some(Price(30_000)), sell: None };

fn time(text: &str) -> Timestamp {
    text.parse().unwrap()
}

/// In periods of a quarter hour, with the frame 1 ct inside the reserve's prices.
fn rules(price_ct: i32, refund_ct: i32) -> Rules {
    Rules {
        period: PeriodLength::new(Duration::from_secs(900)).unwrap(),
        reserve_price: Price(price_ct * 1_000),
        ceiling: Price((price_ct - 1) * 1_000),
        floor: Price((refund_ct + 1) * 1_000),
        reserve_refund: Price(refund_ct * 1_000),
        ..Rules::default()
    }
}

/// Has seen the week until `now` at 30 ct and 10 ct, with wind from 11:00 to 12:00 UTC.
fn after_a_week(now: Timestamp) -> PriceForecaster {
    let mut forecaster = PriceForecaster::default();
    for quarters in (1..=7 * 96).rev() {
        let start = now - (15 * quarters).minutes();
        let group = if start.as_second() / 3_600 % 24 == 11 { WINDY } else { CALM };
        forecaster.observe(start, None, group, &rules(30, 10));
    }
    forecaster
}

fn forecast(forecaster: &PriceForecaster, now: Timestamp, rules: Rules) -> Vec<(i32, i32)> {
    let forecast = forecaster.forecast(&QuarterPrices::of_tariff(&[(now, rules)], now));
    forecast.iter().map(|it| (it.buy.0, it.sell.0)).collect()
}

#[test]
fn at_first_it_is_the_tariffs_mean_in_each_quarter_hour() {
    let now = time("2026-01-13T21:50:30Z");
    let changes = [
        (now, rules(30, 8)),
        (time("2026-01-13T22:05Z"), rules(24, 8)),
        (time("2026-01-13T22:10Z"), rules(-3, -7)),
        (time("2026-01-13T22:30Z"), rules(22, 5)),
    ];
    let forecast = PriceForecaster::default().forecast(&QuarterPrices::of_tariff(&changes, now));
    let prices: Vec<_> = forecast.iter().map(|it| (it.buy.0, it.sell.0)).collect();
    assert_eq!(prices[..3], [(30_000, 8_000), (17_000, 3_000), (-3_000, -7_000)]);
    assert_eq!(prices[3..], [(22_000, 5_000); 97]);
    assert_eq!(forecast[0].start, time("2026-01-13T21:45Z"));
    assert_eq!(QuarterPrices::of_tariff(&[], now), []);
}

#[test]
fn the_usual_saving_carries_over_to_another_tariff() {
    let now = time("2026-06-01T00:00Z");
    let prices = forecast(&after_a_week(now), now, rules(40, 0));
    // Three quarters of the gap for a buyer, and a tenth for a seller.
    assert_eq!(prices[44..48], [(10_000, 4_000); 4]);
    // Nobody sold in the calm, but a first seller would have got the ceiling.
    assert_eq!([prices[43], prices[48]], [(40_000, 38_000); 2]);
}

#[test]
fn a_change_of_the_clocks_leaves_no_gap_and_does_not_move_the_sun() {
    for (midnight, next) in [
        ("2026-03-29T00:00+01:00", "2026-03-30T00:00+02:00"),
        ("2026-10-25T00:00+02:00", "2026-10-26T00:00+01:00"),
    ] {
        let now = time(midnight);
        let tariff = QuarterPrices::of_tariff(&[(now, rules(30, 10))], now);
        let forecast = after_a_week(now).forecast(&tariff);
        assert!(forecast.windows(2).all(|it| it[0].end == it[1].start));
        assert!(forecast[0].start == now && forecast[99].end >= time(next));
        let cheap = forecast.iter().filter(|it| it.buy == Price(15_000));
        assert_eq!(cheap.map(|it| it.start.as_second() / 3_600 % 24).collect::<Vec<_>>(), [11; 4]);
    }
}

#[test]
fn a_members_own_price_counts_before_its_groups() {
    let (start, rules) = (time("2026-06-01T12:00Z"), rules(30, 10));
    let order = Trader::new(&LearnerSettings::default(), 1).order(NetPower(400), &rules);
    let mut own = Outcome::new(order.unwrap().unwrap());
    own.add(Level::FIRST, Fill::at(Watts(100), Price(14_000)));
    let mut forecaster = PriceForecaster::default();
    forecaster.observe(start, Some(&own), WINDY, &rules);
    assert_eq!(forecast(&forecaster, start + 72.hours(), rules)[0], (26_000, 12_000));
}

#[test]
fn a_surprise_counts_once_its_quarter_hour_is_over_and_then_fades() {
    let (now, rules) = (time("2026-06-01T00:00Z"), rules(30, 10));
    let mut forecaster = after_a_week(now);
    let before = forecast(&forecaster, now, rules);
    forecaster.observe(now, None, WINDY, &rules);
    assert_eq!(forecast(&forecaster, now + 14.minutes(), rules), before);

    let after = forecast(&forecaster, now + 15.minutes(), rules);
    assert!(after[0].0 < 20_000 && after[0].0 < after[20].0 && after[90].0 > 29_000, "{after:?}");
    assert!(after.iter().all(|(buy, sell)| *buy >= 10_000 && *sell >= 10_000));
    assert_eq!(forecast(&forecaster, now + 73.hours(), rules)[0].0, 30_000);
}

#[test]
fn a_long_period_teaches_each_of_its_quarter_hours() {
    let period = PeriodLength::new(Duration::from_secs(86_400)).unwrap();
    let (start, rules) = (time("2026-06-01T00:00Z"), Rules { period, ..rules(30, 10) });
    let mut forecaster = PriceForecaster::default();
    forecaster.observe(start, None, WINDY, &rules);
    assert_eq!(forecast(&forecaster, start + 96.hours(), rules), [(15_000, 12_000); 100]);
}

#[test]
fn it_goes_on_from_its_file_and_no_number_there_or_wrong_clock_leads_outside_the_tariff() {
    let (now, rules) = (time("2026-06-01T00:00Z"), rules(30, 10));
    let mut stored = serde_json::json!(after_a_week(now));
    assert_eq!(
        serde_json::from_value::<PriceForecaster>(stored.clone()).unwrap(),
        after_a_week(now)
    );

    let usual = [[u16::MAX; 4]; 24];
    stored["savings"]["buy"] =
        serde_json::json!({ "usual": usual, "surprise": i16::MIN, "millis": 1, "sum": u64::MAX });
    stored["quarter"] = i32::MIN.into();
    let mut forecaster: PriceForecaster = serde_json::from_value(stored).unwrap();
    for clock in [now, Timestamp::UNIX_EPOCH, Timestamp::MAX, now] {
        forecaster.observe(clock, None, WINDY, &rules);
        let prices = forecast(&forecaster, clock, rules);
        assert!(
            prices.iter().flat_map(|it| [it.0, it.1]).all(|it| (10_000..=30_000).contains(&it))
        );
    }
}
