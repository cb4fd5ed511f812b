//! What time costs in which no server ran.

use dezent_market::{Level, Rules};
use dezent_tariff::{PriceHistory, Source, Tariff, TariffSettings, mean_prices};
use jiff::{SignedDuration, Timestamp};

use crate::{at, berlin, dynamic, read, rows};

const HOUR: SignedDuration = SignedDuration::from_hours(1);

/// Hours from midnight in Berlin on 13 January 2026.
fn hour(hours: i32) -> Timestamp {
    at("2026-01-13T00:00+01") + HOUR * hours
}

fn tariff(settings: &TariffSettings) -> Tariff {
    Tariff::new(settings, Rules::default(), Level::FIRST, berlin()).unwrap()
}

fn fixed(text: &str) -> Tariff {
    tariff(&toml::from_str(text).unwrap())
}

fn adopt(history: &mut PriceHistory, tariff: &Tariff, now: Timestamp) -> bool {
    history.adopt(Source::Own(tariff.definition().clone()), now, now)
}

/// At the hour `now`, the file has hourly prices from the hour `first` on.
fn give(history: &mut PriceHistory, tariff: &Tariff, now: i32, first: i32, prices: &[&str]) {
    let text = format!("start,price_ct\n{}", rows(&hour(first).to_string(), 60, prices));
    adopt(history, tariff, hour(now));
    history.learn_file(tariff.definition(), &read(&text, "").unwrap(), hour(now));
}

/// The mean price of each hour in ct, or "?".
fn prices(lineage: &[&PriceHistory], hours: std::ops::Range<i32>) -> String {
    // Through JSON, as the state directory keeps them.
    let lineage: Vec<PriceHistory> =
        serde_json::from_str(&serde_json::to_string(lineage).unwrap()).unwrap();
    let means = mean_prices(&lineage, hour(hours.start)..hour(hours.end), HOUR);
    let text = means.iter().map(|it| it.map_or("?".into(), |it| it.price.as_ct().to_string()));
    text.collect::<Vec<_>>().join(" ")
}

#[test]
fn an_edit_holds_from_its_time_and_the_first_tariff_for_all_before() {
    let mut history = PriceHistory::default();
    assert!(adopt(&mut history, &fixed("price_ct = 30"), hour(1)));
    assert!(!adopt(&mut history, &fixed("price_ct = 30"), hour(2)));
    adopt(&mut history, &fixed("price_ct = 40"), hour(2) + HOUR / 4);
    assert_eq!(prices(&[&history], 0..4), "30 30 37.5 40");

    adopt(&mut history, &fixed("price_ct = 25\nsince = '2026-01-13'"), hour(9));
    assert_eq!(prices(&[&history], -1..4), "25 25 25 25 25");
    adopt(&mut history, &fixed("price_ct = 50\nsince = '2026-01-14'"), hour(30));
    assert_eq!(prices(&[&history], 23..25), "25 50");
}

#[test]
fn last_years_windows_follow_last_years_clock() {
    let night = fixed("price_ct = 30\n[[window]]\nfrom = '22:30'\nto = '01:00'\nprice_ct = 20");
    let mut history = PriceHistory::default();
    adopt(&mut history, &night, hour(0));
    assert_eq!(prices(&[&history], -3..2), "30 25 20 20 30");
    let summer = -200 * 24;
    assert_eq!(prices(&[&history], summer - 3..summer + 2), "25 20 20 30 30");
}

#[test]
fn a_gap_has_the_fallback_only_once_the_file_was_read_after_it() {
    let (tariff, mut history) = (tariff(&dynamic("")), PriceHistory::default());
    give(&mut history, &tariff, 2, 0, &["1", "", "2", "", "3"]);
    assert_eq!(prices(&[&history], -1..6), "30 16 30 17 ? 18 ?");
    give(&mut history, &tariff, 6, 7, &["4", "5"]);
    assert_eq!(prices(&[&history], -1..8), "30 16 30 17 30 18 30 ? 19");
}

#[test]
fn prices_stand_wherever_a_newer_file_has_none() {
    let (tariff, mut history) = (tariff(&dynamic("")), PriceHistory::default());
    give(&mut history, &tariff, 0, 0, &["1", "2", "3"]);
    give(&mut history, &tariff, 0, 3, &["4", "5"]);
    give(&mut history, &tariff, 0, -2, &["6", "7"]);
    give(&mut history, &tariff, 0, 0, &["8", "n/a", "9"]);
    assert_eq!(prices(&[&history], -2..5), "21 22 23 17 24 19 20");
    assert_eq!(history.file_prices(hour(0)).unbroken_until(hour(0)), Some(hour(5)));
}

