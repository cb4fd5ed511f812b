//! The agent's own directory.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use dezent_client::Credentials;
use dezent_journal::StateDir;

#[derive(Debug, Clone)]
pub struct AgentFolder(PathBuf);

impl AgentFolder {
    pub fn at(path: PathBuf) -> Self {
        Self(path)
    }

    pub fn usual() -> anyhow::Result<Self> {
        let xdg = std::env::var_os("XDG_STATE_HOME").map(PathBuf::from);
        let in_home = || Some(std::env::home_dir()?.join(".local/state"));
        let base = xdg.filter(|path| path.is_absolute()).or_else(in_home);
        Ok(Self(base.context("there is no home directory; give --state DIR")?.join("dezent/agent")))
    }

    /// Creates the directory for its owner alone, and keeps other agents off it.
    pub fn lock(&self) -> anyhow::Result<StateDir> {
        // A directory that holds other things is not ours to close.
        if fs::read_dir(&self.0).is_ok_and(|mut entries| entries.next().is_none()) {
            let closed = fs::set_permissions(&self.0, Permissions::from_mode(0o700));
            closed.with_context(|| format!("cannot make {} private", self.0.display()))?;
        }
        Ok(StateDir::lock(&self.0)?)
    }

    pub fn has_joined(&self) -> bool {
        self.credentials_file().exists()
    }

    pub fn credentials(&self) -> anyhow::Result<Credentials> {
        let advice = "run `dezent agent --join TOKEN` first";
        ensure!(self.has_joined(), "{} has no credentials; {advice}", self.0.display());
        Ok(Credentials::load(&self.credentials_file())?)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn credentials_file(&self) -> PathBuf {
        self.0.join("credentials.json")
    }

    pub fn settings_file(&self) -> PathBuf {
        self.0.join("agent.toml")
    }

    pub(super) fn devices_file(&self) -> PathBuf {
        self.0.join("devices.json")
    }

    pub(crate) fn forecast_file(&self) -> PathBuf {
        self.0.join("forecast.json")
    }

    pub(super) fn learner_file(&self) -> PathBuf {
        self.0.join("learner.json")
    }
}

/// The credentials in `home`, if there are any.
pub fn credentials_in(home: Option<&AgentFolder>) -> anyhow::Result<Option<Credentials>> {
    home.filter(|home| home.has_joined()).map(AgentFolder::credentials).transpose()
}
