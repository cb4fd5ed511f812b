//! The serving side of TLS, for peers that show no certificate of their own.

use std::path::{Path, PathBuf};

use dezent_base::file::read_bytes;
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::{self, ServerConfig};

use crate::tls_provider;

const MAX_FILE_BYTES: u64 = 1 << 20;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("cannot use {}: {cause}", file.display())]
pub struct PemError {
    file: PathBuf,
    cause: String,
}

pub fn server_config(
    chain: Vec<CertificateDer<'static>>,
    key: PrivateKeyDer<'static>,
) -> Result<ServerConfig, rustls::Error> {
    ServerConfig::builder_with_provider(tls_provider())
        .with_safe_default_protocol_versions()?
        .with_no_client_auth()
        .with_single_cert(chain, key)
}

pub fn server_config_from_pem(
    chain_file: &Path,
    key_file: &Path,
) -> Result<ServerConfig, PemError> {
    let chain = CertificateDer::pem_slice_iter(&read(chain_file)?).collect::<Result<Vec<_>, _>>();
    let chain = chain.ok().filter(|chain| !chain.is_empty());
    let chain = chain.ok_or_else(|| fault(chain_file, "it holds no certificate in PEM form"))?;
    // The parser's own message could quote the key.
    let key = PrivateKeyDer::from_pem_slice(&read(key_file)?)
        .map_err(|_| fault(key_file, "it holds no private key in PEM form, or has a password"))?;
    server_config(chain, key).map_err(|cause| {
        fault(key_file, format!("it must be the key of {} ({cause})", chain_file.display()))
    })
}

fn read(file: &Path) -> Result<Vec<u8>, PemError> {
    let found = file.metadata().map_err(|cause| fault(file, cause))?;
    if !found.is_file() {
        return Err(fault(file, "it is no PEM file"));
    }
    let bytes = read_bytes(file, MAX_FILE_BYTES).map_err(|error| fault(file, error.cause))?;
    // Windows editors put a byte order mark in front.
    Ok(bytes.strip_prefix("\u{feff}".as_bytes()).map_or_else(|| bytes.clone(), <[u8]>::to_vec))
}

fn fault(file: &Path, cause: impl ToString) -> PemError {
    PemError { file: file.to_owned(), cause: cause.to_string() }
}
