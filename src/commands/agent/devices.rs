//! The flags and tables that describe a battery or a wallbox.

use std::path::Path;

use anyhow::{Context, anyhow, bail};
use dezent_agent::Device;
use dezent_home::{DeviceSettings, LinkSettings};
use serde::de::DeserializeOwned;
use toml::{Table, Value};

const DEVICES: [Device; 2] = [Device::Battery, Device::Wallbox];

/// The battery's table and the wallbox's, as they are written.
pub(super) type Tables = [Option<Table>; 2];

#[derive(Debug, Default, PartialEq, clap::Args)]
pub(super) struct DeviceFlags {
    /// A battery at mqtt://[USER@]HOST[:PORT]/TOPIC, or `none`. It reports on TOPIC/soc and obeys
    /// TOPIC/set
    #[arg(long, value_name = "URL", conflicts_with = "test_meter")]
    battery: Option<String>,

    /// A wallbox at such a URL, or `none`. It reports on TOPIC/plugged and obeys TOPIC/set
    #[arg(long, value_name = "URL", conflicts_with = "test_meter")]
    wallbox: Option<String>,

    /// A key of either; may repeat. A battery needs battery.kwh and battery.kw, and a wallbox
    /// wallbox.kw, wallbox.need_kwh and wallbox.depart
    #[arg(long, value_name = "KEY=VALUE", conflicts_with = "test_meter")]
    set: Vec<String>,
}

impl DeviceFlags {
    pub(super) fn is_given(&self) -> bool {
        *self != Self::default()
    }

    pub(super) fn over(&self, mut tables: Tables) -> anyhow::Result<Tables> {
        for (url, table) in [&self.battery, &self.wallbox].into_iter().zip(&mut tables) {
            match url.as_deref() {
                Some("none") => *table = None,
                Some(url) => drop(table.get_or_insert_default().insert("url".into(), url.into())),
                None => {}
            }
        }
        for change in &self.set {
            let parts = change.split_once('=').and_then(|(key, value)| {
                let (device, key) = key.trim().split_once('.')?;
                Some((DEVICES.iter().position(|it| it.to_string() == device)?, key, value.trim()))
            });
            let (nth, key, value) = parts.context(
                "--set: expected battery.KEY=VALUE or wallbox.KEY=VALUE, as in battery.kwh=10",
            )?;
            let device = DEVICES[nth];
            let table = tables[nth]
                .as_mut()
                .with_context(|| format!("--set {device}.… needs --{device} URL"))?;
            match value.parse() {
                _ if value.is_empty() => table.remove(key),
                // TOML would take 07:00:00 for a time, and some payloads for a table.
                Ok(Value::Datetime(_) | Value::Table(_)) | Err(_) => {
                    table.insert(key.into(), value.into())
                }
                Ok(value) => table.insert(key.into(), value),
            };
        }
        tables.iter_mut().flatten().try_for_each(|table| anchor(table, Path::new(".")))?;
        Ok(tables)
    }
}

/// Makes a relative file name start in `folder`.
pub(super) fn anchor(table: &mut Table, folder: &Path) -> std::io::Result<()> {
    if let Some(Value::String(file)) = table.get_mut("password_file") {
        *file = std::path::absolute(folder.join(&file))?.display().to_string();
    }
    Ok(())
}

pub(super) fn check([battery, wallbox]: &Tables) -> anyhow::Result<DeviceSettings> {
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

pub(super) fn cause_without_value(error: &toml::de::Error) -> String {
    let quotes_value = error.message().starts_with("invalid type");
    match error.message().rsplit_once(", expected ").filter(|_| quotes_value) {
        Some((_, expected)) => format!("expected {expected}"),
        None => error.message().to_owned(),
    }
}
