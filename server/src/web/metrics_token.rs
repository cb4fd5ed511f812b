//! The secret that the operator's Prometheus shows for `/metrics`.

use std::io;
use std::path::{Path, PathBuf};

use dezent_base::file::read_text;
use dezent_net::write_private;

use crate::keys::secret;
use crate::{Result, ServerError};

const FILE_NAME: &str = "metrics-token";
/// A shorter one could be guessed.
const SHORTEST_BYTES: usize = 16;
const LONGEST_BYTES: u64 = 1_024;

/// A file with the token alone, which is the form that Prometheus reads.
#[derive(Debug, Clone)]
pub struct MetricsToken(PathBuf);

impl MetricsToken {
    /// Makes a token in `folder`, unless it has one.
    pub fn open(folder: &Path) -> Result<Self> {
        let token = Self(folder.join(FILE_NAME));
        if !token.0.exists() {
            let text = format!("{:032x}\n", u128::from_le_bytes(secret()?.0));
            write_private(&token.0, text.as_bytes())?;
        }
        Ok(token)
    }

    /// Gives `folder` the same token, so that one job of Prometheus can scrape both processes.
    pub fn share_with(&self, folder: &Path) -> Result<()> {
        let text = self.read().map_err(ServerError::internal)?;
        Ok(write_private(&folder.join(FILE_NAME), text.as_bytes())?)
    }

    /// Reads the file each time, so that another token needs no restart.
    pub(super) fn accepts(&self, shown: &str) -> io::Result<bool> {
        let text = self.read()?;
        if text.trim().len() < SHORTEST_BYTES {
            let cause = format!("it needs at least {SHORTEST_BYTES} characters");
            return Err(io::Error::new(io::ErrorKind::InvalidData, cause));
        }
        Ok(dezent_trust::is_same_secret(text.trim(), shown.trim()))
    }

    fn read(&self) -> io::Result<String> {
        read_text(&self.0, LONGEST_BYTES).map_err(|error| error.cause)
    }
}
