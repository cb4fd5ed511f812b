//! `agent.toml`: the flags that the agent keeps.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, anyhow};
use dezent_agent::LearnerSettings;
use dezent_base::file::{Readers, read_text, replace};
use dezent_client::Address;
use dezent_home::{Announcer, Endpoint, MeterSettings};
use dezent_market::MemberName;
use serde::{Deserialize, Serialize};

use super::Args;
use super::devices::{self, Tables, cause_without_value};
use super::home::Home;

const MAX_BYTES: u64 = 4 << 20;
const HEADER: &str = "# The settings of `dezent agent`. --join and --save write this file anew.\n";

#[derive(Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Settings {
    pub server: Option<Address>,
    publish: Option<Endpoint>,
    publish_password_file: Option<PathBuf>,
    /// As it was written, because the checked form cannot be written back.
    #[serde(skip_serializing_if = "toml::Table::is_empty")]
    learner: toml::Table,
    pub meters: BTreeMap<MemberName, MeterSettings>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    batteries: BTreeMap<MemberName, toml::Table>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    wallboxes: BTreeMap<MemberName, toml::Table>,
}

impl Settings {
    pub(super) fn load(home: Option<&Home>) -> anyhow::Result<Self> {
        let Some(home) = home.filter(|home| home.settings_file().exists()) else {
            return Ok(Self::default());
        };
        let file = home.settings_file();
        let text = read_text(&file, MAX_BYTES)?;
        let mut settings: Self = toml::from_str(&text)
            .map_err(|error| anyhow!("{}, {}", file.display(), without_quoting(&error, &text)))?;
        for meter in settings.meters.values_mut() {
            meter.anchor(home.path())?;
        }
        for table in settings.batteries.values_mut().chain(settings.wallboxes.values_mut()) {
            devices::anchor(table, home.path())?;
        }
        if let Some(file) = &mut settings.publish_password_file {
            *file = std::path::absolute(home.path().join(&file))?;
        }
        Ok(settings)
    }

    /// Lays all flags but a meter's and a device's over these settings.
    pub(super) fn take_flags(&mut self, args: &Args) -> anyhow::Result<()> {
        // A token brings its own server.
        if args.place.server.is_some() || args.join.is_some() {
            self.server.clone_from(&args.place.server);
        }
        if let Some(url) = &args.publish {
            self.publish = Some(url.parse().context("--publish")?);
            self.publish_password_file = None;
        }
        if let Some(file) = &args.publish_password_file {
            self.publish.as_ref().context("--publish-password-file needs --publish")?;
            self.publish_password_file = Some(std::path::absolute(file)?);
        }
        if let Some(name) = args.learner {
            self.learner.insert("name".to_owned(), name.to_string().into());
        }
        Ok(())
    }

    /// The learner's settings, and a text that differs whenever they do.
    pub(super) fn learner(&self) -> anyhow::Result<(LearnerSettings, String)> {
        let mut table = self.learner.clone();
        let learner: LearnerSettings =
            table.clone().try_into().context("[learner] in agent.toml")?;
        table.insert("name".to_owned(), learner.name().to_string().into());
        Ok((learner, table.to_string()))
    }

    pub(super) fn devices(&self, member: &MemberName) -> Tables {
        [&self.batteries, &self.wallboxes].map(|tables| tables.get(member).cloned())
    }

    pub(super) fn set_devices(&mut self, member: &MemberName, tables: Tables) {
        for (all, table) in [&mut self.batteries, &mut self.wallboxes].into_iter().zip(tables) {
            match table {
                Some(table) => all.insert(member.clone(), table),
                None => all.remove(member),
            };
        }
    }

    /// A misspelt name would leave a device without set-points, and nobody the wiser.
    pub(super) fn warn_of_devices_without_meter(&self) {
        let owners = self.batteries.keys().chain(self.wallboxes.keys());
        for member in owners.filter(|member| !self.meters.contains_key(*member)) {
            tracing::warn!("\"{member}\" has a device but no meter, so the device is not run");
        }
    }

    pub(super) fn announcer(&self) -> anyhow::Result<Option<Announcer>> {
        let announcer = |broker| Announcer::new(broker, self.publish_password_file.as_deref());
        self.publish.as_ref().map(announcer).transpose().context("--publish")
    }

    /// With mode 0600, because a URL may hold a password. A crash leaves the old file or the new.
    pub(super) fn save(&self, home: &Home) -> anyhow::Result<()> {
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
