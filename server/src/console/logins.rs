//! A running server's links and passes.

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use dezent_net::{read_secret_file, write_secret_file};
use dezent_trust::{Links, Login, PassKeys, Viewer};
use jiff::Timestamp;
use url::Url;

use crate::config::is_on_loopback;
use crate::keys::secret;
use crate::persisted::Persisted;
use crate::{KeyFolder, Result, ServerError};

#[derive(Debug)]
pub(crate) struct Logins {
    keys: Persisted<PassKeys>,
    links: Mutex<Links>,
    /// Unset on a server without a console.
    pub(super) url: OnceLock<Url>,
}

/// It logs a browser in once.
#[derive(Debug)]
pub(crate) struct Link {
    pub(crate) url: String,
    pub(crate) expires: Timestamp,
    pub(crate) is_on_loopback: bool,
}

impl Logins {
    /// New keys in place of lost ones only log everybody out. A backup gets new ones too, because
    /// it does not know who has logged out since.
    pub(crate) fn open(folder: &KeyFolder, is_restored: bool) -> Result<Self> {
        let file = folder.console_file();
        if is_restored || !file.exists() {
            write_secret_file(&file, &PassKeys::new(secret()?, secret()?))?;
        }
        let keys = read_secret_file(&file)?;
        let keys = Persisted::new(keys, move |keys| Ok(write_secret_file(&file, keys)?));
        Ok(Self { keys, links: Mutex::default(), url: OnceLock::new() })
    }

    /// The code follows a `#`, so browsers send it to no server, and no proxy logs it.
    pub(crate) fn link(&self, viewer: &Viewer) -> Result<Link> {
        let url = self.url.get().ok_or(ServerError::NoConsole)?;
        let (code, expires) = self.links().issue(viewer, secret()?, Timestamp::now());
        let is_on_loopback = is_on_loopback(url);
        Ok(Link { url: format!("{url}#login={code}"), expires, is_on_loopback })
    }

    pub(crate) async fn log_out_operators(&self) -> Result<()> {
        self.links().close(&Login { viewer: Viewer::Operator, began: Timestamp::MAX });
        self.keys.change(|keys| secret().map(|secret| keys.replace_operator(secret))).await?;
        tracing::info!("the operator's earlier logins to the console have been ended");
        Ok(())
    }

    pub(super) fn pass(&self, code: &str) -> Option<String> {
        Some(self.keys.get().sign(&self.links().open(code, Timestamp::now())?))
    }

    pub(super) fn viewer(&self, pass: &str) -> Option<Viewer> {
        Some(self.keys.get().login(pass, Timestamp::now())?.viewer)
    }

    /// Voids `pass` for good, and the link that it came from, which the browser may still know.
    pub(super) async fn log_out(&self, pass: &str) -> Result<()> {
        let Some(login) = self.keys.get().login(pass, Timestamp::now()) else { return Ok(()) };
        self.links().close(&login);
        self.keys.apply(move |keys| keys.log_out(&login)).await
    }

    fn links(&self) -> MutexGuard<'_, Links> {
        self.links.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
