//! Nothing impossible or uncertain is booked, and what was booked can be taken back.

use std::fmt::Write;

use super::office::{BERLIN, Office, days, export};
use crate::common::Expect;

#[test]
fn a_reading_that_the_connection_cannot_carry_is_not_booked() {
    let office = Office::with_anna(BERLIN);
    let day = || days("2025-10-01", "2025-10-02");
    let with = |cell| export(day(), 15, move |row| if row == 40 { cell } else { "0.25" });
    for cell in ["-9999", "4294967.295", "10.751"] {
        office.import("M1.csv", &with(cell)).is_refused(&["line 42", "--limit-kw"]);
        let bill = office.of_anna("2025-10");
        assert_eq!(bill["lines"][0]["kwh"], 95.0 * 0.25, "{cell}");
        assert_eq!(bill["unsettled"][0]["from"], "2025-10-01T08:00:00Z");
    }
    office.import("M1.csv", &with("-0.5")).is_refused(&["line 42", "negative"]);
    let one_way = with("-0.5").replace(",export_kwh", "").replace(",0\n", "\n");
    office.import("M1.csv", &one_way).is_refused(&["line 42", "--direction"]);
    // In Wh, a placeholder is within the limit.
    let in_wh = export(day(), 15, |row| if row == 40 { "-9999" } else { "250" });
    office.import("M1.csv", &in_wh.replace("_kwh", "_wh")).is_refused(&["line 42"]);

    let wrong_unit = export(day(), 15, |row| if row < 20 { "5" } else { "250" });
    office.import("M1.csv", &wrong_unit).is_refused(&["whole file", "--unit"]);
    assert_eq!(office.of_anna("2025-10")["lines"][0]["kwh"], 95.0 * 0.25);

    office.run("member set anna --limit-kw 44").exits(0);
    office.import("M1.csv", &with("11")).exits(0);
    assert_eq!(office.of_anna("2025-10")["lines"][0]["kwh"], 95.0 * 0.25 + 11.0);
}

#[test]
fn stamps_need_a_known_zone_and_wrong_readings_can_be_withdrawn() {
    let office = Office::with_anna("");
    let mut text = "Von;Bis;Bezug (kWh)\n".to_owned();
    writeln!(text, "15.10.2025 12:00;15.10.2025 13:00;10").unwrap();
    office.import("M1.csv", &text).is_refused(&["--timezone"]);
    let total = || office.of_anna("2025-10")["total_ct"].take();

    let tried = office.import("M1.csv", &text).args(["--timezone", "UTC", "--dry-run"]).text();
    assert!(tried.contains("1 added") && tried.contains("nothing has changed"), "{tried}");
    assert_eq!(total(), 0);
    for zone in ["UTC", "Europe/Berlin"] {
        office.import("M1.csv", &text).args(["--timezone", zone]).exits(0);
    }
    assert_eq!(total(), 420);

    let withdraw = "readings withdraw --meter m1 --from 2025-10-15T12:00 --to 2025-10-16";
    assert!(office.books(withdraw).arg("--dry-run").text().contains("10.000 kWh"));
    assert_eq!(total(), 420);
    assert_eq!(office.books(withdraw).arg("--json").json()["meters"][0]["withdrawn"], 1);
    assert_eq!(total(), 210);
    office.books(withdraw).is_refused(&["no such readings"]);
    office.books("readings withdraw --meter M1").is_refused(&["--from"]);

    let kept = office.run("member export anna").json();
    assert_eq!(kept["readings"][1]["replaced_by"], 3);
    office.books("audit").exits(0);
}

#[test]
fn an_empty_cell_is_a_gap_unless_the_operator_says_that_it_means_zero() {
    let office = Office::with_anna(BERLIN);
    let day = || days("2025-10-01", "2025-10-02");
    let holed = export(day(), 60, |row| if (10..12).contains(&row) { "" } else { "1" });
    assert_eq!(office.import("M1.csv", &holed).arg("--json").json()["meters"][0]["added"], 44);
    assert_eq!(office.of_anna("2025-10")["unsettled"][0]["to"], "2025-10-01T10:00:00Z");

    office.read_hourly(day(), "1");
    office.import("M1.csv", &holed).exits(0);
    assert_eq!(office.of_anna("2025-10")["total_ct"], 24 * 21);
    office.import("M1.csv", &holed).arg("--missing-is-zero").exits(0);
    assert_eq!(office.of_anna("2025-10")["total_ct"], 22 * 21);
}

