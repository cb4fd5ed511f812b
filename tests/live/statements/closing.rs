//! A month closes only when it is whole, never changes afterwards, and is corrected on the next.

use dezent_journal::Membership;
use dezent_journal::testing::{Market, Seat};
use dezent_ledger::Location;
use dezent_ledger::testing::{catch_up, settings};
use dezent_market::{Rules, Side};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::office::{BERLIN, Office, days, export, line_ct};
use crate::common::{Expect, dezent};
use crate::site::{Site, block_on};

/// 500 kWh, of which 22 are on the first day, in a month without a gap.
fn with_october() -> Office {
    let office = Office::with_anna(BERLIN);
    let kwh = |hour| if hour < 22 || (24..502).contains(&hour) { "1" } else { "0" };
    office.import("M1.csv", &export(days("2025-10-01", "2025-11-01"), 60, kwh)).exits(0);
    office
}

/// A group that trades in the first two hours of October and then stops. The ledger has the
/// periods of the first `copied_hours`.
fn stopped_on_the_first(copied_hours: u64) -> TempDir {
    let state = TempDir::new().unwrap();
    let october = days("2025-10-01", "2025-11-01");
    let mut anna = Membership::new("anna".parse().unwrap(), october.start);
    anna.meters.present = vec!["M1".parse().unwrap()];
    let mut roster = dezent_journal::Roster::default();
    roster.add(&"north".parse().unwrap(), anna).unwrap();
    roster.save(&dezent_journal::StateDir::lock(state.path()).unwrap()).unwrap();

    let rules = Rules { period: "15m".parse().unwrap(), ..Rules::default() };
    let seat = Seat { name: "north", level: 1, parent: None, state_dir: state.path() };
    let mut market = Market::open(&[seat], rules, october.start - rules.period.duration() * 2);
    market.order("north", "anna", &[Market::firm(Side::Buy, 1_000)]);
    market.run(4 * copied_hours);
    block_on(catch_up(settings(state.path(), Location::in_state_dir(state.path())))).unwrap();
    market.run(4 * (2 - copied_hours));
    state
}

fn on(state: &TempDir, args: &str) -> std::process::Command {
    let mut command = dezent(args.split(' '));
    command.arg("--state").arg(state.path()).current_dir(state.path());
    command
}

fn import_until(state: &TempDir, end: &str) {
    let text = export(days("2025-10-01", end), 60, |_| "1");
    std::fs::write(state.path().join("M1.csv"), text).unwrap();
    on(state, "readings import M1.csv").exits(0);
}

#[test]
fn a_month_in_which_the_server_stopped_is_billed_whole_or_not_closed() {
    let state = stopped_on_the_first(2);
    let close = "statement --close --month 2025-10 --json";
    import_until(&state, "2025-10-20");
    on(&state, close).is_refused(&["anna", "M1", "2025-10-20 00:00", "--accept-unsettled"]);

    import_until(&state, "2025-11-01");
    let tried = on(&state, close).arg("--dry-run").json()["statements"][0].take();
    assert_eq!(
        on(&state, "statement --month 2025-10 --json").json()["statements"][0]["closed"],
        Value::Null
    );
    let closed = on(&state, close).json()["statements"][0].take();
    assert_eq!((&closed["total_ct"], &closed["unsettled"]), (&json!(745 * 21), &json!([])));
    assert_eq!(closed["books"]["members"][0]["import_kwh"], 745.0);
    assert_eq!(tried["books"], closed["books"]);
}

#[test]
fn a_ledger_that_is_behind_its_journal_is_not_closed() {
    let state = stopped_on_the_first(1);
    import_until(&state, "2025-11-01");
    on(&state, "statement --close --month 2025-10").is_refused(&["the ledger is behind"]);
    on(&state, "statement --close --month 2025-10 --accept-unsettled").exits(0);
}

#[test]
fn no_month_is_passed_over_and_no_debt_is_erased() {
    let office = with_october();
    office.close("2025-11 --accept-unsettled").is_refused(&["2025-10"]);
    office.run("member end anna --at 2025-11-01").exits(0);
    office.run("member erase anna").is_refused(&["close 2025-10"]);
    assert_eq!(office.statement("--close --month 2025-10")["total_ct"], 10_500);

    office.read_hourly(days("2025-10-31", "2025-11-01"), "1");
    office.run("member erase anna").is_refused(&["close 2025-11"]);
    assert_eq!(office.statement("--close --month 2025-11")["total_ct"], 24 * 21);
    office.run("member erase anna").exits(0);
    office.books("audit").exits(0);
}

#[test]
fn readings_from_before_the_first_closed_month_get_a_month_of_their_own() {
    let office = Office::with_anna(BERLIN);
    office.read_hourly(days("2025-11-01", "2026-01-01"), "1");
    office.close("2025-11").exits(0);
    office.read_hourly(days("2025-10-01", "2025-11-01"), "1");
    office.close("2025-12").is_refused(&["2025-10"]);
    assert_eq!(office.statement("--close --month 2025-10")["total_ct"], 745 * 21);
    office.close("2025-12").exits(0);
    assert_eq!(office.of_anna("2025-12")["number"], 3);
}

