//! Price files in the layouts of their sources. The prices are made up.

use dezent_market::Price;
use jiff::SignedDuration;

use crate::{at, read, rows};

/// Every file here says: 8.512 ct from midnight in Berlin on 13 January 2026, then −0.305 ct.
fn is_the_sample(text: &str, keys: &str, minutes: i64) {
    let series = read(text, keys).unwrap_or_else(|error| panic!("{error}\n{text}"));
    let found: Vec<_> = series.intervals().iter().map(|i| (i.start, i.end, i.price)).collect();
    let edge = |n: i64| at("2026-01-13T00:00+01") + SignedDuration::from_mins(minutes * n);
    assert_eq!(
        found,
        [(edge(0), edge(1), Price(8_512)), (edge(1), edge(2), Price(-305))],
        "{text}"
    );
}

fn is_refused(text: &str, keys: &str, causes: &[&str]) {
    let message = read(text, keys).unwrap_err().to_string();
    for cause in causes.iter().chain(&["prices.csv"]) {
        assert!(message.contains(cause), "{cause:?} is not named in: {message}");
    }
    assert!(!message.contains("`--"), "a flag of another command is named in: {message}");
}

#[test]
fn the_same_prices_in_any_unit_are_the_same_tariff() {
    for (unit, prices) in [
        ("EUR/MWh", ["85.12", "-3.05"]),
        ("ct/kWh", ["8.512", "-0.305"]),
        ("€/kWh", ["0.08512", "-3.05e-3"]),
        ("EUR/MWh", ["€ 85.12", "(€3.05)"]),
        ("EUR/MWh", ["85.12 EUR/MWh", "–3.05\u{a0}€"]),
        ("öre per kWh", ["8.5120004", "−0.3045"]),
    ] {
        let rows = rows("2026-01-13T00:00+01", 60, prices);
        is_the_sample(&format!("time,price [{unit}]\n{rows}"), "", 60);
        is_the_sample(&rows, &format!("unit = '{unit}'"), 60);
    }
}

#[test]
fn an_hourly_day_and_a_quarter_hourly_day_each_have_96_prices() {
    let hourly = rows("2025-09-30T00:00+02", 60, 0..24);
    let quarterly = rows("2025-10-01T00:00+02", 15, 100..196);
    let series = read(&format!("start,price_ct\n{hourly}{quarterly}"), "").unwrap();
    let quarter = |n: i64| at("2025-09-30T00:00+02") + SignedDuration::from_mins(15 * n);
    let found: Vec<_> = (0..=192).map(|n| series.at(quarter(n))).collect();
    let expected = (0..96).map(|n| n / 4).chain(100..196).map(|ct| Some(Price(ct * 1_000)));
    assert_eq!(found, expected.chain([None]).collect::<Vec<_>>());
}

#[test]
fn days_with_a_clock_change_have_23_and_25_hours() {
    for (start, hours) in [("2026-03-29T00:00+01", 23), ("2026-10-25T00:00+02", 25)] {
        let series = read(&format!("start,price_ct\n{}", rows(start, 60, 0..hours)), "").unwrap();
        for hour in 0..hours {
            let instant = at(start) + SignedDuration::from_hours(hour.into());
            assert_eq!(series.at(instant), Some(Price(hour * 1_000)));
        }
    }
}

#[test]
fn reads_entso_e() {
    let older = "\"MTU (CET/CEST)\",\"Day-ahead Price [EUR/MWh]\",\"Currency\",\"BZN|DE-LU\"\n\
        \"13.01.2026 00:00 - 13.01.2026 01:00\",\"85.12\",\"EUR\"\n\
        \"13.01.2026 01:00 - 13.01.2026 02:00\",\"-3.05\",\"EUR\"\n\
        \"13.01.2026 02:00 - 13.01.2026 03:00\",\"-\",\"\"\n";
    is_the_sample(older, "", 60);
    let newer = "MTU (UTC),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Price (EUR/MWh)\n\
        12/01/2026 23:00:00 - 12/01/2026 23:15:00,BZN|DE-LU,Sequence Sequence 1,85.12,\n\
        12/01/2026 23:00:00 - 12/01/2026 23:15:00,BZN|DE-LU,Sequence Sequence 2,70,\n\
        12/01/2026 23:15:00 - 12/01/2026 23:30:00,BZN|DE-LU,Sequence Sequence 1,-3.05,\n";
    is_refused(newer, "", &["`date_order`"]);
    is_the_sample(newer, "date_order = 'dmy'", 15);
}

