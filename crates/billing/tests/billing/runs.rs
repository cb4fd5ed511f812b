//! Readings are stored in runs, and the view `readings` shows them one by one.

use std::path::{Path, PathBuf};

use dezent_billing::{BillsReport, WithdrawRequest, audit_bills, withdraw_readings};
use dezent_ledger::testing::{Backend, Postgres};
use dezent_ledger::{Ledger, Location};

use crate::readings::{hour, idle};
use crate::street::{export, group, member};

/// Beside the one reading that the release has stored: three days of hours with a gap, of which
/// one is corrected, then steps that do not divide a day, and a day of 25 hours.
const RELEASED_ROWS: &str = "
    WITH RECURSIVE hours (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM hours WHERE n < 71),
    made (start_h, hours, entry, energy, replaced_by) AS (
        SELECT n, 1, 2, 1000 + n, CASE n WHEN 30 THEN 3 END FROM hours WHERE n <> 5
        UNION ALL SELECT 30, 1, 3, 7, NULL
        UNION ALL SELECT 72 + 7 * n, 7, 3, n, NULL FROM hours WHERE n < 4
        UNION ALL SELECT 100, 25, 3, 9, NULL
    )
    INSERT INTO readings SELECT 'region', 16, 1769904000000 + start_h * 3600000, '', 0, entry,
        1769904000000 + (start_h + hours) * 3600000, energy, entry, '', replaced_by FROM made";
const RELEASED_COLUMNS: &str = "group_name, account, start_ms, meter, exports, entry, end_ms,
                                energy_wms, imported_ms, beside, replaced_by";

fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/stored/1").join(name)
}

async fn count(ledger: &mut Ledger, rows: &str) -> i64 {
    let mut transaction = ledger.read().await.unwrap();
    let count = transaction.cell(&format!("SELECT count(*) FROM {rows}"), &[]).await.unwrap();
    transaction.commit().await.unwrap();
    count
}

async fn assert_audit_passes(ledger: &mut Ledger, readings: u64) {
    let mut report = BillsReport::default();
    audit_bills(ledger, &mut report).await.unwrap();
    assert_eq!((report.readings, report.faults), (readings, vec![]));
}

/// The table `released` is a copy of `readings` from before the upgrade.
async fn assert_upgraded(location: &Location) -> Ledger {
    let mut ledger = Ledger::open(location).await.unwrap();
    let same = format!(
        "(SELECT {RELEASED_COLUMNS} FROM readings INTERSECT SELECT * FROM released) unchanged"
    );
    assert_eq!(count(&mut ledger, &same).await, 78);
    assert_eq!(count(&mut ledger, "reading_runs").await, 13);
    assert_audit_passes(&mut ledger, 78).await;
    ledger
}

#[tokio::test]
async fn a_releases_readings_become_runs_on_sqlite() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("ledger.sqlite");
    std::fs::write(&file, std::fs::read(stored("tree/ledger.sqlite")).unwrap()).unwrap();
    // Opening the file itself would upgrade it.
    let mut other = Ledger::create(&Location::Sqlite(folder.path().join("other"))).await.unwrap();
    let mut transaction = other.write().await.unwrap();
    let script = format!(
        "ATTACH '{}' AS old; {}; CREATE TABLE old.released AS SELECT * FROM old.readings",
        file.display(),
        RELEASED_ROWS.replace("INTO readings", "INTO old.readings")
    );
    transaction.script(&script).await.unwrap();
    transaction.commit().await.unwrap();
    assert_upgraded(&Location::Sqlite(file)).await;
}

#[tokio::test]
async fn on_postgres_the_operators_own_views_and_readers_stay() {
    let postgres = Postgres::start();
    let changes = format!(
        "SET search_path = public; {RELEASED_ROWS}; CREATE TABLE released AS SELECT * FROM readings;
         CREATE VIEW own AS SELECT readings.energy_wms FROM readings WHERE replaced_by IS NULL;
         CREATE ROLE reports; GRANT SELECT ON readings TO reports"
    );
    let mut psql = postgres.client("psql");
    psql.args(["--set=ON_ERROR_STOP=1", "--file"]).arg(stored("tree.sql"));
    let output = psql.args(["--command", &changes]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    let mut ledger = assert_upgraded(&postgres.location()).await;
    let readable = "own WHERE has_table_privilege('reports', 'readings', 'SELECT')";
    assert_eq!(count(&mut ledger, readable).await, 77);
}

#[tokio::test]
async fn a_correction_and_a_withdrawal_split_a_run_and_lose_nothing() {
    for backend in Backend::both() {
        let mut street = idle(Some(backend.location()), vec![member("home", &["M1"])]).await;
        let mut rows = [(1e3, 0.0); 4];
        street.import("M1", &export(hour(0), 60, &rows)).await;
        assert_eq!(count(&mut street.ledger, "reading_runs").await, 2);
        rows[1].0 = 5e3;
        assert_eq!(street.import("M1", &export(hour(0), 60, &rows)).await, [0, 1, 7]);
        let (account, range) = (Some(street.account("home")), hour(2)..hour(3));
        let request = WithdrawRequest { account, meter: None, range, dry_run: false };
        withdraw_readings(&mut street.ledger, &group(), &request, hour(9)).await.unwrap();

        for (at, kwh, replaced_by) in [(0, 1, 0), (1, 1, 2), (1, 5, 0), (2, 1, 3), (3, 1, 0)] {
            let [start, end] = [at, at + 1].map(|at| hour(at).as_millisecond());
            let row = format!(
                "readings WHERE start_ms = {start} AND end_ms = {end} AND exports = 0
                 AND energy_wms = {kwh} * 3600000000 AND coalesce(replaced_by, 0) = {replaced_by}
                 AND quality = 'measured' AND shared_wms IS NULL"
            );
            assert_eq!(count(&mut street.ledger, &row).await, 1, "{row}");
        }
        assert_audit_passes(&mut street.ledger, 9).await;
        assert_eq!(street.statement("home", hour(0)..hour(4)).await.total_ct, 7 * 21);
    }
}