#[test]
fn a_file_is_not_matched_by_chance() {
    let office = Office::open(BERLIN);
    office.run("member add anna --meter 12 --since 2025-10-01").exits(0);
    let text = export(days("2025-12-01", "2025-12-02"), 60, |_| "1");
    office.import("export-2025-12-01.csv", &text).is_refused(&["--meter"]);
    assert_eq!(office.of_anna("2025-12")["total_ct"], 0);
    office.run("member add ben --meter M2 --since 2025-10-01").exits(0);
    std::fs::create_dir(office.0.dir.path().join("M2")).unwrap();
    office.import("M2/12.csv", &text).is_refused(&["its folder"]);
    office.import("12.csv", &text).exits(0);
    assert_eq!(office.of_anna("2025-12")["total_ct"], 24 * 21);
}

#[test]
fn readings_from_before_the_first_period_are_billed_from_the_tariff() {
    let night = "[[tariff.window]]\nfrom = \"22:00\"\nto = \"06:00\"\nprice_ct = 20";
    let office =
        Office::with_anna(&format!("{BERLIN}\n[tariff]\nprice_ct = 30\nrefund_ct = 8\n{night}"));
    office.read_hourly(days("2025-10-01", "2025-11-01"), "1");
    // One night has nine hours.
    let due = 31 * (16 * 30 + 8 * 20) + 20;
    assert_eq!(office.of_anna("2025-10")["total_ct"], due);
    assert_eq!(office.statement("--close --month 2025-10")["total_ct"], due);
}

#[test]
fn one_import_books_a_community_report_and_lists_what_it_leaves_out() {
    let office = Office::open(BERLIN);
    let report = "MeteringpointID;AT11;MM;AT11;MM;AT22;MM;AT33;MM;AT44;MM;AT55;TOTAL\n\
        Metercode;Gesamtverbrauch;;Eigendeckung gemeinschaftliche Erzeugung;;Gesamtverbrauch;;\
        Gesamte gemeinschaftliche Erzeugung;;Gesamtverbrauch;;Keine Daten verfügbar;Gesamtverbrauch\n\
        14.10.2025 00:00;0,5;L1;0,25;L1;1,5;L2;0,25;L1;1;L1;;3\n\
        14.10.2025 00:15;0,5;L1;0;L1;1,5;L3;0;L1;1;L1;;3\n";
    office.run("member add cleo --meter AT99 --since 2025-10-01").exits(0);
    office.import("report.csv", report).is_refused(&["none of its 4 meters"]);
    office.run("member add anna --meter AT11 --since 2025-10-01").exits(0);
    office.run("member add bert --meter AT22 --meter AT33 --since 2025-10-01").exits(0);
    for args in ["--member cleo", "--meter AT11 --import 13", "--meter AT11 --import 6"] {
        office.import("report.csv", report).args(args.split(' ')).exits(2);
    }
    let one = office.import("report.csv", report).args(["--meter", "AT11", "--import", "2"]).text();
    assert!(one.contains("import 1.000 kWh, export 0.000 kWh, shared 0.250 kWh; 2 added"), "{one}");

    let all = office.import("report.csv", report).text();
    for part in ["import 3.000", "1 provisional", "export 0.250", "AT44", "AT55", "TOTAL"] {
        assert!(all.contains(part), "{part}: {all}");
    }
}

#[test]
fn a_cups_with_its_suffix_is_the_members() {
    let office = Office::open(BERLIN);
    office.run("member add ana --meter ES0021000000000001AB --since 2025-10-01").exits(0);
    let export = |cups| {
        let rows = (1..=24).map(|hour| format!("{cups};14/10/2025;{hour};0,100;R\n"));
        "CUPS;Fecha;Hora;Consumo_kWh;Metodo_obtencion\n".to_owned() + &rows.collect::<String>()
    };
    let mut own = office.import("consumo.csv", &export("ES0021000000000001AB0F"));
    assert_eq!(own.arg("--json").json()["meters"][0]["import_kwh"], 2.4);
}
