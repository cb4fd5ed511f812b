//! A tariff and its price file that change, turn bad and end while a tree trades.

use std::path::Path;

use dezent_ledger::testing::Postgres;
use dezent_ledger::{Ledger, Location};
use dezent_server::Config;
use jiff::{SignedDuration, Timestamp};
use serde_json::json;
use tempfile::TempDir;

use crate::common::{Expect, dezent};
use crate::ledger::number;
use crate::process::{Signal, eventually};
use crate::site::{Site, block_on};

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

fn edit_config(site: &Site, old: &str, new: &str) {
    let path = site.dir.path().join("dezent.toml");
    let text = std::fs::read_to_string(&path).unwrap();
    assert!(text.contains(old), "{text}");
    std::fs::write(path, text.replace(old, new)).unwrap();
}

fn reload(site: &Site, answer: &str) {
    let earlier = site.server.log();
    site.server.signal(Signal::HUP);
    site.server.logs_after(&earlier, answer);
}

fn failed_checks(site: &Site) -> String {
    String::from_utf8(site.command(["check"]).exits(1).stdout).unwrap()
}

#[test]
fn announced_prices_outlast_a_restart_and_reach_a_ledger_that_was_away() {
    let (dir, mut postgres) = (TempDir::new().unwrap(), Postgres::start());
    postgres.stop();
    write_price(dir.path(), "10", 3_600);
    let head = format!("timezone = \"UTC\"\ndatabase = \"{}\"", postgres.url());
    let mut town = Site::start_in(dir, &format!("{head}{TARIFF}{TOWN}"));
    town.server.stop();

    let tomorrow = |hours| Timestamp::now() + SignedDuration::from_hours(hours);
    let text = format!("start,end,EUR/MWh\n{:.0},{:.0},20\n", tomorrow(24), tomorrow(48));
    std::fs::write(town.dir.path().join("prices.csv"), text).unwrap();
    for is_journal_alone in [false, true] {
        if is_journal_alone {
            town.server.stop();
            std::fs::remove_file(town.state().join("tariffs.json")).unwrap();
        }
        assert!(failed_checks(&town).contains("ok      prices"), "only the ledger is away");
        town.restart();
        assert_eq!(town.agent("flat", 300).prints("a price", |_| true)["price_ct"], 16.0);
    }
    postgres.restart();
    let stored = || number(&postgres.location(), "SELECT count(*) FROM tariff_prices");
    eventually("both days' prices in the ledger", || (stored() == 2).then_some(()));
    assert!(town.command(["check"]).text().contains("reach until"));
}

#[test]
fn an_impossible_price_or_another_currency_is_never_charged() {
    let dir = TempDir::new().unwrap();
    write_price(dir.path(), "-9999", 3_600);
    let town = town(dir);
    town.server.logs("line 2: \"-9999\"");
    assert!(failed_checks(&town).contains("[price_bounds]"));
    let flat = town.agent("flat", 300);
    assert_eq!(flat.prints("a price", |_| true)["price_ct"], 32.0);

    edit_config(&town, "[tariff]", "[price_bounds]\nlowest_ct = -1000\n[tariff]");
    reload(&town, "reloaded the tariff");
    flat.prints("the price that is now possible", |told| told["price_ct"] == -984.9);

    edit_config(&town, "timezone", "currency = \"SEK\"\ntimezone");
    assert!(failed_checks(&town).contains("the prices are in EUR"));
    edit_config(&town, "price_ct = 32", "price_ct = 3200");
    town.command(["check"]).is_refused(&["3200 ct/kWh is no likely price"]);
}

