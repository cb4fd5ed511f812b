//! One way to run SQL on both databases.

mod migrate;
pub(crate) mod postgres;
mod sqlite;
mod timeout;
mod transaction;
mod value;
mod wipe;

use std::path::Path;
use std::time::Duration;

use sqlx::{Connection as _, PgConnection, SqliteConnection};

use self::postgres::Relay;
use self::timeout::CONNECT_TIMEOUT;
pub use self::transaction::Transaction;
pub use self::value::{Cell, Row, Value};
use crate::error::{Result, describe};
use crate::{LedgerError, Location};

/// A table whose rows are hidden from the role is then an error, and does not pass for empty.
const ALL_ROWS: &str = "SET LOCAL row_security = off";

#[derive(Debug)]
enum Connection {
    Postgres(PgConnection, Option<Relay>),
    Sqlite(SqliteConnection),
}

/// One connection to a ledger. After a [`LedgerError::Database`], open a new one.
#[derive(Debug)]
pub struct Ledger {
    connection: Connection,
    location: Location,
    /// A transaction was begun and not committed.
    needs_rollback: bool,
    /// How long a statement may take.
    patience: Duration,
    /// Its tables are from before groups had identities, and were left so.
    pub(crate) is_before_identities: bool,
}

impl Ledger {
    /// Opens a ledger that exists, and brings its tables up to this build's version.
    pub async fn open(location: &Location) -> Result<Self> {
        let mut ledger = Self::open_as_it_is(location).await?;
        ledger.migrate().await?;
        Ok(Self { is_before_identities: false, ..ledger })
    }

    /// For a look at what every version has. Servers of an older release can go on writing.
    pub async fn open_as_it_is(location: &Location) -> Result<Self> {
        let no_ledger = || LedgerError::NoLedger(location.to_string());
        if matches!(location, Location::Sqlite(path) if !path.exists()) {
            return Err(no_ledger());
        }
        let mut ledger = Self::connect(location).await?;
        match migrate::refuse_newer(ledger.version().await?)? {
            0 => Err(no_ledger()),
            found => Ok(Self { is_before_identities: found < migrate::IDENTITIES_SINCE, ..ledger }),
        }
    }

    /// Like [`Self::open`], but starts a ledger where there is none. Many may do so at once.
    pub async fn create(location: &Location) -> Result<Self> {
        let mut ledger = Self::connect(location).await?;
        ledger.migrate().await?;
        Ok(ledger)
    }

    pub(crate) fn with_patience(self, patience: Duration) -> Self {
        Self { patience, ..self }
    }

    pub fn location(&self) -> &Location {
        &self.location
    }

    /// Begins a transaction that sees the ledger as of one moment, and holds up no writer.
    pub async fn read(&mut self) -> Result<Transaction<'_>> {
        let postgres = format!("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; {ALL_ROWS}");
        self.begin(&postgres, "BEGIN").await
    }

    /// Begins a transaction that may write. On Postgres it sees what others commit meanwhile,
    /// except for the groups that it has locked with [`Transaction::lock_group`].
    pub async fn write(&mut self) -> Result<Transaction<'_>> {
        // A client that hangs must not keep its locks for ever.
        let postgres = format!(
            "BEGIN ISOLATION LEVEL READ COMMITTED;
             SET LOCAL idle_in_transaction_session_timeout = '5min';
             {ALL_ROWS};
             SELECT pg_advisory_xact_lock_shared({})",
            migrate::LOCK
        );
        let mut transaction = self.begin(&postgres, "BEGIN IMMEDIATE").await?;
        migrate::refuse_newer(transaction.version().await?)?;
        Ok(transaction)
    }

    /// Writes an SQLite ledger, as it is at one moment, to a new file. It may be in use, and of
    /// any version.
    pub async fn copy_sqlite(from: &Path, to: &Path) -> Result<()> {
        let mut ledger = Self::connect(&Location::Sqlite(from.to_owned())).await?;
        let to = to.as_os_str().as_encoded_bytes().to_vec();
        let mut outside_any = ledger.outside_transaction().await;
        outside_any.execute("VACUUM INTO CAST($1 AS TEXT)", crate::values![to]).await?;
        ledger.close().await
    }

    /// Leaves an SQLite ledger in one file.
    pub async fn close(self) -> Result<()> {
        match self.connection {
            Connection::Postgres(connection, relay) => {
                connection.close().await?;
                if let Some(relay) = relay {
                    relay.finish().await;
                }
                Ok(())
            }
            Connection::Sqlite(connection) => Ok(connection.close().await?),
        }
    }

    async fn begin(&mut self, postgres: &str, sqlite: &str) -> Result<Transaction<'_>> {
        let mut transaction = self.outside_transaction().await;
        transaction.ledger.needs_rollback = true;
        transaction.script(if transaction.is_postgres() { postgres } else { sqlite }).await?;
        Ok(transaction)
    }

    /// Each statement then stands for itself.
    async fn outside_transaction(&mut self) -> Transaction<'_> {
        let mut outside_any = Transaction { ledger: self };
        if outside_any.ledger.needs_rollback {
            // SQLite ends a transaction by itself after some errors. Any other trouble shows again
            // in the next statement.
            let _ = outside_any.script("ROLLBACK").await;
            outside_any.ledger.needs_rollback = false;
        }
        outside_any
    }

    async fn connect(location: &Location) -> Result<Self> {
        let connecting = async {
            match location {
                Location::Postgres(url) => match url.0.connect().await {
                    Ok((connection, relay)) => Ok(Connection::Postgres(connection, relay)),
                    Err(error) => Err(url.0.explain(&error)),
                },
                Location::Sqlite(path) => {
                    sqlite::connect(path).await.map(Connection::Sqlite).map_err(|it| describe(&it))
                }
            }
        };
        let timeout = match location {
            Location::Postgres(url) => url.0.timeout,
            Location::Sqlite(_) => CONNECT_TIMEOUT,
        };
        // Boxed, because a TLS handshake is large and would swell every caller's future.
        let connected = tokio::time::timeout(timeout, Box::pin(connecting)).await;
        let connection = connected
            .unwrap_or_else(|_| Err(format!("no answer within {timeout:?}")))
            .map_err(|cause| LedgerError::Open { location: location.to_string(), cause })?;
        let (location, patience) = (location.clone(), Duration::MAX);
        Ok(Self {
            connection,
            location,
            needs_rollback: false,
            patience,
            is_before_identities: false,
        })
    }
}
