//! Statements in the SQL that both databases understand, with parameters `$1`, `$2` and so on.

use std::time::Duration;

use sqlx::postgres::{PgArguments, PgRow};
use sqlx::query::Query;
use sqlx::sqlite::SqliteRow;
use sqlx::{AssertSqlSafe, Database, Encode, Postgres, Row as _, Type, TypeInfo, ValueRef};

use super::{Cell, Connection, Ledger, Row, Value};
use crate::{LedgerError, Result};

/// Far below either database's limit on parameters.
const ROWS_PER_INSERT: usize = 128;

/// Dropped without [`Self::commit`], it has no effect, and ends with the connection or when the
/// next one begins.
///
/// SQL is the program's own text: whatever comes from outside goes in as a parameter. Results may
/// be integers, text or bytes, so a sum needs `CAST(sum(x) AS BIGINT)`.
#[derive(Debug)]
pub struct Transaction<'a> {
    pub(super) ledger: &'a mut Ledger,
}

impl Transaction<'_> {
    pub fn is_postgres(&self) -> bool {
        matches!(self.ledger.connection, Connection::Postgres(..))
    }

    /// Returns the number of rows that changed.
    pub async fn execute(&mut self, sql: &str, values: &[Value]) -> Result<u64> {
        self.run(sql, values, true).await
    }

    pub async fn rows(&mut self, sql: &str, values: &[Value]) -> Result<Vec<Row>> {
        let patience = self.ledger.patience;
        let rows: sqlx::Result<_> = match &mut self.ledger.connection {
            Connection::Postgres(connection, _) => {
                let rows =
                    within(patience, for_postgres(sql, values).fetch_all(connection)).await?;
                rows.iter().map(from_postgres).collect()
            }
            Connection::Sqlite(connection) => {
                let rows = within(patience, query(sql, values).fetch_all(connection)).await?;
                rows.iter().map(from_sqlite).collect()
            }
        };
        Ok(rows?)
    }

    /// The first cell of a query that always has a row.
    pub async fn cell<T: Cell>(&mut self, sql: &str, values: &[Value]) -> Result<T> {
        self.rows(sql, values).await?.first().ok_or(sqlx::Error::RowNotFound)?.get(0)
    }

    /// Runs `INSERT INTO {into} VALUES {rows} {then}`, with few statements for many rows.
    pub async fn insert<const COLUMNS: usize>(
        &mut self,
        into: &str,
        rows: &[[Value; COLUMNS]],
        then: &str,
    ) -> Result<()> {
        self.insert_cells(into, COLUMNS, rows.as_flattened(), then).await
    }

    /// [`Self::insert`] for rows of this many `columns`, one after the other.
    pub(crate) async fn insert_cells(
        &mut self,
        into: &str,
        columns: usize,
        cells: &[Value],
        then: &str,
    ) -> Result<()> {
        for cells in cells.chunks(ROWS_PER_INSERT * columns) {
            let rows = cells.len() / columns;
            // SQLite looks numbered parameters up one by one.
            let parameter = |n| if self.is_postgres() { format!("${}", n + 1) } else { "?".into() };
            let tuple = |row: usize| {
                let cells: Vec<_> = (row * columns..(row + 1) * columns).map(parameter).collect();
                format!("({})", cells.join(","))
            };
            let tuples: Vec<_> = (0..rows).map(tuple).collect();
            let sql = format!("INSERT INTO {into} VALUES {} {then}", tuples.join(","));
            self.run(&sql, cells, rows == ROWS_PER_INSERT).await?;
        }
        Ok(())
    }

    /// Runs statements that have no parameters.
    pub async fn script(&mut self, sql: &str) -> Result<()> {
        let (script, patience) = (sqlx::raw_sql(AssertSqlSafe(sql)), self.ledger.patience);
        match &mut self.ledger.connection {
            Connection::Postgres(connection, _) => {
                within(patience, script.execute(connection)).await?;
            }
            Connection::Sqlite(connection) => {
                within(patience, script.execute(connection)).await?;
            }
        }
        Ok(())
    }

    pub async fn commit(mut self) -> Result<()> {
        self.script("COMMIT").await?;
        self.ledger.needs_rollback = false;
        Ok(())
    }

    async fn run(&mut self, sql: &str, values: &[Value], comes_again: bool) -> Result<u64> {
        let patience = self.ledger.patience;
        Ok(match &mut self.ledger.connection {
            Connection::Postgres(connection, _) => {
                let query = for_postgres(sql, values);
                within(patience, query.execute(connection)).await?.rows_affected()
            }
            Connection::Sqlite(connection) => {
                let query = query(sql, values).persistent(comes_again);
                within(patience, query.execute(connection)).await?.rows_affected()
            }
        })
    }
}

async fn within<T>(patience: Duration, work: impl Future<Output = sqlx::Result<T>>) -> Result<T> {
    Ok(tokio::time::timeout(patience, work).await.map_err(|_| LedgerError::Timeout)??)
}

/// Never a prepared statement that is kept. A pooler gives the next transaction another session,
/// and a kept plan for `records` would lock every partition.
fn for_postgres<'a>(sql: &str, values: &'a [Value]) -> Query<'a, Postgres, PgArguments> {
    query(sql, values).persistent(false)
}

fn query<'a, DB: Database>(sql: &str, values: &'a [Value]) -> Query<'a, DB, DB::Arguments>
where
    Option<i64>: Encode<'a, DB> + Type<DB>,
    Option<&'a str>: Encode<'a, DB> + Type<DB>,
    Option<&'a [u8]>: Encode<'a, DB> + Type<DB>,
{
    values.iter().fold(sqlx::query(AssertSqlSafe(sql)), |query, value| match value {
        Value::Integer(integer) => query.bind(*integer),
        Value::Text(text) => query.bind(text.as_deref()),
        Value::Bytes(bytes) => query.bind(bytes.as_deref()),
    })
}

fn from_postgres(row: &PgRow) -> sqlx::Result<Row> {
    let cell = |at| {
        Ok(match row.try_get_raw(at)?.type_info().name() {
            "INT8" => Value::Integer(row.try_get(at)?),
            "INT4" => Value::Integer(row.try_get::<Option<i32>, _>(at)?.map(i64::from)),
            "INT2" => Value::Integer(row.try_get::<Option<i16>, _>(at)?.map(i64::from)),
            "BOOL" => Value::Integer(row.try_get::<Option<bool>, _>(at)?.map(i64::from)),
            "BYTEA" => Value::Bytes(row.try_get(at)?),
            _ => Value::Text(row.try_get(at)?),
        })
    };
    (0..row.len()).map(cell).collect::<sqlx::Result<_>>().map(Row)
}

fn from_sqlite(row: &SqliteRow) -> sqlx::Result<Row> {
    let cell = |at| {
        Ok(match row.try_get_raw(at)?.type_info().name() {
            "INTEGER" => Value::Integer(row.try_get_unchecked(at)?),
            "BLOB" => Value::Bytes(row.try_get_unchecked(at)?),
            _ => Value::Text(row.try_get_unchecked(at)?),
        })
    };
    (0..row.len()).map(cell).collect::<sqlx::Result<_>>().map(Row)
}
