//! A running server's links and passes.

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use dezent_market::{Account, GroupName, MemberName};
use dezent_net::{read_secret_file, write_secret_file};
use dezent_trust::{Links, Login, PassKeys, Viewer};
use jiff::Timestamp;
use qrcodegen::{QrCode, QrCodeEcc};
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

/// It logs a browser in.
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

    pub(crate) fn link(&self, viewer: &Viewer) -> Result<Link> {
        self.named_link(viewer, None)
    }

    pub(crate) fn named_link(&self, viewer: &Viewer, name: Option<MemberName>) -> Result<Link> {
        let issued = self.links().issue(viewer, name, secret()?, Timestamp::now());
        self.link_with(issued)
    }

    /// It may travel by post, so its code is the pass itself, which outlasts a restart.
    pub(crate) fn guest_link(&self, group: &GroupName, account: Account) -> Result<Link> {
        self.link_with(self.keys.get().guest_pass(group, account, Timestamp::now()))
    }

    pub(crate) async fn revoke_guest(&self, group: GroupName, account: Account) -> Result<()> {
        self.keys.apply(move |keys| keys.revoke_guest(&group, account)).await
    }

    /// The code follows a `#`, so browsers send it to no server, and no proxy logs it.
    fn link_with(&self, (code, expires): (String, Timestamp)) -> Result<Link> {
        let url = self.url.get().ok_or(ServerError::NoConsole)?;
        let is_on_loopback = is_on_loopback(url);
        Ok(Link { url: format!("{url}#login={code}"), expires, is_on_loopback })
    }

    pub(crate) async fn log_out_operators(&self) -> Result<()> {
        self.links().close_all(&Viewer::Operator);
        self.keys.change(|keys| secret().map(|secret| keys.replace_operator(secret))).await?;
        tracing::info!("the operator's earlier logins to the console have been ended");
        Ok(())
    }

    pub(super) fn pass(&self, code: &str) -> Option<String> {
        if matches!(self.viewer(code), Some(Viewer::Guest { .. })) {
            return Some(code.to_owned());
        }
        Some(self.keys.get().sign(&self.links().open(code, Timestamp::now())?))
    }

    pub(super) fn viewer(&self, pass: &str) -> Option<Viewer> {
        Some(self.login(pass)?.viewer)
    }

    pub(super) fn login(&self, pass: &str) -> Option<Login> {
        self.keys.get().login(pass, Timestamp::now())
    }

    /// Voids `pass` for good, and the link that it came from, which the browser may still know.
    pub(super) async fn log_out(&self, pass: &str) -> Result<()> {
        let Some(login) = self.login(pass) else { return Ok(()) };
        self.links().close(&login);
        self.keys.apply(move |keys| keys.log_out(&login)).await
    }

    fn links(&self) -> MutexGuard<'_, Links> {
        self.links.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The rows of a QR code with its blank margin, in which true is dark. None if `text` is too long.
pub fn qr_code(text: &str) -> Option<Vec<Vec<bool>>> {
    const MARGIN: i32 = 4;
    let code = QrCode::encode_text(text, QrCodeEcc::Low).ok()?;
    let across = || -MARGIN..code.size() + MARGIN;
    Some(across().map(|y| across().map(|x| code.get_module(x, y)).collect()).collect())
}
