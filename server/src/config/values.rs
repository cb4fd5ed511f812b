//! The readers of single keys.

use std::time::Duration;

use dezent_base::parse_duration;
use dezent_ledger::DatabaseUrl;
use dezent_market::{RuleSettings, Rules};
use serde::de::Error;
use serde::{Deserialize, Deserializer};

const MAX_CURRENCY_CHARS: usize = 8;

/// Certificates count in whole seconds, and are renewed after a third of their lifetime.
const SHORTEST_CERTIFICATE: Duration = Duration::from_secs(6);

pub(super) fn certificate_lifetime<'de, D: Deserializer<'de>>(
    key: D,
) -> Result<Duration, D::Error> {
    match parse_duration(&String::deserialize(key)?).map_err(Error::custom)? {
        lifetime if lifetime < SHORTEST_CERTIFICATE => {
            Err(Error::custom(format!("a certificate lasts at least {SHORTEST_CERTIFICATE:?}")))
        }
        lifetime => Ok(lifetime),
    }
}

pub(super) fn rules_table<'de, D: Deserializer<'de>>(table: D) -> Result<Option<Rules>, D::Error> {
    RuleSettings::deserialize(table).map(|settings| Some(settings.apply(Rules::default())))
}

pub(super) fn database<'de, D: Deserializer<'de>>(key: D) -> Result<Option<DatabaseUrl>, D::Error> {
    String::deserialize(key)?.parse().map(Some).map_err(Error::custom)
}

pub(super) fn currency<'de, D: Deserializer<'de>>(key: D) -> Result<String, D::Error> {
    let label = String::deserialize(key)?;
    let is_short = (1..=MAX_CURRENCY_CHARS).contains(&label.chars().count());
    if is_short && !label.contains(|c: char| c.is_control() || c.is_whitespace()) {
        Ok(label)
    } else {
        Err(Error::custom(format!("{label:?} is no currency; write a short label such as \"EUR\"")))
    }
}

pub(super) fn retention<'de, D: Deserializer<'de>>(key: D) -> Result<Duration, D::Error> {
    parse_duration(&String::deserialize(key)?).map_err(Error::custom)
}

/// A syntax error quotes its line of the config, which may hold the database's password.
pub(super) fn without_urls(message: &str) -> String {
    let hide = |line: &str| match line.find("://") {
        Some(at) if line.contains(" | ") => format!("{}://…", &line[..at]),
        _ => line.to_owned(),
    };
    message.trim_end().lines().map(hide).collect::<Vec<_>>().join("\n")
}
