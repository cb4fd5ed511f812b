//! Where a ledger is, in a form that is safe to print.

use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use dezent_journal::LedgerPlace;

use crate::LedgerError;
use crate::db::postgres::Settings;

#[derive(Debug, Clone)]
pub enum Location {
    Postgres(DatabaseUrl),
    /// A database file.
    Sqlite(PathBuf),
}

impl Location {
    /// The ledger that a state directory has unless it is given a database.
    pub fn in_state_dir(state_dir: &Path) -> Self {
        Self::Sqlite(Self::sqlite_path(state_dir))
    }

    /// That ledger's file.
    pub fn sqlite_path(state_dir: &Path) -> PathBuf {
        state_dir.join("ledger.sqlite")
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Postgres(url) => url.fmt(f),
            Self::Sqlite(path) => path.display().fmt(f),
        }
    }
}

/// A Postgres URL, completed from the environment. Neither `Display` nor `Debug` shows its password.
///
/// Parse it yourself: clap and toml quote the text that they could not parse.
#[derive(Clone)]
pub struct DatabaseUrl(pub(crate) Box<Settings>);

impl FromStr for DatabaseUrl {
    type Err = LedgerError;

    fn from_str(url: &str) -> Result<Self, LedgerError> {
        let variable = |name: &str| Some(std::env::var_os(name)?.to_string_lossy().into_owned());
        let settings = Settings::read(url, variable, std::env::home_dir().as_deref())?;
        Ok(Self(Box::new(settings)))
    }
}

impl fmt::Display for DatabaseUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Settings { user, host, port, dbname, .. } = &*self.0;
        if host.contains(':') {
            write!(f, "postgres://{user}@[{host}]:{port}/{dbname}")
        } else {
            write!(f, "postgres://{user}@{host}:{port}/{dbname}")
        }
    }
}

impl fmt::Debug for DatabaseUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

pub(crate) fn place_of(location: &Location) -> LedgerPlace {
    match location {
        Location::Sqlite(_) => LedgerPlace::Sqlite,
        Location::Postgres(url) => LedgerPlace::Postgres(url.to_string()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_is_never_shown() {
        for url in [
            "postgres://ann:sesame@db:5433/books",
            "postgres://ann@db/books?password=sesame",
            "postgres://ann:12/sesame@db/books",
            "postgres://ann:open@sesame/now@db/books",
            "postgres://ann:sesame@db:port/books",
            "postgres://ann:sesame@db/books?sslmode=sesame",
            "mysql://ann:sesame@db/books",
        ] {
            let shown = match url.parse::<DatabaseUrl>() {
                Ok(url) => format!("{url} {url:?}"),
                Err(error) => format!("{error} {error:?}"),
            };
            assert!(!shown.contains("sesame"), "{shown}");
        }
    }
}
