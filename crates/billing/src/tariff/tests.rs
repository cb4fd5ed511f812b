use std::time::Duration;

use dezent_ledger::testing::Backend;
use dezent_ledger::{GroupInfo, Ledger};
use dezent_market::Rules;
use dezent_tariff::{Source, Tariff, TariffSettings, parse_prices};
use jiff::tz::TimeZone;
use serde_json::json;

use super::*;

fn at(time: &str) -> Timestamp {
    format!("2026-01-13T{time}Z").parse().unwrap()
}

async fn add_group(books: &mut Transaction<'_>, name: &str, level: u64, parent: Option<&str>) {
    let group = GroupInfo {
        name: name.parse().unwrap(),
        time_zone: "UTC".into(),
        is_zone_set: true,
        currency: "EUR".into(),
        level: Level::new(level).unwrap(),
        parent: parent.map(|parent| parent.parse().unwrap()),
    };
    books.put_group(&group, Duration::MAX).await.unwrap();
}

/// At `now`, the town takes this tariff, and reads these rows in its price file.
async fn store(books: &mut Transaction<'_>, now: &str, tariff: serde_json::Value, rows: &str) {
    let settings: TariffSettings = serde_json::from_value(tariff).unwrap();
    let tariff = Tariff::new(&settings, Rules::default(), Level::FIRST, TimeZone::UTC).unwrap();
    let change = |history: &mut PriceHistory| {
        history.adopt(Source::Own(tariff.definition().clone()), at(now), at(now));
        if let Some(file) = &settings.file {
            let text = format!("start,end,price_ct\n{}", rows.replace('T', "2026-01-13T"));
            let prices = parse_prices(&text, file, &TimeZone::UTC).unwrap();
            history.learn_file(tariff.definition(), &prices, at(now));
        }
    };
    update_price_history(books, &"town".parse().unwrap(), change).await.unwrap();
}

/// From 01:00 to 02:30.
async fn prices_ct(books: &mut Transaction<'_>, group: &str) -> Option<Vec<Option<f64>>> {
    let prices = tariff_prices(books, &group.parse().unwrap(), at("01:00")..at("02:30")).await;
    Some(prices.unwrap()?.iter().map(|prices| Some((*prices)?.price.as_ct())).collect())
}

#[tokio::test]
async fn a_child_is_priced_by_what_the_ledger_has_of_its_top() {
    let file = json!({"path": "prices.csv", "price_margin_ct": 15.001});
    let tariff = json!({"price_ct": 32, "refund_ct": 5, "file": file});
    for backend in Backend::both() {
        let mut ledger = Ledger::create(&backend.location()).await.unwrap();
        let books = &mut ledger.write().await.unwrap();
        add_group(books, "town", 2, None).await;
        add_group(books, "street", 1, Some("town")).await;
        assert_eq!(prices_ct(books, "street").await, None);

        store(books, "01:45", tariff.clone(), "T01:00Z,T01:15Z,1\nT01:15Z,T01:30Z,2\n").await;
        let first = [Some(16.001), Some(17.001), Some(32.0), None, None, None];
        assert_eq!(prices_ct(books, "street").await.unwrap(), first);

        store(books, "02:00", tariff.clone(), "T01:15Z,T01:30Z,3\nT02:15Z,T03:00Z,4\n").await;
        let second = [Some(16.001), Some(18.001), Some(32.0), Some(32.0), None, Some(19.001)];
        assert_eq!(prices_ct(books, "street").await.unwrap(), second);
    }
}

#[tokio::test]
async fn downtime_before_the_first_stored_tariff_keeps_the_prices_of_its_day() {
    for backend in Backend::both() {
        let mut ledger = Ledger::create(&backend.location()).await.unwrap();
        let books = &mut ledger.write().await.unwrap();
        add_group(books, "town", 2, None).await;
        let sql = "INSERT INTO quarter_hours VALUES ('town', $1, 1, 0, 0, 500, $2, 0, 0, 0)";
        for (start, mct) in [("01:15", 21_000), ("01:45", 25_000)] {
            books.execute(sql, values![at(start), mct * 500_i64]).await.unwrap();
        }
        store(books, "02:15", json!({"price_ct": 30}), "").await;
        let charged = [21.0, 21.0, 21.0, 25.0, 25.0, 30.0].map(Some);
        assert_eq!(prices_ct(books, "town").await.unwrap(), charged);

        store(books, "03:00", json!({"price_ct": 28, "since": "2026-01-01"}), "").await;
        assert_eq!(prices_ct(books, "town").await.unwrap(), [Some(28.0); 6]);
    }
}