#[test]
fn reads_smard() {
    let text = "Datum von;Datum bis;Deutschland/Luxemburg [€/MWh];Belgien [€/MWh]\r\n\
        13.01.2026 00:00;13.01.2026 00:15;85,12;1.001,00\r\n\
        13.01.2026 00:15;13.01.2026 00:30;-3,05;-\r\n";
    is_refused(text, "", &["`column`", "Belgien"]);
    is_the_sample(text, "column = 'deutschland'", 15);
    assert_eq!(read(text, "column = 'Belgien'").unwrap().intervals()[0].price, Price(100_100));
    let older = "Datum;Anfang;Ende;Deutschland/Luxemburg [€/MWh]\n\
        13.01.2026;00:00;01:00;85,12\n13.01.2026;01:00;02:00;-3,05\n";
    is_the_sample(older, "", 60);
}

#[test]
fn reads_nord_pool_by_its_own_clock() {
    let text = "Delivery Start (CET);Delivery End (CET);FI Price (EUR)\n\
        13.01.2026 00:00:00;13.01.2026 00:15:00;85.12\n\
        13.01.2026 00:15:00;13.01.2026 00:30:00;-3.05\n";
    is_refused(text, "", &["`unit`", "FI Price"]);
    let settings = crate::dynamic("unit = 'EUR/MWh'").file.unwrap();
    let helsinki = jiff::tz::TimeZone::get("Europe/Helsinki").unwrap();
    let series = dezent_tariff::parse_prices(text, &settings, &helsinki).unwrap();
    assert_eq!(series.at(at("2026-01-13T01:00+02")), Some(Price(8_512)));
}

#[test]
fn reads_the_json_of_price_services() {
    let awattar = r#"{"object": "list", "data": [
        {"start_timestamp": 1768258800000, "end_timestamp": 1768262400000,
         "marketprice": 85.12, "unit": "Eur/MWh"},
        {"start_timestamp": 1768262400000, "end_timestamp": 1768266000000,
         "marketprice": -3.05, "unit": "Eur/MWh"}]}"#;
    is_the_sample(awattar, "", 60);
    let lists = r#"{"unix_seconds": [1768258800, 1768259700], "price": [85.12, -3.05],
        "unit": "EUR / MWh"}"#;
    is_the_sample(lists, "", 15);
    let areas = r#"{"records": [
        {"TimeUTC": "2026-01-12T23:15:00", "PriceArea": "DK1", "DayAheadPriceEUR": -3.05},
        {"TimeUTC": "2026-01-12T23:15:00", "PriceArea": "DK2", "DayAheadPriceEUR": 1},
        {"TimeUTC": "2026-01-12T23:00:00", "PriceArea": "DK1", "DayAheadPriceEUR": 85.12}]}"#;
    is_refused(areas, "unit = 'EUR/MWh'", &["`rows`"]);
    is_the_sample(areas, "unit = 'EUR/MWh'\nrows = 'DK1'", 15);
}

#[test]
fn reads_numbered_hours_titles_and_a_line_of_units() {
    is_the_sample("Date;Hour;Price EUR/MWh\n2026-01-13;1;85,12\n2026-01-13;2;-3,05\n", "", 60);
    is_the_sample("Start;EUR/MWh\n46035;85,12\n46035,041667;-3,05\n", "", 60);
    let body = rows("2026-01-13T00:00+01", 60, ["85.12", "-3.05"]);
    is_the_sample(&format!("Prices in EUR/MWh\n\nstart,price\n{body}Mean,41.04\n"), "", 60);
    is_the_sample(&format!("Date,Auction\n,Price (EUR/MWh)\n{body}{body}"), "", 60);
}

#[test]
fn a_missing_price_is_a_gap_and_never_zero() {
    let body = rows("2026-01-13T00:00+01", 60, ["1", "", "n/e", "0", "2"]);
    let series = read(&format!("start,price_ct\n{body}"), "").unwrap();
    let prices = [0, 1, 2, 3].map(|hour| series.at(at(&format!("2026-01-13T0{hour}:30+01"))));
    assert_eq!(prices, [Some(Price(1_000)), None, None, Some(Price(0))]);
}

