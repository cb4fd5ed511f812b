//! `agent.toml`: the flags that the agent keeps.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, anyhow};
use dezent_agent::LearnerSettings;
use dezent_base::file::{Readers, read_text, replace};
use dezent_client::Address;
use dezent_market::MemberName;
use serde::{Deserialize, Serialize};

use super::AgentFolder;
use super::device_tables::{self, Tables, cause_without_value};
use crate::{Announcer, Endpoint, MeterSettings};

const MAX_BYTES: u64 = 4 << 20;
const HEADER: &str = "# The settings of `dezent agent`. --join and --save write this file anew.\n";

#[derive(Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    pub server: Option<Address>,
    pub publish: Option<Endpoint>,
    pub publish_password_file: Option<PathBuf>,
    /// As it was written, because the checked form cannot be written back.
    #[serde(skip_serializing_if = "toml::Table::is_empty")]
    pub learner: toml::Table,
    /// One subscription for all members who have no meter of their own below.
    pub gateway: Option<MeterSettings>,
    pub meters: BTreeMap<MemberName, MeterSettings>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    batteries: BTreeMap<MemberName, toml::Table>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    wallboxes: BTreeMap<MemberName, toml::Table>,
}

impl Settings {
    pub fn load(home: Option<&AgentFolder>) -> anyhow::Result<Self> {
        let Some(home) = home.filter(|home| home.settings_file().exists()) else {
            return Ok(Self::default());
        };
        let file = home.settings_file();
        let text = read_text(&file, MAX_BYTES)?;
        let mut settings: Self = toml::from_str(&text)
            .map_err(|error| anyhow!("{}, {}", file.display(), without_quoting(&error, &text)))?;
        for meter in settings.meters.values_mut().chain(&mut settings.gateway) {
            meter.anchor(home.path())?;
        }
        for table in settings.batteries.values_mut().chain(settings.wallboxes.values_mut()) {
            device_tables::anchor(table, home.path())?;
        }
        if let Some(file) = &mut settings.publish_password_file {
            *file = std::path::absolute(home.path().join(&file))?;
        }
        Ok(settings)
    }

    /// The learner's settings, and a text that differs whenever they do.
    pub fn learner(&self) -> anyhow::Result<(LearnerSettings, String)> {
        let mut table = self.learner.clone();
        let learner: LearnerSettings =
            table.clone().try_into().context("[learner] in agent.toml")?;
        table.insert("name".to_owned(), learner.name().to_string().into());
        Ok((learner, table.to_string()))
    }

    /// The members that have a device.
    pub fn owners(&self) -> BTreeSet<&MemberName> {
        self.batteries.keys().chain(self.wallboxes.keys()).collect()
    }

    pub fn devices(&self, member: &MemberName) -> Tables {
        [&self.batteries, &self.wallboxes].map(|tables| tables.get(member).cloned())
    }

    pub fn set_devices(&mut self, member: &MemberName, tables: Tables) {
        for (all, table) in [&mut self.batteries, &mut self.wallboxes].into_iter().zip(tables) {
            match table {
                Some(table) => all.insert(member.clone(), table),
                None => all.remove(member),
            };
        }
    }

    /// A misspelt name would leave a device without set-points, and nobody the wiser.
    pub fn warn_of_devices_without_meter(&self) {
        let owners = self.owners().into_iter();
        for member in owners.filter(|it| self.gateway.is_none() && !self.meters.contains_key(*it)) {
            tracing::warn!("\"{member}\" has a device but no meter, so the device is not run");
        }
    }

    pub fn announcer(&self) -> anyhow::Result<Option<Announcer>> {
        let announcer = |broker| Announcer::new(broker, self.publish_password_file.as_deref());
        self.publish.as_ref().map(announcer).transpose().context("--publish")
    }

    /// With mode 0600, because a URL may hold a password. A crash leaves the old file or the new.
    pub fn save(&self, home: &AgentFolder) -> anyhow::Result<()> {
        let (file, text) = (home.settings_file(), toml::to_string(self)?);
        replace(&file, Readers::Owner, |mut draft| write!(draft, "{HEADER}{text}"))
            .with_context(|| format!("cannot write {}", file.display()))?;
        tracing::info!("saved the settings in {}", file.display());
        Ok(())
    }
}

/// The parser's own text shows the line, which may hold a password.
fn without_quoting(error: &toml::de::Error, text: &str) -> String {
    let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
    format!("line {}: {}", before.matches('\n').count() + 1, cause_without_value(error))
}
