//! The audit finds what was changed in the bills behind dezent's back.

use dezent_ledger::testing::Postgres;
use dezent_ledger::{Ledger, Location};

use super::office::{BERLIN, Office, days};
use crate::common::Expect;
use crate::site::block_on;

/// Each is a change, the statement that undoes it, and what the audit says in between.
const CHANGES: [(&str, &str, &str); 11] = [
    (
        "UPDATE reading_runs SET energies_wms = replace(energies_wms, '[36', '[37')",
        "UPDATE reading_runs SET energies_wms = replace(energies_wms, '[37', '[36')",
        "not those that were imported",
    ),
    (
        "UPDATE reading_runs SET energies_wms = replace(energies_wms, ']', ',7]')",
        "UPDATE reading_runs SET energies_wms = replace(energies_wms, ',7]', ']')",
        "not those that were imported",
    ),
    (
        "UPDATE reading_runs SET quality = 'substitute' WHERE start_ms = 1759269600000",
        "UPDATE reading_runs SET quality = 'measured'",
        "not those that were imported",
    ),
    (
        "UPDATE reading_runs SET shared_wms = energies_wms WHERE start_ms = 1759269600000",
        "UPDATE reading_runs SET shared_wms = NULL",
        "not those that were imported",
    ),
    (
        "UPDATE reading_runs SET replaced_by = 1 WHERE start_ms = 1759269600000",
        "UPDATE reading_runs SET replaced_by = NULL",
        "not those that were imported",
    ),
    (
        "UPDATE statements SET total_ct = total_ct + 1 WHERE number = 1",
        "UPDATE statements SET total_ct = total_ct - 1 WHERE number = 1",
        "statement 1 for 2025-10",
    ),
    (
        "UPDATE statements SET body = replace(body, '\"net_ct\":15645', '\"net_ct\":5645')",
        "UPDATE statements SET body = replace(body, '\"net_ct\":5645', '\"net_ct\":15645')",
        "does not add up",
    ),
    (
        "UPDATE statements SET number = 3 WHERE number = 2",
        "UPDATE statements SET number = 2 WHERE number = 3",
        "numbers go from 1 to 3",
    ),
    (
        "UPDATE billed SET money = '-' || money WHERE number = 1",
        "UPDATE billed SET money = substr(money, 2) WHERE number = 1",
        "against what was billed for 2025-10",
    ),
    (
        "UPDATE closed_months SET vat_basis_points = 700",
        "UPDATE closed_months SET vat_basis_points = 1900",
        "other VAT",
    ),
    (
        "INSERT INTO sums VALUES ('north', 900000, 99, 0, 0, 1, 1, 0, 0, 0, 0, 0)",
        "DELETE FROM sums WHERE account = 99",
        "account 99 has sums, but no member",
    ),
];

#[test]
fn changed_readings_statements_and_numbers_are_faults() {
    let postgres = Postgres::start();
    for database in [None, Some(&postgres)] {
        let key = database.map(|it| format!("database = \"{}\"", it.url())).unwrap_or_default();
        let mut office = Office::with_anna(&format!("{BERLIN}\n{key}"));
        office.read_hourly(days("2025-10-01", "2025-12-01"), "1");
        office.close("2025-10 --vat-percent 19").exits(0);
        office.close("2025-11").exits(0);
        office.0.server.stop();

        let location =
            database.map_or(Location::in_state_dir(&office.0.state()), Postgres::location);
        let change = |sql| {
            block_on(async {
                let mut ledger = Ledger::open(&location).await.unwrap();
                let mut transaction = ledger.write().await.unwrap();
                assert!(transaction.execute(sql, &[]).await.unwrap() > 0, "{sql}");
                transaction.commit().await.unwrap();
            });
        };
        for (damage, repair, fault) in CHANGES {
            change(damage);
            let found = String::from_utf8(office.books("audit").exits(1).stdout).unwrap();
            assert!(found.contains(fault), "{damage}: {found}");
            change(repair);
        }
        // A correction that waits is no fault.
        office.read_hourly(days("2025-10-01", "2025-10-02"), "2");
        let ledger = office.books("audit --json").json()["ledger"].take();
        assert_eq!([&ledger["statements"], &ledger["pending_corrections"]], [2, 1]);
    }
}
