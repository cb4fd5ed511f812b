//! Prices that cannot be right, and extreme ones that are.

use dezent_tariff::{Currency, PriceBounds, TariffSettings, parse_prices};

use crate::{berlin, dynamic, rows};

fn bounds(currency: &str, keys: &str) -> PriceBounds {
    PriceBounds::new(Currency::labelled(currency), toml::from_str(keys).unwrap())
}

/// Why a file is bad, or "good".
fn verdict(bounds: PriceBounds, header: &str, prices: &str, keys: &str) -> String {
    let mut file = dynamic(keys).file.unwrap();
    file.bounds = Some(bounds);
    let text = format!("start,{header}\n{}", rows("2026-01-13T00:00Z", 60, prices.split(' ')));
    parse_prices(&text, &file, &berlin()).map_or_else(|error| error.to_string(), |_| "good".into())
}

#[test]
fn real_extremes_are_good() {
    for (currency, header, prices, keys) in [
        ("EUR", "FR Price (EUR/MWh)", "-500 4000 4000 4000", ""),
        ("€", "FR Price", "936.28 871 700 650", "unit = 'EUR/MWh'"),
        ("EUR", "NO4 EUR/MWh", "0.01 0.02 0.5 0.07", ""),
        ("EUR", "NO4 Price (EUR)", "0.01 0 -0.5 0.07", "unit = 'EUR/MWh'"),
        ("EUR", "price", "0.085 0.09 0.4 0.1", "unit = 'EUR/kWh'"),
        ("SEK", "öre/kWh", "-70 850 4400 2", ""),
        ("NOK", "NOK_per_kWh", "13.16 0.00123 -0.7 1.1", ""),
        ("kr.", "DayAheadPriceDKK", "6982.123456 -3277.39 30 1", "unit = 'DKK/MWh'"),
        ("HUF", "HUF/MWh", "41000 38000 -20000 95000", ""),
        ("Taler", "price_ct", "900 800 700 -900", ""),
    ] {
        assert_eq!(verdict(bounds(currency, ""), header, prices, keys), "good", "{header}");
    }
}

#[test]
fn placeholders_wrong_units_and_other_currencies_are_bad() {
    for (currency, header, prices, keys, cause) in [
        ("EUR", "EUR/MWh", "80 -9999 70", "", "line 3: \"-9999\" is -999.9 ct/kWh"),
        ("EUR", "EUR/MWh", "80 9999.99", "", "highest_ct"),
        ("HUF", "HUF/MWh", "41000 -9999", "", "missing price"),
        ("HUF", "HUF/MWh", "41000 99999", "", "the limit"),
        ("EUR", "price", "60 61 89 70", "unit = 'EUR/kWh'", "6000 ct/kWh"),
        ("NOK", "price", "30 31 35 40", "unit = 'NOK/kWh'", "seems wrong"),
        ("EUR", "price", "60 61 89 70", "unit = 'ct/kWh'", "seems wrong"),
        ("EUR", "price", "0.08 0.09 0.1 0.1", "unit = 'EUR/MWh'", "seems wrong"),
        ("EUR", "price", "0.08 0.09 0.1 0.1", "unit = 'ct/kWh'", "seems wrong"),
        ("EUR", "EUR/MWh", "0.08512 0.0913 0 0.1007", "", "seems wrong"),
        ("EUR", "EUR/MWh", "20 30", "unit = 'ct/kWh'", "file is in EUR/MWh"),
        ("SEK", "EUR/MWh", "80 70", "", "in EUR, but the config's currency is SEK"),
        ("SEK", "price", "80 70", "unit = 'EUR/MWh'", "in EUR"),
        ("DKK", "DayAheadPriceEUR", "80 70", "unit = 'DKK/MWh'", "in EUR"),
        ("SEK", "price,currency", "80,NOK 70,NOK", "unit = 'kr/MWh'", "in NOK"),
        ("EUR", "öre/kWh", "80 70", "", "in ÖRE"),
    ] {
        let message = verdict(bounds(currency, ""), header, prices, keys);
        assert!(message.contains(cause), "{header}, {prices}: {message}");
    }
}

#[test]
fn the_operator_can_widen_the_bounds_and_vouch_for_the_unit() {
    let wide = || bounds("EUR", "lowest_ct = -1000\nhighest_ct = 1000");
    assert_eq!(verdict(wide(), "EUR/MWh", "-9999 9999", ""), "good");
    assert!(verdict(wide(), "EUR/MWh", "80 10001", "").contains("to 1000 ct"));
    let vouched = "unit = 'ct/kWh'\ntrust_unit = true";
    assert_eq!(verdict(bounds("SEK", ""), "EUR/MWh", "80 70", vouched), "good");
}

#[test]
fn a_slip_in_the_config_is_refused() {
    for (currency, widened, text, cause) in [
        ("EUR", "", "price_ct = 300", "no likely price"),
        ("EUR", "", "price_ct = 0.30\nrefund_ct = 0", "hundredths"),
        ("EUR", "", "price_ct = 30\nrefund_ct = 0.08", "hundredths"),
        ("EUR", "", "[[window]]\nprice_ct = 2200", "window]] number 1"),
        ("EUR", "", "[file]\npath = 'p'\nprice_margin_ct = 1500", "[tariff.file]"),
        ("SEK", "", "price_ct = 2.5", "hundredths"),
        ("SEK", "", "price_ct = 300\nrefund_ct = 0", "good"),
        ("HUF", "", "price_ct = 7010\nrefund_ct = 500", "good"),
        ("EUR", "highest_ct = 400", "price_ct = 300", "good"),
        ("EUR", "lowest_ct = 0", "price_ct = 0.30", "good"),
    ] {
        let settings: TariffSettings = toml::from_str(text).unwrap();
        let checked = bounds(currency, widened).check(None, Some(&settings));
        let message = checked.map_or_else(|error| error.to_string(), |()| "good".into());
        assert!(message.contains(cause), "{text}: {message}");
    }
}
