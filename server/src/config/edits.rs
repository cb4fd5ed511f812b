//! Telling which keys of a config have been edited, without keeping their values.

use std::collections::BTreeMap;

use dezent_market::{PeriodLength, fingerprint};
use dezent_tariff::Currency;

pub(crate) const CURRENCY: &str = "currency";

/// Stands for all keys that describe the groups' grids.
pub(crate) const NETWORK: &str = "group.network";

pub(crate) const PERIOD: &str = "rules.period";

/// A hash of each top-level key's value in a config's file. A value may hold a password.
pub type KeyDigests = BTreeMap<String, u64>;

/// A key that has another value in the config's file than in the running server.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Edit {
    pub key: String,
    pub remedy: Remedy,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Remedy {
    Reload,
    Restart,
    /// The edit must be taken back.
    Undo,
}

#[derive(Debug, thiserror::Error)]
pub enum EditError {
    #[error(
        "the currency cannot change: the books are in {old}, and nothing converts them to {new}. \
         Keep currency = \"{old}\", or start with a new state directory and ledger. If {old} was \
         only ever a wrong label, add relabel_from = \"{old}\""
    )]
    Currency { old: String, new: String },
    #[error("{0}")]
    NotByReload(Edit),
    #[error("the price file is bad under the new settings: {0}")]
    PriceFile(String),
}

impl std::fmt::Display for Edit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let advice = match self.remedy {
            Remedy::Reload => "waits for SIGHUP (`systemctl reload`) or a restart",
            Remedy::Restart => "needs a restart",
            Remedy::Undo => "cannot change once a group has traded; put the old value back",
        };
        match self.key.as_str() {
            NETWORK => write!(f, "a group's grid is edited, and {advice}"),
            key => write!(f, "`{key}` is edited, and {advice}"),
        }
    }
}

/// `text` is the config, and `period` its period if it has a top group.
pub(crate) fn key_digests(text: &str, currency: &str, period: Option<PeriodLength>) -> KeyDigests {
    let mut table: toml::Table = text.parse().unwrap_or_default();
    // Commands and the console read it from the file, so an edit is in force at once.
    table.remove("issuer");
    let grids = take_grid_keys(&mut table);
    table.extend((!grids.is_empty()).then(|| (NETWORK.to_owned(), grids.into())));
    let keys = table.into_iter().map(|(key, value)| (key, digest(&value.to_string())));
    // These two count whether they are written or not.
    let period = period.map(|length| (PERIOD.to_owned(), length.millis().into()));
    keys.chain([(CURRENCY.to_owned(), currency_digest(currency))]).chain(period).collect()
}

/// Each with its group's place and its key.
fn take_grid_keys(config: &mut toml::Table) -> toml::Table {
    let groups = config.get_mut("group").and_then(toml::Value::as_array_mut).into_iter().flatten();
    let mut taken = toml::Table::new();
    for (nth, group) in groups.filter_map(toml::Value::as_table_mut).enumerate() {
        let take = |key| Some((format!("{nth}.{key}"), group.remove(key)?));
        taken.extend(super::grid::KEYS.into_iter().filter_map(take));
    }
    taken
}

pub(crate) fn currency_digest(label: &str) -> u64 {
    digest(&Currency::labelled(label).code())
}

pub(crate) fn digest(text: &str) -> u64 {
    fingerprint(text.bytes().map(u64::from))
}
