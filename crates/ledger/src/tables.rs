//! Copying a group's rows between two ledgers, whatever tables and columns they have.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use dezent_market::GroupName;

use crate::{Result, Row, Transaction, Value};

const GROUP_COLUMN: &str = "group_name";
/// The one table whose rows can be large, and which is read by the hour.
pub(crate) const RECORDS: &str = "records";
const RECORDS_PER_PAGE: usize = 32;
const ROWS_PER_PAGE: usize = 256;

/// Each column with its table, its type, and its place in the primary key or 0.
const POSTGRES_COLUMNS: &str = "
    SELECT c.relname::TEXT, a.attname::TEXT, t.typname::TEXT,
        coalesce(array_position(k.conkey, a.attnum), 0)
    FROM pg_class c
    JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
    JOIN pg_type t ON t.oid = a.atttypid
    LEFT JOIN pg_constraint k ON k.conrelid = c.oid AND k.contype = 'p'
    WHERE c.relkind IN ('r', 'p') AND NOT c.relispartition
    AND c.relnamespace = (SELECT relnamespace FROM pg_class WHERE oid = 'groups'::regclass)
    ORDER BY c.relname, a.attnum";
const SQLITE_COLUMNS: &str = "
    SELECT t.name, c.name, lower(c.type), c.pk FROM sqlite_schema t, pragma_table_info(t.name) c
    WHERE t.type = 'table' ORDER BY t.name, c.cid";

/// A table in which each row belongs to a group.
#[derive(Debug)]
pub(crate) struct Table {
    pub(crate) name: String,
    columns: Vec<Column>,
    /// The places of the primary key's columns, if it has one.
    key: Vec<usize>,
}

#[derive(Debug)]
struct Column {
    name: String,
    kind: String,
    place_in_key: i64,
}

/// Some of a table's rows.
#[derive(Debug, Clone)]
pub(crate) struct Selection<'a> {
    pub(crate) table: &'a Table,
    pub(crate) group: &'a GroupName,
    /// For [`RECORDS`].
    pub(crate) times_ms: Option<Range<i64>>,
}

/// The same for the same rows in any order, because the two databases sort text differently.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Digest {
    pub(crate) rows: u64,
    hashes: u64,
}

type Page = Vec<Vec<Value>>;

impl Transaction<'_> {
    pub(crate) async fn tables(&mut self) -> Result<Vec<Table>> {
        let sql = if self.is_postgres() { POSTGRES_COLUMNS } else { SQLITE_COLUMNS };
        let mut tables = Vec::<Table>::new();
        for row in self.rows(sql, &[]).await? {
            let name: String = row.get(0)?;
            let column = Column { name: row.get(1)?, kind: row.get(2)?, place_in_key: row.get(3)? };
            match tables.last_mut().filter(|table| table.name == name) {
                Some(table) => table.columns.push(column),
                None => tables.push(Table { name, columns: vec![column], key: Vec::new() }),
            }
        }
        tables.retain(|table| table.columns.iter().any(|column| column.name == GROUP_COLUMN));
        for Table { columns, key, .. } in &mut tables {
            key.extend((0..columns.len()).filter(|&at| columns[at].place_in_key > 0));
            key.sort_by_key(|&at| columns[at].place_in_key);
        }
        Ok(tables)
    }
}

impl Table {
    pub(crate) fn of<'a>(&'a self, group: &'a GroupName) -> Selection<'a> {
        Selection { table: self, group, times_ms: None }
    }

    fn list(&self, places: impl IntoIterator<Item = usize>) -> String {
        let names = places.into_iter().map(|at| format!("\"{}\"", self.columns[at].name));
        names.collect::<Vec<_>>().join(", ")
    }

    fn all_columns(&self) -> String {
        self.list(0..self.columns.len())
    }

    /// With NULLs of the right type, which SQLite does not give and Postgres asks for.
    fn cells(&self, row: &Row) -> Result<Vec<Value>> {
        let cell = |(at, column): (usize, &Column)| {
            Ok(match column.kind.as_str() {
                "bytea" | "blob" => Value::Bytes(row.get(at)?),
                kind if kind.contains("int") => Value::Integer(row.get(at)?),
                _ => Value::Text(row.get(at)?),
            })
        };
        self.columns.iter().enumerate().map(cell).collect()
    }
}