#[test]
fn another_zones_file_only_fills_the_gaps_of_earlier_time() {
    let mut history = PriceHistory::default();
    give(&mut history, &tariff(&dynamic("rows = 'DK1'")), 0, 0, &["1", "", "1", "1"]);
    give(&mut history, &tariff(&dynamic("rows = 'DK2'")), 3, 0, &["2"; 4]);
    assert_eq!(prices(&[&history], 0..4), "16 17 16 17");
}

#[test]
fn a_stale_copy_does_not_take_a_correction_back() {
    let (tariff, mut state) = (tariff(&dynamic("")), PriceHistory::default());
    give(&mut state, &tariff, 5, 0, &["1", "1"]);
    let mut ledger = state.clone();
    give(&mut ledger, &tariff, 6, 0, &["2", "2"]);
    let corrected = ledger.clone();
    ledger.merge(&state, hour(7));
    state.merge(&corrected, hour(7));
    assert_eq!([&ledger, &state], [&corrected; 2]);
}

#[test]
fn a_child_knows_what_it_was_told_unless_its_top_is_at_hand() {
    let mut steady = PriceHistory::default();
    steady.learn_terms(&fixed("price_ct = 33").first_terms(hour(0)), hour(0));
    assert_eq!(prices(&[&steady], -1..2), "33 33 33");

    let (mut tariff, mut top) = (tariff(&dynamic("")), PriceHistory::default());
    give(&mut top, &tariff, 0, -1, &["1", "2", "3"]);
    tariff.handle_prices(top.file_prices(hour(0)));
    let (terms, mut child) = (tariff.first_terms(hour(0)), PriceHistory::default());
    assert!(child.learn_terms(&terms, hour(0)));
    assert!(!child.learn_terms(&terms, hour(0) + HOUR / 2));
    assert_eq!(prices(&[&child], -1..3), "? 17 18 ?");
    assert_eq!(prices(&[&child, &top], -1..3), "16 17 18 ?");

    let mut copy = dynamic("");
    copy.since = Some(jiff::civil::date(2026, 1, 1));
    give(&mut child, &self::tariff(&copy), 9, -2, &["5", "1"]);
    assert_eq!(prices(&[&child], -2..3), "20 16 17 18 30");
}

#[test]
fn announced_prices_come_back_from_the_terms_alone() {
    let (mut tariff, mut lost) = (tariff(&dynamic("")), PriceHistory::default());
    give(&mut lost, &tariff, 0, 0, &["1", "2", "", "3"]);
    tariff.handle_prices(lost.file_prices(hour(0)));
    let mut history = PriceHistory::default();
    history.recall(&tariff.prices_behind(&tariff.first_terms(hour(0)), hour(1)));
    assert_eq!(history.file_prices(hour(1)), lost.file_prices(hour(1)));
}

#[test]
fn a_change_reaches_back_to_its_day_only_when_it_is_new() {
    let change = |day: &str, ct: i32| format!("[[change]]\nsince = {day}\nprice_ct = {ct}\n");
    let mut history = PriceHistory::default();
    adopt(&mut history, &fixed("price_ct = 30"), hour(-48));
    adopt(&mut history, &fixed(&format!("price_ct = 31\n{}", change("2026-01-13", 40))), hour(1));
    assert_eq!(prices(&[&history], -1..2), "30 40 40");

    let both = format!("price_ct = 31\n{}{}", change("2026-01-13", 40), change("2026-01-14", 50));
    adopt(&mut history, &fixed(&format!("{both}[[window]]\nto = '01:00'\nprice_ct = 9")), hour(2));
    assert_eq!(prices(&[&history], -1..2), "30 40 40");
    assert_eq!(prices(&[&history], 23..26), "40 9 50");
}

#[test]
fn ending_a_window_in_the_future_leaves_the_past_alone() {
    let window = "[[window]]\nsince = 2026-01-01\nto = '01:00'\nprice_ct = 9\n";
    let mut history = PriceHistory::default();
    adopt(&mut history, &fixed(&format!("price_ct = 30\n{window}")), hour(0));
    adopt(&mut history, &fixed(&format!("price_ct = 40\n{window}")), hour(2));
    adopt(&mut history, &fixed(&format!("price_ct = 40\n{window}last_day = 2026-01-13")), hour(3));
    assert_eq!(prices(&[&history], 0..3), "9 30 40");
    assert_eq!(prices(&[&history], 24..25), "40");
}
