//! Tariffs from their settings and price files to terms.
#![cfg(test)]

mod bounds;
mod files;
mod history;
mod terms;

use dezent_tariff::{PriceSeries, TariffSettings, parse_prices};
use jiff::Timestamp;
use jiff::tz::TimeZone;

fn berlin() -> TimeZone {
    TimeZone::get("Europe/Berlin").unwrap()
}

fn at(time: &str) -> Timestamp {
    time.parse().unwrap()
}

/// A tariff that falls back to 30 and 8 ct. `more` goes into `[tariff.file]`.
fn dynamic(more: &str) -> TariffSettings {
    let fallback = "price_ct = 30\nrefund_ct = 8";
    let file = "path = 'prices.csv'\nprice_margin_ct = 15";
    toml::from_str(&format!("{fallback}\n[file]\n{file}\n{more}")).unwrap()
}

fn read(text: &str, keys: &str) -> Result<PriceSeries, dezent_tables::Error> {
    parse_prices(text, &dynamic(keys).file.unwrap(), &berlin())
}

/// Rows of `start,price`, one every `minutes`.
fn rows(start: &str, minutes: i64, prices: impl IntoIterator<Item = impl ToString>) -> String {
    let row = |(index, price): (i64, String)| {
        let start = at(start) + jiff::SignedDuration::from_mins(minutes * index);
        format!("{},{price}\n", berlin().to_datetime(start))
    };
    (0..).zip(prices.into_iter().map(|price| price.to_string())).map(row).collect()
}
