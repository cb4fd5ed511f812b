//! Bringing a ledger's tables up to date, under a lock that holds on both databases.

use super::{Ledger, Transaction};
use crate::{LedgerError, Result, values};

/// Postgres's advisory lock on the tables' layout: "dezent" in ASCII.
pub(super) const LOCK: i64 = 0x6465_7a65_6e74;

macro_rules! migration {
    ($file:literal) => {
        Migration {
            postgres: include_str!(concat!("../../../../migrations/postgres/", $file)),
            sqlite: include_str!(concat!("../../../../migrations/sqlite/", $file)),
        }
    };
}

/// A ledger's version is the number of these that it has had. Never change a released one.
const MIGRATIONS: &[Migration] = &[
    migration!("0001_ledger.sql"),
    migration!("0002_billing.sql"),
    migration!("0003_winzent.sql"),
    migration!("0004_clusters.sql"),
    migration!("0005_books.sql"),
];
const KNOWN: i64 = MIGRATIONS.len() as i64;
pub(super) const IDENTITIES_SINCE: i64 = 5;

struct Migration {
    postgres: &'static str,
    sqlite: &'static str,
}

impl Ledger {
    pub(super) async fn version(&mut self) -> Result<i64> {
        let mut transaction = self.read().await?;
        let has_table = if transaction.is_postgres() {
            "SELECT 1 WHERE to_regclass('ledger_versions') IS NOT NULL"
        } else {
            "SELECT 1 FROM sqlite_schema WHERE name = 'ledger_versions'"
        };
        let is_new = transaction.rows(has_table, &[]).await?.is_empty();
        let version = if is_new { 0 } else { transaction.version().await? };
        transaction.commit().await?;
        Ok(version)
    }

    pub(super) async fn migrate(&mut self) -> Result<()> {
        if refuse_newer(self.version().await?)? == KNOWN {
            return Ok(());
        }
        let postgres =
            format!("BEGIN ISOLATION LEVEL READ COMMITTED; SELECT pg_advisory_xact_lock({LOCK})");
        let mut transaction = self.begin(&postgres, "BEGIN IMMEDIATE").await?;
        transaction.act_as_owner().await?;
        transaction
            .script("CREATE TABLE IF NOT EXISTS ledger_versions (version BIGINT PRIMARY KEY)")
            .await?;
        let found = refuse_newer(transaction.version().await?)?;
        for (version, migration) in (1..).zip(MIGRATIONS).filter(|(version, _)| *version > found) {
            let Migration { postgres, sqlite } = migration;
            transaction.script(if transaction.is_postgres() { postgres } else { sqlite }).await?;
            let sql = "INSERT INTO ledger_versions VALUES ($1)";
            transaction.execute(sql, values![version]).await?;
        }
        transaction.commit().await
    }
}

impl Transaction<'_> {
    pub(super) async fn version(&mut self) -> Result<i64> {
        self.cell("SELECT coalesce(max(version), 0) FROM ledger_versions", &[]).await
    }
}

/// The names of the ledger's tables and views, but for partitions.
pub(super) fn postgres_relations() -> impl Iterator<Item = &'static str> {
    let lines = MIGRATIONS.iter().flat_map(|migration| migration.postgres.lines());
    let made = lines.filter_map(|line| {
        let rest = line.strip_prefix("CREATE TABLE ").or(line.strip_prefix("CREATE VIEW "))?;
        rest.split(' ').next()
    });
    made.chain(["ledger_versions"])
}

pub(super) fn refuse_newer(found: i64) -> Result<i64> {
    if found > KNOWN { Err(LedgerError::Newer { found, known: KNOWN }) } else { Ok(found) }
}