impl Selection<'_> {
    /// Leaves the rows alone that `to` has already.
    pub(crate) async fn copy_missing(
        &self,
        from: &mut Transaction<'_>,
        to: &mut Transaction<'_>,
    ) -> Result<()> {
        // Naming the key makes this fail while a dump is being loaded, whose keys come last.
        let key = self.table.list(self.table.key.iter().copied());
        self.copy(from, to, &format!("ON CONFLICT ({key}) DO NOTHING")).await.map(drop)
    }

    pub(crate) async fn digest(&self, transaction: &mut Transaction<'_>) -> Result<Digest> {
        let (mut digest, mut page) = (Digest::default(), Page::new());
        while self.turn(&mut page, transaction).await? {
            digest.add(&page);
        }
        Ok(digest)
    }

    pub(crate) async fn is_empty(&self, transaction: &mut Transaction<'_>) -> Result<bool> {
        let (rows, values) = self.rows();
        Ok(transaction.rows(&format!("SELECT 1 FROM {rows} LIMIT 1"), &values).await?.is_empty())
    }

    pub(crate) async fn delete(&self, transaction: &mut Transaction<'_>) -> Result<()> {
        let (rows, values) = self.rows();
        transaction.execute(&format!("DELETE FROM {rows}"), &values).await.map(drop)
    }

    /// Returns the digest of what was read. `then` ends each `INSERT`.
    pub(crate) async fn copy(
        &self,
        from: &mut Transaction<'_>,
        to: &mut Transaction<'_>,
        then: &str,
    ) -> Result<Digest> {
        let (mut digest, mut page) = (Digest::default(), Page::new());
        let into = format!("\"{}\" ({})", self.table.name, self.table.all_columns());
        while self.turn(&mut page, from).await? {
            digest.add(&page);
            to.insert_cells(&into, self.table.columns.len(), &page.concat(), then).await?;
        }
        Ok(digest)
    }

    /// Replaces `page` by the next one. Returns whether there is one.
    async fn turn(&self, page: &mut Page, transaction: &mut Transaction<'_>) -> Result<bool> {
        let (table, (rows, mut values)) = (self.table, self.rows());
        let mut order = table.key.clone();
        order.retain(|&at| table.columns[at].name != GROUP_COLUMN);
        let limit = if table.name == RECORDS { RECORDS_PER_PAGE } else { ROWS_PER_PAGE };
        let key = table.list(order.iter().copied());

        let mut sql = format!("SELECT {} FROM {rows}", table.all_columns());
        match page.last() {
            Some(_) if order.is_empty() || page.len() < limit => return Ok(false),
            Some(last) => {
                let after = (1..=order.len()).map(|n| format!("${}", values.len() + n));
                sql += &format!(" AND ({key}) > ({})", after.collect::<Vec<_>>().join(", "));
                values.extend(order.iter().map(|&at| last[at].clone()));
            }
            None => {}
        }
        if !order.is_empty() {
            sql += &format!(" ORDER BY {key} LIMIT {limit}");
        }
        let rows = transaction.rows(&sql, &values).await?;
        *page = rows.iter().map(|row| table.cells(row)).collect::<Result<_>>()?;
        Ok(!page.is_empty())
    }

    fn rows(&self) -> (String, Vec<Value>) {
        let mut rows = format!("\"{}\" WHERE {GROUP_COLUMN} = $1", self.table.name);
        if let Some(Range { start, end }) = self.times_ms {
            // Not as parameters: Postgres then locks only that partition, in any plan.
            rows += &format!(" AND time_ms >= {start} AND time_ms < {end}");
        }
        (rows, vec![self.group.into()])
    }
}

impl Digest {
    fn add(&mut self, page: &Page) {
        for row in page {
            let mut hasher = DefaultHasher::new();
            row.hash(&mut hasher);
            self.hashes = self.hashes.wrapping_add(hasher.finish());
            self.rows += 1;
        }
    }
}
