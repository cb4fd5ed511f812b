//! The folder `keys` of a state directory.

use std::path::{Path, PathBuf};
use std::time::Duration;

use dezent_journal::StateDir;
use dezent_market::{GroupName, fingerprint};
use dezent_net::{
    Credentials, read_secret_file, read_secret_file_up_to, write_secret_file, write_secret_file_as,
};
use dezent_proto::v1;
use dezent_trust::{Authority, Grants, PrivateKey, PublicKey, Secret, Token};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::{Result, ServerError};

/// Version 1 has no revocations, and is read alike.
const GRANTS_VERSION: u32 = 2;

#[derive(Debug, Clone)]
pub struct KeyFolder(PathBuf);

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct OwnKeys {
    pub(super) authority: Authority,
    pub(super) operator_key: PrivateKey,
}

impl OwnKeys {
    pub(super) fn certify(&self, key: &PublicKey, lifetime: Duration) -> Result<v1::Certificate> {
        let issued = self.authority.issue_to_client(key, Timestamp::now(), lifetime);
        let issued = issued.map_err(ServerError::internal)?;
        Ok(v1::Certificate {
            pem: issued.pem,
            authority_pem: self.authority.certificate_pem().to_owned(),
            renew_unix_s: issued.renew.as_second(),
            expires_unix_s: issued.expires.as_second(),
            ..Default::default()
        })
    }
}

pub(crate) fn secret() -> Result<Secret> {
    Secret::generate().ok_or_else(|| ServerError::internal("no randomness"))
}

impl KeyFolder {
    pub fn of(state_dir: &Path) -> Self {
        Self(state_dir.join("keys"))
    }

    /// Makes a certificate authority in `dir`, unless it has one.
    pub fn create(dir: &StateDir) -> Result<Self> {
        let folder = Self::of(dir.path());
        if folder.has_authority() {
            return Ok(folder);
        }
        // A new authority would silently lock out everybody whom the lost one has certified.
        if folder.grants_file().exists() && folder.grants()? != Grants::default() {
            return Err(ServerError::AuthorityLost(folder.own_keys_file()));
        }
        folder.save_grants(&Grants::default())?;
        let authority = Authority::generate(Timestamp::now()).map_err(ServerError::internal)?;
        let (operator_key, _) = PrivateKey::generate().map_err(ServerError::internal)?;
        write_secret_file(&folder.own_keys_file(), &OwnKeys { authority, operator_key })?;
        Ok(folder)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    pub fn has_authority(&self) -> bool {
        self.own_keys_file().exists()
    }

    /// Reads every file, and returns the credentials for other servers.
    pub fn check(&self) -> Result<Vec<Credentials>> {
        self.own_keys()?;
        self.grants()?;
        self.link_files().iter().map(|file| Ok(Credentials::load(file)?)).collect()
    }

    /// The operator's credentials, which a running server keeps fresh.
    pub fn operator_file(&self) -> PathBuf {
        self.0.join("operator.json")
    }

    /// Gets the certificate with which one of this server's groups dials another server's.
    pub async fn join(&self, token: &Token) -> Result<Credentials> {
        if !token.is_for_group {
            return Err(ServerError::AgentsToken);
        }
        // Which two groups the token is for is known only afterwards.
        let arrived = self.0.join("links/joining.draft");
        let credentials = Credentials::join(token, &arrived).await?;
        let Some((own, other)) = credentials.holder_group().zip(credentials.group()) else {
            std::fs::remove_file(&arrived).map_err(ServerError::internal)?;
            return Err(ServerError::AgentsToken);
        };
        let file = self.link_file(&own, &other);
        std::fs::rename(&arrived, &file).map_err(ServerError::internal)?;
        Ok(Credentials::load(&file)?)
    }

    /// Named by a hash, because a group's name need not be a file name.
    pub(crate) fn link_file(&self, own: &GroupName, other: &GroupName) -> PathBuf {
        let hash = fingerprint(format!("{own}\n{other}").bytes().map(u64::from));
        self.0.join(format!("links/{hash:016x}.json"))
    }

    pub(crate) fn link_files(&self) -> Vec<PathBuf> {
        let entries = self.0.join("links").read_dir().into_iter().flatten().flatten();
        let paths = entries.map(|entry| entry.path());
        paths.filter(|path| path.extension().is_some_and(|extension| extension == "json")).collect()
    }

    pub(crate) fn console_file(&self) -> PathBuf {
        self.0.join("console.json")
    }

    pub(super) fn own_keys(&self) -> Result<OwnKeys> {
        Ok(read_secret_file(&self.own_keys_file())?)
    }

    pub(crate) fn grants(&self) -> Result<Grants> {
        Ok(read_secret_file_up_to(&self.grants_file(), GRANTS_VERSION)?)
    }

    pub(super) fn save_grants(&self, grants: &Grants) -> Result<()> {
        Ok(write_secret_file_as(&self.grants_file(), GRANTS_VERSION, grants)?)
    }

    fn own_keys_file(&self) -> PathBuf {
        self.0.join("authority.json")
    }

    fn grants_file(&self) -> PathBuf {
        self.0.join("grants.json")
    }
}