#[test]
fn a_price_never_reaches_over_a_row_without_one() {
    let body = rows("2026-01-13T00:00+01", 60, ["1", "", "2", "", "3"]);
    let series = read(&format!("start,price_ct\n{body}"), "").unwrap();
    let hours = series.intervals().iter().map(|it| it.end.duration_since(it.start).as_hours());
    assert_eq!(hours.collect::<Vec<_>>(), [1; 3]);

    let spring =
        ["01:00,1", "02:00,-", "03:00,2", "04:00,3"].map(|row| format!("2026-03-29 {row}\n"));
    let series = read(&format!("start,price_ct\n{}", spring.concat()), "").unwrap();
    assert_eq!(series.unbroken_until(at("2026-03-29T01:00+01")), Some(at("2026-03-29T05:00+02")));
}

#[test]
fn bad_files_are_refused_with_their_line() {
    let with =
        |prices: [&str; 3]| format!("start,price_ct\n\n{}", rows("2026-01-13T00:00Z", 60, prices));
    is_refused(&with(["1", "2", "soon"]), "", &["line 5", "soon"]);
    is_refused(&with(["ca. 1", "2", "3"]), "", &["line 3", "ca. 1"]);
    is_refused(&with(["1", "99999", "3"]), "", &["line 4", "`unit`"]);
    is_refused(&with(["1,5", "2,5", "3,5"]), "", &["line 3", "decimal comma"]);
    is_refused(&with(["1.234", "2.345", "3.456"]), "unit = 'CZK/MWh'", &["`decimal`"]);
    assert!(read(&with(["1.234", "2.345", "3.456"]), "").is_ok());
    is_refused(&(with(["1", "2", "3"]) + "2026-02-30T00:00:00,4\n"), "", &["line 6"]);
    is_refused("start,price_ct\n2026-03-29 01:00,1\n2026-03-29 02:00,0\n", "", &["`timezone`"]);
    is_refused("{\0}\0", "", &["UTF-8"]);
    is_refused("", "", &["empty"]);
    is_refused("<html>502 Bad Gateway</html>", "", &["web page"]);
    is_refused("{\"data\": [{\"start", "", &["JSON"]);
    is_refused("{\"data\": []}", "", &["no list"]);
    is_refused("start,price_ct\n", "", &["no row"]);
}

#[test]
fn reads_a_spreadsheets_counts_of_days() {
    for name in ["Datum", "MTU"] {
        is_the_sample(&format!("{name};EUR/MWh\n46035;85,12\n46035,04167;-3,05\n"), "", 60);
    }
    let from_noon = read("Date,EUR/MWh\n46035.5,85.12\n46035.541667,-3.05\n", "").unwrap();
    assert_eq!(from_noon.at(at("2026-01-13T12:00+01")), Some(Price(8_512)));
}

#[test]
fn one_of_entso_es_areas_has_only_its_first_auction() {
    let text = "MTU (UTC),Area,Sequence,Day-ahead Price (EUR/MWh)\n\
        2026-01-12 23:00 - 2026-01-12 23:15,BZN|DE-LU,Sequence Sequence 1,85.12\n\
        2026-01-12 23:00 - 2026-01-12 23:15,BZN|DE-LU,Sequence Sequence 2,70\n\
        2026-01-12 23:00 - 2026-01-12 23:15,BZN|FR,Without Sequence,60\n\
        2026-01-12 23:15 - 2026-01-12 23:30,BZN|DE-LU,Sequence Sequence 1,-3.05\n";
    for area in ["BZN|DE-LU", "de-lu"] {
        is_the_sample(text, &format!("rows = '{area}'"), 15);
    }
}

#[test]
fn smard_dates_the_end_that_the_clocks_skip_a_day_early() {
    let text = "Datum von;Datum bis;Preis [€/MWh]\n28.03.2027 01:00;27.03.2027 02:00;52,20\n\
        28.03.2027 03:00;28.03.2027 04:00;53,30\n";
    let series = read(text, "").unwrap();
    let ends: Vec<_> = series.intervals().iter().map(|it| it.end).collect();
    assert_eq!(ends, [at("2027-03-28T01:00Z"), at("2027-03-28T02:00Z")]);
    is_refused(&text.replace(".03.", ".04."), "", &["line 2", "does not end after it starts"]);
}
