//! Documents, details and credits outlive a restore and a move, and the audit guards them.

use std::process::Command;

use dezent_ledger::Location;
use dezent_ledger::testing::Postgres;
use serde_json::json;

use super::{IBAN, ISSUER, change, numbers, office_on, validate};
use crate::common::{Expect, dezent};
use crate::ledger::operator::{dump, restore};
use crate::statements::office::{BERLIN, line_ct};

#[test]
fn an_old_dump_gets_back_documents_details_and_credits() {
    let postgres = Postgres::start();
    let mut office = office_on(Some(&postgres));
    office.0.server.stop();
    let old = dump(&postgres);
    office.close("2025-10 --vat-percent 19").exits(0);
    office.invoice("2025-10", "first").exits(0);
    office.run("member set anna --city Potsdam").exits(0);
    office.run("member charge anna --amount-ct 300 --reason Reminder").exits(0);

    restore(&postgres, &old);
    office.invoice("2025-10", "second").exits(0);
    assert_eq!(office.files("first"), office.files("second"));
    office.close("2025-11").exits(0);
    assert_eq!(line_ct(&office.of_anna("2025-11"), "adjustment"), 300);
    assert_eq!(numbers(&office.invoice("2025-11", "next").json()), ["north-000002"]);
    assert!(office.files("next")["north-000002_anna.xml"].contains("Potsdam"));
    office.books("audit").exits(0);
}

#[test]
fn a_backup_and_a_move_keep_them_and_no_number_is_used_twice() {
    let postgres = Postgres::start();
    let mut office = office_on(None);
    office.close("2025-10 --vat-percent 19").exits(0);
    office.invoice("2025-10", "first").exits(0);
    office.0.back_up();
    office.close("2025-11").exits(0);
    assert_eq!(numbers(&office.invoice("2025-11", "lost").json()), ["north-000002"]);

    office.0.lose_state();
    office.invoice("2025-10", "restored").is_refused(&["--last-invoice"]);
    office.run("confirm-restore --last-statement 2 --last-invoice 2").exits(0);
    office.run("ledger move --to").arg(postgres.url()).exits(0);
    let keys = format!("database = \"{}\"\n{BERLIN}\n{ISSUER}", postgres.url());
    office.0.reconfigure(&format!("{keys}[[group]]\nname = \"north\"\nlevel = 1\n"));

    office.invoice("2025-10", "moved").exits(0);
    assert_eq!(office.files("first"), office.files("moved"));
    assert_eq!(office.run("member show --json").json()["members"][0]["iban"], IBAN);
    office.close("2025-11").exits(0);
    assert_eq!(numbers(&office.invoice("2025-11", "again").json()), ["north-000003"]);
    office.books("audit").exits(0);
}

/// Each is a change, the statement that undoes it, and what the audit says in between.
const CHANGES: [(&str, &str, &str); 5] = [
    (
        "UPDATE adjustments SET amount_ct = -5000",
        "UPDATE adjustments SET amount_ct = -500",
        "not entered like that",
    ),
    (
        "INSERT INTO adjustments VALUES ('north', 2, 16, 0, NULL, 1, 0, 'x')",
        "DELETE FROM adjustments WHERE entry = 2",
        "credit or charge 2 is on no statement",
    ),
    (
        "UPDATE documents SET number = 3 WHERE number = 2",
        "UPDATE documents SET number = 2 WHERE number = 3",
        "documents' numbers go from 1 to 3",
    ),
    (
        "UPDATE documents SET total_ct = total_ct + 1",
        "UPDATE documents SET total_ct = total_ct - 1",
        "are not its statement for 2025-10",
    ),
    (
        "UPDATE documents SET body = replace(body, ':-500,', ':-501,')",
        "UPDATE documents SET body = replace(body, ':-501,', ':-500,')",
        "north-000001 is not what was issued",
    ),
];

#[test]
fn changed_credits_and_documents_are_faults() {
    let postgres = Postgres::start();
    for database in [None, Some(&postgres)] {
        let mut office = office_on(database);
        office.0.server.stop();
        office.run("member credit anna --amount-ct 0 --reason x").is_refused(&["amount"]);
        office.run("member credit anna --amount-ct 5 --reason=").is_refused(&["reason"]);
        office.run("member credit anna --amount-ct 500 --reason Outage").exits(0);
        office.close("2025-10 --vat-percent 19").exits(0);
        office.close("2025-11").exits(0);
        office.invoice("2025-11", "out").is_refused(&["the next is 2025-10"]);
        office.invoice("2025-10", "out").exits(0);
        office.invoice("2025-11", "out").exits(0);
        let location =
            database.map_or(Location::in_state_dir(&office.0.state()), Postgres::location);
        for (damage, repair, fault) in CHANGES {
            change(&location, damage);
            let found = String::from_utf8(office.books("audit").exits(1).stdout).unwrap();
            assert!(found.contains(fault), "{damage}: {found}");
            change(&location, repair);
        }
        let ledger = office.books("audit --json").json()["ledger"].take();
        assert_eq!([&ledger["adjustments"], &ledger["documents"]], [1, 2]);
    }
}

#[test]
fn a_month_that_was_closed_under_one_rate_is_invoiced_as_it_stands() {
    let home = tempfile::tempdir().unwrap();
    let stored = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/1/tree");
    Command::new("cp").args(["-r", stored, "state"]).current_dir(&home).exits(0);
    std::fs::write(home.path().join("issuer.toml"), ISSUER).unwrap();
    let run = |args: &str| {
        let mut command = dezent(args.split(' ').chain(["--state", "state"]));
        command.current_dir(&home);
        command
    };
    let frozen = run("statement --json --member works --month 2026-01").json();
    run("member set works --street Werkstraße --postcode 1 --city Ulm --vat-id DE999999999")
        .exits(0);
    run("invoice --month 2026-01 --out out").is_refused(&["--issuer"]);
    let issued = run("invoice --month 2026-01 --out out --issuer issuer.toml --json").json();
    assert_eq!(numbers(&issued), ["region-000001"]);
    assert_eq!(issued["documents"][0]["total_ct"], 1_664 + 316);
    assert_eq!(run("statement --json --member works --month 2026-01").json(), frozen);

    // 100 kWh that it has fed in at 4 ct, with January's VAT although it is now a private seller.
    run("member set works --vat-id= --iban DE89370400440532013000").exits(0);
    let late = "start,end,export_kwh\n2026-01-31T22:00Z,2026-01-31T23:00Z,100\n";
    std::fs::write(home.path().join("late.csv"), late).unwrap();
    run("readings import late.csv --member works").exits(0);
    for group in ["north", "south"] {
        run(&format!("statement --group {group} --month 2026-01 --close")).exits(0);
    }
    run("statement --group region --month 2026-02 --close --accept-unsettled --vat-percent 7")
        .exits(0);
    let next =
        run("invoice --group region --month 2026-02 --out out --issuer issuer.toml --json").json();
    let correction = &next["documents"][1];
    assert_eq!(
        (&correction["corrects"], &correction["total_ct"]),
        (&json!("region-000001"), &json!(-476))
    );
    validate(&home.path().join("out"));
    run("audit").exits(0);
}
