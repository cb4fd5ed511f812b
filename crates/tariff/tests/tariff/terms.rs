//! What a tree is told, and when.

use dezent_group::Terms;
use dezent_market::{Level, Period, PeriodLength, Rules};
use dezent_tariff::{Tariff, TariffSettings};
use jiff::SignedDuration;

use crate::{at, berlin, dynamic, read, rows};

const NIGHT: &str = "price_ct = 30\nrefund_ct = 8\n\
    [[window]]\nfrom = '22:00'\nto = '02:30'\nprice_ct = 20\n";

fn tariff(settings: &TariffSettings) -> Tariff {
    Tariff::new(settings, Rules::default(), Level::new(3).unwrap(), berlin()).unwrap()
}

/// The reserve's price and refund in ct.
fn prices(terms: &Terms, time: &str) -> (f64, f64) {
    let rules = terms.rules_at(Period::containing(at(time), PeriodLength::HALF_SECOND));
    rules.check(terms.top_level).unwrap();
    (rules.reserve_price.as_ct(), rules.reserve_refund.as_ct())
}

fn give(tariff: &mut Tariff, start: &str, minutes: i64, prices: &[i32]) {
    let text = format!("start,price_ct\n{}", rows(start, minutes, prices));
    tariff.handle_prices(read(&text, "").unwrap());
}

#[test]
fn without_settings_the_rules_stand_for_ever() {
    let tariff = tariff(&TariffSettings::default());
    let terms = tariff.first_terms(at("2026-01-13T12:00Z"));
    assert_eq!(terms, Terms::constant(Level::new(3).unwrap(), Rules::default()));
    assert_eq!(tariff.next_terms(at("2027-01-01T00:00Z"), &terms), None);
}

#[test]
fn a_window_follows_the_wall_clock_across_both_changes() {
    let tariff = tariff(&toml::from_str(NIGHT).unwrap());
    let spring = tariff.first_terms(at("2026-03-28T12:00Z"));
    let autumn = tariff.first_terms(at("2026-10-24T12:00Z"));
    for (terms, time, price) in [
        (&spring, "2026-03-28T21:59:59.9+01", 30.0),
        (&spring, "2026-03-28T22:00+01", 20.0),
        (&spring, "2026-03-29T01:59:59+01", 20.0),
        (&spring, "2026-03-29T03:00+02", 30.0),
        (&spring, "2026-03-29T22:00+02", 20.0),
        (&autumn, "2026-10-25T02:29+02", 20.0),
        (&autumn, "2026-10-25T02:30+02", 30.0),
        (&autumn, "2026-10-25T02:00+01", 20.0),
        (&autumn, "2026-10-25T02:30+01", 30.0),
        (&autumn, "2026-10-25T21:30+01", 30.0),
    ] {
        assert_eq!(prices(terms, time), (price, 8.0), "{time}");
    }
}

#[test]
fn a_window_over_midnight_belongs_to_the_day_it_begins_on() {
    let tariff = tariff(&toml::from_str(&format!("{NIGHT}days = ['fri']\nmonths = [1]")).unwrap());
    let terms = tariff.first_terms(at("2026-01-29T12:00Z"));
    let times = ["01-30T01:00", "01-30T23:00", "01-31T01:00", "01-31T23:00", "02-06T23:00"];
    let found = times.map(|time| prices(&terms, &format!("2026-{time}+01")).0);
    assert_eq!(found, [30.0, 20.0, 20.0, 30.0, 30.0]);
}

#[test]
fn a_file_that_ends_gives_the_fallback_to_whoever_has_the_terms() {
    let mut tariff = tariff(&dynamic("refund_margin_ct = 1"));
    let now = "2026-01-13T00:10Z";
    give(&mut tariff, "2026-01-13T00:00Z", 60, &[10, -40]);
    let terms = tariff.first_terms(at(now));
    assert_eq!(prices(&terms, now), (25.0, 9.0));
    assert_eq!(prices(&terms, "2026-01-13T01:59:59.9Z"), (-25.0, -41.0));
    assert_eq!(prices(&terms, "2026-01-13T02:00Z"), (30.0, 8.0));
    assert_eq!(prices(&terms, "2030-01-01T00:00Z"), (30.0, 8.0));
    assert_eq!(tariff.priced_until(at(now)), Some(at("2026-01-13T02:00Z")));
    assert_eq!(tariff.priced_until(at("2026-01-13T02:00Z")), None);
}

#[test]
fn a_fixed_refund_stays_below_a_falling_price() {
    let mut tariff = tariff(&dynamic(""));
    give(&mut tariff, "2026-01-13T00:00Z", 60, &[10, -40]);
    let terms = tariff.first_terms(at("2026-01-13T00:00Z"));
    assert_eq!(prices(&terms, "2026-01-13T00:30Z"), (25.0, 8.0));
    assert_eq!(prices(&terms, "2026-01-13T01:30Z"), (-25.0, -25.001));
}

#[test]
fn a_new_file_changes_nothing_within_the_notice() {
    let mut tariff = tariff(&dynamic(""));
    give(&mut tariff, "2026-01-13T00:00Z", 15, &[1, 2, 3]);
    let old = tariff.first_terms(at("2026-01-13T00:00Z"));
    let now = "2026-01-13T00:14:30Z";
    assert_eq!(tariff.next_terms(at(now), &old), None);

    give(&mut tariff, "2026-01-13T00:00Z", 15, &[5, 6, 7]);
    let new = tariff.next_terms(at(now), &old).unwrap();
    let times = ["14:30", "15:00", "15:30.5", "15:31", "30:00"];
    let found = times.map(|time| prices(&new, &format!("2026-01-13T00:{time}Z")).0);
    assert_eq!(found, [16.0, 17.0, 17.0, 21.0, 22.0]);
    assert_eq!(tariff.next_terms(at("2026-01-13T00:14:35Z"), &new), None);
}

