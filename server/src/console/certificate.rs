//! The certificate that browsers are shown: the operator's files, or one of the server's own.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use dezent_base::file::read_bytes;
use rustls_pki_types::pem::PemObject;
use rustls_pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::ServerConfig;
use url::Url;

use super::Console;
use super::settings::{CertificateFiles, ConsoleSettings};
use crate::ServerError;
use crate::keys::Keys;

/// A tool such as certbot may replace the files at any time.
const READ_FILES_EVERY: Duration = Duration::from_secs(5);
const MAX_FILE_BYTES: u64 = 1 << 20;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("[console]: cannot use {}: {cause}", file.display())]
pub struct CertificateError {
    file: PathBuf,
    cause: String,
}

impl ConsoleSettings {
    /// Reads the certificate and its key, if the config names any.
    pub fn check_certificate(&self) -> Option<Result<(), CertificateError>> {
        self.files.as_ref().map(|files| from_files(files).map(drop))
    }

    pub(super) fn tls(&self, keys: &Keys, url: &Url) -> Result<Arc<ServerConfig>, ServerError> {
        if let Some(files) = &self.files {
            return Ok(from_files(files)?);
        }
        let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
        let (chain, key) = keys.certify_server(host).map_err(ServerError::internal)?;
        tls_config(chain, key).map_err(ServerError::internal)
    }
}

impl Console {
    pub(crate) async fn keep_certificate_fresh(self: Arc<Self>) {
        let has_files = self.server.config.console.files.is_some();
        let every =
            if has_files { READ_FILES_EVERY } else { self.server.config.certificate_lifetime / 3 };
        let mut complaint = None;
        loop {
            tokio::time::sleep(every).await;
            let console = self.clone();
            let renew = tokio::task::spawn_blocking(move || {
                let tls = console.server.config.console.tls(&console.server.keys, &console.url)?;
                console.tls.send_replace(tls);
                Ok::<_, ServerError>(())
            });
            let Ok(renewed) = renew.await else { return };
            let fault = renewed.err().map(|error| error.to_string());
            match &fault {
                _ if fault == complaint => {}
                Some(cause) => tracing::error!("{cause}; the last good certificate stays in use"),
                None => tracing::info!("the console's certificate is good again"),
            }
            complaint = fault;
        }
    }
}

fn from_files(files: &CertificateFiles) -> Result<Arc<ServerConfig>, CertificateError> {
    let chain = CertificateDer::pem_slice_iter(&read(&files.chain)?).collect::<Result<Vec<_>, _>>();
    let chain = chain.ok().filter(|chain| !chain.is_empty());
    let chain = chain.ok_or_else(|| fault(&files.chain, "it holds no certificate in PEM form"))?;
    // The parser's own message could quote the key.
    let key = PrivateKeyDer::from_pem_slice(&read(&files.key)?)
        .map_err(|_| fault(&files.key, "it holds no private key in PEM form, or has a password"))?;
    tls_config(chain, key).map_err(|cause| {
        fault(&files.key, format!("it must be the key of {} ({cause})", files.chain.display()))
    })
}

fn read(file: &Path) -> Result<Vec<u8>, CertificateError> {
    let found = file.metadata().map_err(|cause| fault(file, cause))?;
    if !found.is_file() {
        return Err(fault(file, "it is no PEM file"));
    }
    let bytes = read_bytes(file, MAX_FILE_BYTES).map_err(|error| fault(file, error.cause))?;
    // Windows editors put a byte order mark in front.
    Ok(bytes.strip_prefix("\u{feff}".as_bytes()).map_or_else(|| bytes.clone(), <[u8]>::to_vec))
}

fn fault(file: &Path, cause: impl ToString) -> CertificateError {
    CertificateError { file: file.to_owned(), cause: cause.to_string() }
}

fn tls_config(
    chain: Vec<CertificateDer<'static>>,
    key: PrivateKeyDer<'static>,
) -> Result<Arc<ServerConfig>, tokio_rustls::rustls::Error> {
    let mut config = ServerConfig::builder_with_provider(dezent_net::tls_provider())
        .with_safe_default_protocol_versions()?
        .with_no_client_auth()
        .with_single_cert(chain, key)?;
    config.alpn_protocols = vec![b"http/1.1".to_vec()];
    Ok(Arc::new(config))
}
