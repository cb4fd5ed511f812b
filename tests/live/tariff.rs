//! A price file that changes, turns bad and ends while a tree trades.

use std::path::Path;

use jiff::{SignedDuration, Timestamp};
use tempfile::TempDir;

use crate::common::{Expect, dezent};
use crate::process::eventually;
use crate::site::Site;

const TARIFF: &str = r#"
[tariff]
price_ct = 32
refund_ct = 5
notice = "4s"
[tariff.file]
path = "prices.csv"
price_margin_ct = 15
"#;
const TOWN: &str = "[[group]]\nname = \"town\"\nlevel = 2\n";

fn town(dir: TempDir) -> Site {
    let head = "http_listen = \"127.0.0.1:0\"\ntimezone = \"Europe/Berlin\"";
    Site::start_in(dir, &format!("{head}{TARIFF}{TOWN}"))
}

/// One price in EUR/MWh, from an hour ago until `seconds` from now.
fn write_price(dir: &Path, price: &str, seconds: i64) {
    let edge = |seconds| Timestamp::now() + SignedDuration::from_secs(seconds);
    let text = format!("start,end,EUR/MWh\n{:.0},{:.0},{price}\n", edge(-3_600), edge(seconds));
    std::fs::write(dir.join("draft"), text).unwrap();
    std::fs::rename(dir.join("draft"), dir.join("prices.csv")).unwrap();
}

#[test]
fn a_child_follows_the_file_and_takes_the_fallback_while_cut_off() {
    let dir = TempDir::new().unwrap();
    write_price(dir.path(), "100.5", 86_400);
    let mut town = town(dir);
    let street = town.child("town", "street", 1);
    let flat = street.agent("flat", 300);
    flat.prints("the file's price", |told| told["price_ct"] == 25.05);

    std::fs::write(town.dir.path().join("prices.csv"), "<html>502</html>").unwrap();
    town.server.logs("the price file is bad");
    town.wait_for_metric("dezent_tariff_file_bad", |value| value == 1.0);
    flat.prints("the last good price", |told| told["price_ct"] == 25.05);

    write_price(town.dir.path(), "-200", 20);
    flat.prints("the new file's price", |told| told["price_ct"] == -5.0);
    town.wait_for_metric("dezent_tariff_file_bad", |value| value == 0.0);
    town.server.kill();
    flat.prints("the fallback", |told| told["price_ct"] == 32.0);

    let mut prices: Vec<_> =
        flat.json_lines().iter().map(|told| told["price_ct"].as_f64()).collect();
    prices.dedup();
    assert_eq!(prices, [25.05, -5.0, 32.0].map(Some));
    assert!(!street.server.log().contains("rules"), "{}", street.server.log());
}

#[test]
fn a_file_that_is_missing_or_ends_gives_the_fallback_and_an_alert() {
    let town = town(TempDir::new().unwrap());
    let flat = town.agent("flat", 300);
    town.server.logs("prices.csv: cannot read");
    flat.prints("the fallback", |told| told["price_ct"] == 32.0);

    write_price(town.dir.path(), "0", 15);
    flat.prints("the margin alone", |told| told["price_ct"] == 15.0);
    assert!(town.server.log().contains("has prices only until"));
    flat.prints("the fallback again", |told| told["price_ct"] == 32.0);
    town.wait_for_metric("dezent_tariff_fallback", |value| value == 1.0);
    eventually("a second alert", || {
        (town.server.log().matches("has no price for now").count() == 2).then_some(())
    });
}

#[test]
fn a_tariff_in_the_wrong_place_or_without_a_zone_is_refused() {
    let below = format!("{TOWN}parent = \"region\"\nparent_address = \"127.0.0.1:1\"\n");
    for (config, cause) in [
        (format!("{TARIFF}{TOWN}"), "needs a time zone"),
        (format!("[tariff]\nprice_ct = 30\n{below}"), "top group"),
        (format!("[tariff]\nprice_ct = 3\n{TOWN}"), "must lie below the price"),
    ] {
        let dir = TempDir::new().unwrap();
        std::fs::write(dir.path().join("dezent.toml"), config).unwrap();
        dezent(["serve"]).current_dir(&dir).is_refused(&["dezent.toml", cause]);
    }
}
