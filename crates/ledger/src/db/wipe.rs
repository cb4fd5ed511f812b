//! Getting deleted rows out of the database's files.

use super::{Ledger, sqlite};
use crate::Result;

/// Others wait while a table is written anew, which for so many rows takes a few seconds.
const MAX_REWRITTEN_ROWS: i64 = 1_000_000;
/// A row of these holds a day of readings, or a whole document.
const LONG_ROWS: [&str; 2] = ["reading_runs", "documents"];
const MAX_REWRITTEN_LONG_ROWS: i64 = 100_000;

impl Ledger {
    /// Wipes what committed transactions have deleted from `tables`, or overwritten in them.
    /// `docs/guide/postgres.md` says what may remain.
    pub async fn wipe_deleted(&mut self, tables: &[&'static str]) -> Result<()> {
        for table in tables {
            let mut transaction = self.write().await?;
            let most = if LONG_ROWS.contains(table) {
                MAX_REWRITTEN_LONG_ROWS
            } else {
                MAX_REWRITTEN_ROWS
            };
            let sql = format!(
                "SELECT count(*) < {most} FROM (SELECT 1 FROM {table} LIMIT {most}) first_rows"
            );
            let is_small: bool = transaction.cell(&sql, &[]).await?;
            let is_postgres = transaction.is_postgres();
            if is_small && !is_postgres {
                // SQLite zeroes a deleted row, but not the copies that it left behind as it moved.
                let rewrite = format!(
                    "CREATE TEMP TABLE kept AS SELECT * FROM {table};
                     DELETE FROM {table};
                     INSERT INTO {table} SELECT * FROM kept;
                     DROP TABLE kept"
                );
                transaction.script(&rewrite).await?;
            }
            transaction.commit().await?;
            if is_postgres {
                self.vacuum(table, is_small).await?;
            }
        }
        let mut outside_any = self.outside_transaction().await;
        if !outside_any.is_postgres() && !sqlite::empty_the_log(&mut outside_any).await? {
            tracing::warn!(
                "a long query keeps erased data in ledger.sqlite until a later checkpoint"
            );
        }
        Ok(())
    }

    async fn vacuum(&mut self, table: &str, rewrites: bool) -> Result<()> {
        let mut outside_any = self.outside_transaction().await;
        if rewrites {
            outside_any.script(&format!("VACUUM (FULL, SKIP_LOCKED) {table}")).await?;
        }
        // The planner's statistics hold samples of the values too.
        outside_any.script(&format!("VACUUM (ANALYZE) {table}")).await
    }
}
