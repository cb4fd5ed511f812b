//! The flags that describe a battery or a wallbox.

use std::path::Path;

use anyhow::Context;
use dezent_agent::Device;
use dezent_home::state::device_tables::{Tables, anchor};
use toml::Value;

const DEVICES: [Device; 2] = [Device::Battery, Device::Wallbox];

#[derive(Debug, Default, PartialEq, clap::Args)]
pub(super) struct DeviceFlags {
    /// A battery at mqtt://[USER@]HOST[:PORT]/TOPIC or home-assistant://HOST[:PORT], or `none`
    #[arg(long, value_name = "URL", conflicts_with = "test_meter")]
    battery: Option<String>,

    /// A wallbox at such a URL, or at ocpp://HOST:PORT/ID where the agent listens for it, or `none`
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
