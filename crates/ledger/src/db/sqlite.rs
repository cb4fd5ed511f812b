//! Opening an SQLite ledger.

use std::fs::OpenOptions;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::time::Duration;

use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteSynchronous};
use sqlx::{AssertSqlSafe, ConnectOptions, SqliteConnection};

use super::Transaction;
use crate::error::{Result, has_code};

/// How long a writer waits for SQLite's one write lock.
const BUSY_TIMEOUT: Duration = Duration::from_secs(60);
/// How long an erasure waits for readers, while writers wait for it.
const READERS_LEAVE_WITHIN: Duration = Duration::from_secs(5);
/// What the log holds between two ordinary checkpoints. A longer one keeps old pages for ever.
const LOG_BYTES: u64 = 32 << 20;
const SQLITE_BUSY: &str = "5";

pub(super) async fn connect(path: &Path) -> sqlx::Result<SqliteConnection> {
    // It shows what people do at home. If this fails, the file is there or SQLite says why not.
    let _ = OpenOptions::new().write(true).create_new(true).mode(0o600).open(path);
    let options = SqliteConnectOptions::new()
        .filename(path)
        .create_if_missing(true)
        // Large pages waste less room between rows of a kilobyte or two.
        .page_size(32_768)
        .journal_mode(SqliteJournalMode::Wal)
        .synchronous(SqliteSynchronous::Full)
        // Erased names and dropped periods must not linger in free pages.
        .pragma("secure_delete", "ON")
        .pragma("journal_size_limit", LOG_BYTES.to_string())
        .busy_timeout(BUSY_TIMEOUT)
        .disable_statement_logging();
    let mut connection = loop {
        match options.connect().await {
            // Switching a new file to WAL does not wait for others who do the same.
            Err(error) if has_code(&error, &[SQLITE_BUSY]) => {
                tokio::time::sleep(Duration::from_millis(20)).await;
            }
            connected => break connected?,
        }
    };
    if std::env::var_os("SQLITE_TMPDIR").is_none() {
        keep_temporary_files_beside(path, &mut connection).await;
    }
    Ok(connection)
}

/// Writes the log into the file and empties it, so that neither has an older version of a page.
/// False if a reader still needs one.
pub(super) async fn empty_the_log(outside_any: &mut Transaction<'_>) -> Result<bool> {
    let wait_for = |time: Duration| format!("PRAGMA busy_timeout = {}", time.as_millis());
    outside_any.script(&wait_for(READERS_LEAVE_WITHIN)).await?;
    let is_held_up: bool = outside_any.cell("PRAGMA wal_checkpoint(TRUNCATE)", &[]).await?;
    outside_any.script(&wait_for(BUSY_TIMEOUT)).await?;
    Ok(!is_held_up)
}

/// Large sorts and statements spill to files. The ledger's folder may be the only one that is
/// writable, and `/tmp` is often memory. The choice holds for the whole process.
async fn keep_temporary_files_beside(path: &Path, connection: &mut SqliteConnection) {
    let Ok(path) = std::path::absolute(path) else { return };
    let Some(folder) = path.parent().and_then(Path::to_str) else { return };
    let pragma = format!("PRAGMA temp_store_directory = '{}'", folder.replace('\'', "''"));
    // It fails if the folder is read-only, and SQLite then looks for another as usual.
    let _ = sqlx::raw_sql(AssertSqlSafe(pragma)).execute(connection).await;
}
