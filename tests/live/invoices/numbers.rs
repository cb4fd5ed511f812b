//! A document is issued once, and its number follows the last.

use std::os::unix::fs::PermissionsExt;
use std::process::Stdio;

use dezent_billing::{InvoiceRequest, issue_documents};
use dezent_ledger::testing::Postgres;
use dezent_ledger::{Ledger, Location};
use jiff::{SignedDuration, Timestamp};

use super::{change, numbers, office_on};
use crate::common::Expect;
use crate::site::block_on;

#[test]
fn commands_at_once_and_later_ones_give_the_same_files() {
    let postgres = Postgres::start();
    for database in [None, Some(&postgres)] {
        let office = office_on(database);
        office.invoice("2025-10", "a").is_refused(&["has not closed 2025-10"]);
        office.run("member add ../<=ö> --since 2025-10-01").exits(0);
        office.close("2025-10 --vat-percent 19 --fee-ct 500").exits(0);
        let lack = "\"../<=ö>\" in group \"north\": street, postcode, city";
        office.invoice("2025-10", "a").is_refused(&[lack]);
        office.run("member set ../<=ö> --street Weg --postcode 1 --city Ulm").exits(0);
        let trial = office.invoice("2025-10", "dry").arg("--dry-run").json();
        assert_eq!(numbers(&trial), ["north-000001", "north-000002"]);
        assert!(!office.0.dir.path().join("dry").exists());
        assert_eq!(office.books("audit --json").json()["ledger"]["documents"], 0);

        let start = |out| {
            office
                .invoice("2025-10", out)
                .stdout(Stdio::null())
                .stderr(Stdio::null())
                .spawn()
                .unwrap()
        };
        for mut running in ["a", "a", "b", "c"].map(start) {
            assert!(running.wait().unwrap().success());
        }
        office.run("member set anna --city Potsdam --mandate=").exits(0);
        office.invoice("2025-10", "d").args(["--due-days", "30"]).exits(0);
        let first = office.files("a");
        ["b", "c", "d"].iter().for_each(|out| assert_eq!(office.files(out), first));
        let names = "bookings_2025-10-north.csv north-000001_anna.html north-000001_anna.xml \
                     north-000002_o.html north-000002_o.xml sepa-debits_2025-10-north.xml";
        assert!(first.keys().eq(names.split(' ')), "{:?}", first.keys());
        for name in first.keys().map(String::as_str).chain(["."]) {
            let file = office.0.dir.path().join("a").join(name).metadata().unwrap();
            assert_eq!(file.permissions().mode() & 0o077, 0, "{name}");
        }

        let location =
            database.map_or(Location::in_state_dir(&office.0.state()), Postgres::location);
        let in_a_year = block_on(async {
            let request = InvoiceRequest { issuer: None, due_days: 14, dry_run: false };
            let (groups, month) = (["north".parse().unwrap()], "2025-10".parse().unwrap());
            let later = Timestamp::now() + SignedDuration::from_hours(9_000);
            let mut ledger = Ledger::open(&location).await.unwrap();
            issue_documents(&mut ledger, &groups, month, &request, later).await.unwrap()
        });
        assert_eq!(first, in_a_year.batches[0].files().collect());

        office.close("2025-11").exits(0);
        office.close("2025-12 --accept-unsettled").exits(0);
        office.invoice("2025-12", "e").is_refused(&["the next is 2025-11"]);
        // Storing fails after the month has been noted, as it would in a crash.
        change(&location, "CREATE UNIQUE INDEX trap ON documents (account)");
        office.invoice("2025-11", "e").exits(1);
        assert!(office.files("e").is_empty());
        change(&location, "DROP INDEX trap");
        let next = office.invoice("2025-11", "e").json();
        assert_eq!(numbers(&next), ["north-000003", "north-000004"]);
        office.books("audit").exits(0);
    }
}
