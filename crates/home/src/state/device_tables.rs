//! A battery's or a wallbox's keys, as they are written.

use std::path::Path;

use anyhow::{Context, anyhow, bail};
use dezent_agent::Device;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use crate::{DeviceSettings, LinkSettings};

/// The battery's table and the wallbox's, as they are written.
pub type Tables = [Option<Table>; 2];

/// Makes a relative file name start in `folder`.
pub fn anchor(table: &mut Table, folder: &Path) -> std::io::Result<()> {
    for (_, value) in table.iter_mut().filter(|(key, _)| key.ends_with("_file")) {
        if let Value::String(file) = value {
            *file = std::path::absolute(folder.join(&file))?.display().to_string();
        }
    }
    Ok(())
}

pub fn check([battery, wallbox]: &Tables) -> anyhow::Result<DeviceSettings> {
    let mut settings = DeviceSettings::default();
    if let Some(table) = battery {
        let (keys, link) = split(table, Device::Battery).context("the battery")?;
        settings.set_battery(&keys, &link).context("the battery")?;
    }
    if let Some(table) = wallbox {
        let (keys, link) = split(table, Device::Wallbox).context("the wallbox")?;
        settings.set_wallbox(&keys, &link).context("the wallbox")?;
    }
    Ok(settings)
}

/// The keys that a scenario has too, and those of the link.
fn split<K: DeserializeOwned>(table: &Table, device: Device) -> anyhow::Result<(K, LinkSettings)> {
    let is_of_link = |(key, _): &(String, Value)| LinkSettings::keys(device).any(|it| it == key);
    let (link, keys) = table.clone().into_iter().partition(is_of_link);
    Ok((parse(keys, device)?, parse(link, device)?))
}

/// Key by key first, so that a fault names its own.
fn parse<T: DeserializeOwned>(table: Table, device: Device) -> anyhow::Result<T> {
    for (key, value) in table.clone() {
        let name = key.escape_debug().to_string();
        let Err(error) = Table::from_iter([(key, value)]).try_into::<T>() else { continue };
        if error.message().starts_with("unknown field") {
            let more = LinkSettings::keys(device).collect::<Vec<_>>().join("`, `");
            bail!("{}, `{more}`", error.message().escape_debug());
        }
        bail!("`{name}`: {}", cause_without_value(&error));
    }
    table.try_into().map_err(|error| anyhow!(cause_without_value(&error)))
}

pub(crate) fn cause_without_value(error: &toml::de::Error) -> String {
    let quotes_value = error.message().starts_with("invalid type");
    match error.message().rsplit_once(", expected ").filter(|_| quotes_value) {
        Some((_, expected)) => format!("expected {expected}"),
        None => error.message().to_owned(),
    }
}