#[test]
fn a_hang_up_reloads_the_tariff_and_other_edits_are_named() {
    let tariff = "[tariff]\nprice_ct = 30\nnotice = \"1s\"\n[rules]\nperiod = \"100ms\"\n";
    let mut town = Site::start(&format!("{tariff}{TOWN}"));
    let mut street = town.child("town", "street", 1);
    let flat = street.agent("flat", 300);
    flat.prints("the first price", |told| told["price_ct"] == 30.0);
    let ledgers = [&town, &street].map(|site| Location::in_state_dir(&site.state()));
    let constant = "SELECT count(*) FROM tariffs WHERE body LIKE '%\"price_ct\":_0.0%'";
    let stored = || ledgers.each_ref().map(|ledger| number(ledger, constant));
    eventually("the first tariff in both ledgers", || (stored() == [1, 1]).then_some(()));

    edit_config(&town, "price_ct = 30", "price_ct = 3");
    reload(&town, "not reloaded");
    edit_config(&town, "[tariff]\nprice_ct = 3", "retention = \"9d\"\n[tariff]\nprice_ct = 40");
    for report in [town.command(["check"]).text(), town.command(["status"]).text()] {
        assert!(report.contains("`tariff` is edited, and waits for SIGHUP"), "{report}");
        assert!(report.contains("`retention` is edited, and needs a restart"), "{report}");
    }
    reload(&town, "reloaded the tariff");
    flat.prints("the new price", |told| told["price_ct"] == 40.0);
    assert_eq!(town.status()["edits"], json!([{"key": "retention", "needs": "restart"}]));

    edit_config(&town, "100ms", "200ms");
    reload(&town, "`rules.period` is edited, and cannot change");
    assert!(failed_checks(&town).contains("keep the period"));
    edit_config(&town, "200ms", "100ms");
    edit_config(&town, "retention", "currency = \"CHF\"\nretention");
    assert_eq!(town.status()["edits"][0], json!({"key": "currency", "needs": "undo"}));
    street.server.stop();
    town.server.stop();
    assert_eq!(stored(), [2, 2]);

    assert!(failed_checks(&town).contains("the currency cannot change"));
    town.command(["serve"]).is_refused(&["the books are in EUR", "relabel_from"]);
    edit_config(&town, "retention", "relabel_from = \"EUR\"\nretention");
    town.restart();
    town.server.stop();
    assert_eq!(number(&ledgers[0], "SELECT count(*) FROM groups WHERE currency = 'CHF'"), 1);
}

/// Of a member with 1 kWh in each of the first three hours of March 2025, in UTC.
fn import_march(site: &Site) {
    let rows =
        (0..3).map(|hour| format!("2025-03-01T0{hour}:00Z,2025-03-01T0{}:00Z,1\n", hour + 1));
    let text = format!("start,end,import_kwh\n{}", rows.collect::<String>());
    std::fs::write(site.dir.path().join("DE0001.csv"), text).unwrap();
    site.command(["readings", "import", "--state", "state", "--member", "flat", "DE0001.csv"])
        .text();
}

fn march_ct(site: &Site) -> serde_json::Value {
    let mut statement = site.command(["statement", "--state", "state", "--member", "flat"]);
    statement.args(["--month", "2025-03", "--json"]).json()["statements"][0]["net_ct"].clone()
}

#[test]
fn a_short_run_leaves_the_tariff_by_which_last_year_is_billed() {
    let dir = TempDir::new().unwrap();
    let prices =
        |price| format!("start,end,EUR/MWh\n2025-03-01T00:00Z,2025-03-01T01:00Z,{price}\n");
    std::fs::write(dir.path().join("prices.csv"), prices(100)).unwrap();
    let night = "[[tariff.window]]\nfrom = \"03:00\"\nto = \"06:00\"\nprice_ct = 20\n";
    let mut town =
        Site::start_in(dir, &format!("timezone = \"Europe/Berlin\"{TARIFF}{night}{TOWN}"));
    town.command(["member", "add", "flat", "--meter", "DE0001", "--since", "2025-01-01"]).text();
    town.server.stop();
    import_march(&town);
    assert_eq!(march_ct(&town), 25 + 32 + 20);

    edit_config(&town, "price_ct = 32", "price_ct = 42");
    town.restart();
    town.server.stop();
    assert_eq!(march_ct(&town), 25 + 32 + 20);

    edit_config(&town, "price_ct = 42", "price_ct = 42\nsince = \"2025-01-01\"");
    std::fs::write(town.dir.path().join("prices.csv"), prices(200)).unwrap();
    let text = std::fs::read_to_string(town.dir.path().join("dezent.toml")).unwrap();
    let config = Config::parse(&text, town.dir.path()).unwrap();
    block_on(async {
        let mut ledger = Ledger::open(&config.ledger()).await.unwrap();
        assert_eq!(config.store_tariff(&mut ledger, Timestamp::now()).await.unwrap(), None);
    });
    assert_eq!(march_ct(&town), 35 + 42 + 20);

    edit_config(&town, "2025-01-01", "2999-01-01");
    town.command(["serve"]).is_refused(&["lies in the future"]);
}