#[test]
fn an_end_that_is_backdated_into_a_closed_month_is_corrected_on_the_next() {
    let office = with_october();
    office.close("2025-10").exits(0);
    office.run("member end anna --at 2025-10-02").exits(0);
    assert_eq!(line_ct(&office.of_anna("2025-11"), "correction"), -10_038);

    office.run("member add ben --meter M1 --since 2025-10-02").exits(0);
    office.read_hourly(days("2025-11-01", "2025-12-01"), "0");
    office.close("2025-11").is_refused(&["ben", "2025-10-02"]);
    let kwh = |hour| if hour < 478 { "1" } else { "0" };
    office.import("M1.csv", &export(days("2025-10-02", "2025-11-01"), 60, kwh)).exits(0);
    assert_eq!(office.statement("--close --month 2025-11")["total_ct"], 0);
    assert_eq!(office.of_anna("2025-11")["total_ct"], -10_038);
}

#[test]
fn the_open_month_shows_what_closing_would_give() {
    let office = with_october();
    let charges = "--vat-percent 19 --fee-ct 500";
    let shown = office.statement(&format!("--month 2025-10 {charges}"));
    assert_eq!(shown["total_ct"], 13_090);
    assert_eq!(office.statement(&format!("--close --month 2025-10 {charges}"))["total_ct"], 13_090);

    office.read_hourly(days("2025-10-31", "2025-12-01"), "1");
    let open = office.of_anna("2025-11");
    assert_eq!([line_ct(&open, "correction"), line_ct(&open, "fee")], [24 * 21, 500]);
    assert_eq!((&open["vat_percent"], &open["number"]), (&json!(19.0), &Value::Null));
    office.close("2025-11").exits(0);
    let closed = office.of_anna("2025-11");
    for key in ["lines", "vat_ct", "total_ct"] {
        assert_eq!(closed[key], open[key]);
    }
}

#[test]
fn a_correction_keeps_the_prices_fee_and_vat_of_its_month() {
    let mut office = with_october();
    office.close("2025-10 --vat-percent 19 --fee-ct 745").exits(0);
    office.0.server.stop();
    let config = office.0.dir.path().join("dezent.toml");
    let dearer = "[tariff]\nprice_ct = 40\nrefund_ct = 8\nsince = \"2025-01-01\"\n";
    std::fs::write(&config, std::fs::read_to_string(&config).unwrap() + dearer).unwrap();
    office.0.restart();

    office.read_hourly(days("2025-10-30", "2025-10-31"), "1");
    office.run("member end anna --at 2025-10-31").exits(0);
    office.close("2025-11 --vat-percent 7 --fee-ct 0").exits(0);
    // A day's energy more, and a day's fee less.
    let next = office.of_anna("2025-11");
    assert_eq!((line_ct(&next, "correction"), &next["vat_ct"]), (24 * 21 - 24, &json!(91)));
    office.books("audit").exits(0);
}

#[test]
fn a_frozen_statement_keeps_its_meter() {
    let office = with_october();
    office.close("2025-10").exits(0);
    let frozen = office.of_anna("2025-10");
    assert_eq!(frozen["meters"], json!(["M1"]));
    office.run("member set anna --meter M2").exits(0);
    assert_eq!(office.of_anna("2025-10"), frozen);

    office.run("member set anna --meter M2 --at 2025-11-16").exits(0);
    let november = |kwh| export(days("2025-11-01", "2025-12-01"), 60, move |_| kwh);
    office.import("M1.csv", &november("1")).exits(0);
    office.import("M2.csv", &november("2")).exits(0);
    let next = office.of_anna("2025-11");
    assert_eq!(
        (&next["total_ct"], &next["meters"]),
        (&json!(15 * 24 * 3 * 21), &json!(["M1", "M2"]))
    );
    assert_eq!(office.of_anna("2025-10"), frozen);
}

#[test]
fn a_gap_in_the_price_file_holds_up_the_close_and_a_preview_has_the_same_prices() {
    let dir = TempDir::new().unwrap();
    let prices = dir.path().join("prices.csv");
    let write = |from: &str, to: &str| {
        std::fs::write(
            &prices,
            export(days(from, to), 60, |_| "100")
                .replace(",0\n", "\n")
                .replace("import_kwh,export_kwh", "EUR/MWh"),
        )
        .unwrap();
    };
    write("2025-12-01", "2025-12-02");
    let tariff = "[tariff]\nprice_ct = 32\nrefund_ct = 5\n[tariff.file]\npath = \"prices.csv\"\nprice_margin_ct = 15";
    let group = "[[group]]\nname = \"north\"\nlevel = 1";
    let mut office = Office(Site::start_in(dir, &format!("{BERLIN}\n{tariff}\n{group}\n")));
    office.run("member add anna --meter M1 --since 2025-10-01").exits(0);
    office.0.server.stop();
    office.read_hourly(days("2025-10-01", "2025-11-01"), "1");
    office.close("2025-10").is_refused(&["the price file's prices for 2025-10-01", "fallback"]);

    write("2025-10-01", "2025-11-01");
    for args in ["", " --close --dry-run", " --close"] {
        assert_eq!(office.statement(&format!("--month 2025-10{args}"))["total_ct"], 745 * 25);
    }
}
