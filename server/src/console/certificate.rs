//! The certificate that browsers are shown: the operator's files, or one of the server's own.

use std::path::Path;
use std::sync::Arc;

use dezent_base::file::read_bytes;
use rustls_pki_types::pem::PemObject;
use rustls_pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::ServerConfig;
use url::Url;

use crate::config::{CertificateFiles, ConsoleSettings};
use crate::error::CertificateError;
use crate::keys::Keys;
use crate::{Result, ServerError};

const MAX_FILE_BYTES: u64 = 1 << 20;

impl ConsoleSettings {
    /// Reads the certificate and its key, if the config names any.
    pub fn check_certificate(&self) -> Option<Result<(), CertificateError>> {
        self.files.as_ref().map(|files| from_files(files).map(drop))
    }

    pub(super) fn tls(&self, keys: &Keys, url: &Url) -> Result<Arc<ServerConfig>> {
        if let Some(files) = &self.files {
            return Ok(from_files(files)?);
        }
        let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
        let (chain, key) = keys.certify_server(host).map_err(ServerError::internal)?;
        tls_config(chain, key).map_err(ServerError::internal)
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