#[test]
fn a_long_file_is_handed_down_in_parts_that_fit() {
    for minutes in [15, 1] {
        let mut tariff = tariff(&dynamic(""));
        let (start, all): (_, Vec<i32>) =
            ("2026-01-13T00:00Z", (0..8_000).map(|n| n % 7).collect());
        give(&mut tariff, start, minutes, &all);
        let (mut terms, mut issued) = (tariff.first_terms(at(start)), 0);
        for hour in 0..120 {
            let now = at(start) + SignedDuration::from_hours(hour);
            if let Some(next) = tariff.next_terms(now, &terms) {
                (terms, issued) = (next, issued + 1);
            }
            assert!(terms.changes.len() <= Terms::MAX_CHANGES);
            assert!(terms.changes.is_sorted_by(|a, b| a.from < b.from));
            let expected = all[(hour * 60 / minutes) as usize] + 15;
            assert_eq!(prices(&terms, &now.to_string()).0, f64::from(expected));
            assert_eq!(prices(&terms, "2030-01-01T00:00Z"), (30.0, 8.0));
        }
        assert!(minutes == 1 || issued == 4, "terms went down {issued} times in five days");
    }
}

#[test]
fn settings_that_cannot_work_are_refused() {
    let file = "[file]\npath = 'p'\nprice_margin_ct = 1";
    for (text, cause) in [
        ("price_ct = 3", "must lie below"),
        ("[[window]]\nfrom = '22:00'", "neither"),
        ("[[window]]\nrefund_ct = 25", "window]] number 1"),
        ("[[window]]\nprice_ct = 9\nmonths = [13]", "1 to 12"),
        ("[[window]]\nprice_ct = 9\ndays = []", "empty"),
        ("[[window]]\nprice_ct = 9\nsince = 2027-01-02\nlast_day = 2027-01-01", "swap them"),
        ("[[change]]\nsince = 2027-01-01", "sets no price"),
        ("[[change]]\nsince = 2027-01-01\nprice_ct = 3", "change]] of 2027-01-01: the refund"),
        ("[[change]]\nsince = 2027-01-01\nprice_margin_ct = 3", "needs a [tariff.file]"),
        (&"[[change]]\nsince = 2027-01-01\nprice_ct = 30\n".repeat(2), "make them one"),
        ("window = [{ price_ct = 9 }]\nchange = [{ since = 2027-01-01, refund_ct = 9 }]", "under"),
        ("notice = '2d'", "too long"),
        (file, "needs price_ct and refund_ct"),
        (&format!("price_ct = 9\nrefund_ct = 1\n{file}\nrefund_margin_ct = -1"), "add up"),
    ] {
        let settings = toml::from_str(text).unwrap();
        let error = Tariff::new(&settings, Rules::default(), Level::FIRST, berlin()).unwrap_err();
        assert!(error.to_string().contains(cause), "{text}: {error}");
    }
    for text in ["prize_ct = 3", "[[window]]\nfrom = '25:00'", &format!("{file}\nunit = 'kWh'")] {
        assert!(toml::from_str::<TariffSettings>(text).is_err(), "{text}");
    }
}

#[test]
fn a_change_is_announced_for_its_midnight_and_keeps_what_it_does_not_set() {
    let later = "[[change]]\nsince = '2027-01-03'\nrefund_ct = 5\n";
    let text = format!(
        "{NIGHT}last_day = 2026-12-31\n{later}[[change]]\nsince = 2027-01-01\nprice_ct = 35"
    );
    let tariff = tariff(&toml::from_str(&text).unwrap());
    let old = tariff.first_terms(at("2026-10-01T00:00Z"));
    let terms = tariff.next_terms(at("2026-12-20T00:00Z"), &old).unwrap();
    for (time, expected) in [
        ("2026-12-31T21:59+01", (30.0, 8.0)),
        ("2027-01-01T02:29+01", (20.0, 8.0)),
        ("2027-01-01T23:00+01", (35.0, 8.0)),
        ("2027-01-02T23:59:59.9+01", (35.0, 8.0)),
        ("2027-01-03T00:00+01", (35.0, 5.0)),
        ("2028-01-01T00:00+01", (35.0, 5.0)),
    ] {
        assert_eq!(prices(&terms, time), expected, "{time}");
    }
}

#[test]
fn a_files_margins_change_on_a_date() {
    let change = "[[change]]\nsince = 2026-01-14\nprice_margin_ct = 20\nrefund_margin_ct = 1";
    let mut tariff = tariff(&dynamic(change));
    give(&mut tariff, "2026-01-13T23:00+01", 60, &[10, 10]);
    let now = at("2026-01-13T23:00+01");
    let terms = tariff.first_terms(now);
    assert_eq!(prices(&terms, "2026-01-13T23:59+01"), (25.0, 8.0));
    assert_eq!(prices(&terms, "2026-01-14T00:00+01"), (30.0, 9.0));
    let behind = tariff.prices_behind(&terms, now);
    assert_eq!(behind.at(at("2026-01-14T00:30+01")).unwrap().as_ct(), 10.0);
    let mean = tariff.mean_rules(&(now..at("2026-01-14T03:00+01")));
    assert_eq!((mean.reserve_price.as_ct(), mean.reserve_refund.as_ct()), (28.75, 8.25));
}
