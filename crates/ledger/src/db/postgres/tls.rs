//! What `sslmode` and its files ask of a connection.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use dezent_tls::{Verifier, tls_provider};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::sign::{CertifiedKey, SingleCertAndKey};
use tokio_rustls::rustls::version::{TLS12, TLS13};
use tokio_rustls::rustls::{self, ClientConfig, InconsistentKeys, SupportedProtocolVersion};

use super::url::Parameters;
use crate::{LedgerError, Result};

const MAX_PEM_BYTES: u64 = 32 << 20;

/// In rising order of strictness.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum SslMode {
    Disable,
    Allow,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

const MODES: [(&str, SslMode); 6] = [
    ("disable", SslMode::Disable),
    ("allow", SslMode::Allow),
    ("prefer", SslMode::Prefer),
    ("require", SslMode::Require),
    ("verify-ca", SslMode::VerifyCa),
    ("verify-full", SslMode::VerifyFull),
];
/// Each with its minor number.
const VERSIONS: [(&str, u8); 4] = [("TLSv1", 0), ("TLSv1.1", 1), ("TLSv1.2", 2), ("TLSv1.3", 3)];

#[derive(Clone)]
pub(super) struct TlsSettings {
    pub(super) mode: SslMode,
    versions: Vec<&'static SupportedProtocolVersion>,
    sends_name: bool,
    /// None for `sslrootcert=system`.
    roots: Option<PemFile>,
    revoked: PemFile,
    certificate: PemFile,
    key: PemFile,
}

impl TlsSettings {
    pub(super) fn read(given: &Parameters, home: Option<&Path>) -> Result<Self> {
        let file = |keyword, default| PemFile::new(given, keyword, home, default);
        let system_roots = given.get("sslrootcert").filter(|roots| roots.value == "system");
        let mode = match (given.choice("sslmode", &MODES)?, system_roots) {
            (mode, None) => mode.unwrap_or(SslMode::Prefer),
            (None | Some(SslMode::VerifyFull), Some(_)) => SslMode::VerifyFull,
            (Some(_), Some(roots)) => {
                return Err(roots.must_be("a file, unless sslmode is verify-full"));
            }
        };
        let oldest = given.choice("ssl_min_protocol_version", &VERSIONS)?.unwrap_or(0);
        let newest = given.choice("ssl_max_protocol_version", &VERSIONS[2..])?.unwrap_or(u8::MAX);
        if oldest > newest {
            let cause = "ssl_min_protocol_version is above ssl_max_protocol_version";
            return Err(LedgerError::BadSetting(cause.into()));
        }
        let versions = [(2, &TLS12), (3, &TLS13)].into_iter();
        let versions = versions.filter(|(minor, _)| (oldest..=newest).contains(minor));
        Ok(Self {
            mode,
            versions: versions.map(|(_, version)| version).collect(),
            sends_name: given.choice("sslsni", &[("0", false), ("1", true)])?.unwrap_or(true),
            roots: system_roots.is_none().then(|| file("sslrootcert", "root.crt")),
            revoked: file("sslcrl", "root.crl"),
            certificate: file("sslcert", "postgresql.crt"),
            key: file("sslkey", "postgresql.key"),
        })
    }

    /// Reads the files anew, so that a renewed one counts from the next connection on.
    pub(super) fn client_config(&self) -> io::Result<ClientConfig> {
        let builder = ClientConfig::builder_with_provider(tls_provider())
            .with_protocol_versions(&self.versions)
            .map_err(io::Error::other)?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(self.verifier()?));
        let mut config = match self.own_certificate()? {
            Some(own) => builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(own))),
            None => builder.with_no_client_auth(),
        };
        config.enable_sni = self.sends_name;
        Ok(config)
    }

    /// Whom the connection trusts, for a message about a refused certificate.
    pub(super) fn trusted(&self) -> Option<&str> {
        match self.root_file() {
            Some(file) => Some(&file.name),
            None if self.mode == SslMode::VerifyFull => {
                Some("the system's store; sslrootcert names others")
            }
            None => None,
        }
    }

    fn root_file(&self) -> Option<&PemFile> {
        self.roots.as_ref().filter(|file| file.applies())
    }

    /// A root certificate is checked against in every mode, and is then the only one trusted.
    fn verifier(&self) -> io::Result<Verifier> {
        let (roots, source) = match (self.root_file(), self.mode) {
            (Some(file), _) => (file.read("certificate")?, &*file.name),
            (None, SslMode::VerifyFull) => {
                (rustls_native_certs::load_native_certs().certs, "the system's store")
            }
            // Anybody can have a public authority sign a certificate for some name.
            (None, SslMode::VerifyCa) => {
                return Err(io::Error::other(
                    "verify-ca needs the authority's certificate; name it with sslrootcert, or put \
                     it in ~/.postgresql/root.crt",
                ));
            }
            (None, _) => return Ok(Verifier::trusting_anybody()),
        };
        let revoked =
            if self.revoked.applies() { self.revoked.read("revocation list")? } else { Vec::new() };
        match Verifier::trusting(roots, revoked) {
            Ok(verifier) => Ok(verifier.checking_name(self.mode == SslMode::VerifyFull)),
            Err(rustls::client::VerifierBuilderError::InvalidCrl(_)) => {
                Err(self.revoked.fault("is no revocation list of version 2, with a crlNumber"))
            }
            Err(_) => Err(io::Error::other(format!(
                "{source} has no authority to trust; set sslrootcert"
            ))),
        }
    }

    fn own_certificate(&self) -> io::Result<Option<CertifiedKey>> {
        if !self.certificate.applies() {
            return Ok(None);
        }
        let chain = self.certificate.read("certificate")?;
        let key = self.key.read("private key without a passphrase")?.swap_remove(0);
        let metadata = self.key.open()?.metadata()?;
        let forbidden = if metadata.uid() == 0 { 0o037 } else { 0o077 };
        if metadata.mode() & forbidden != 0 {
            return Err(self.key.fault("may be read by others; chmod it to 600"));
        }
        let key = tls_provider().key_provider.load_private_key(key);
        let own =
            CertifiedKey::new(chain, key.map_err(|_| self.key.fault("is of an unsupported kind"))?);
        // Any other doubt is for the server to judge, which also takes X.509 version 1.
        if own.keys_match() == Err(InconsistentKeys::KeyMismatch.into()) {
            return Err(self.key.fault(&format!("is not the key of {}", self.certificate.name)));
        }
        Ok(Some(own))
    }
}

/// A file that a setting names, or else its default in `~/.postgresql`.
#[derive(Clone)]
struct PemFile {
    /// For messages, which never show a setting's value.
    name: String,
    path: PathBuf,
    is_default: bool,
}

impl PemFile {
    fn new(given: &Parameters, keyword: &str, home: Option<&Path>, default: &str) -> Self {
        match given.get(keyword) {
            Some(it) => {
                let name = format!("the file that {} names", it.source);
                Self { name, path: it.value.clone().into(), is_default: false }
            }
            None => {
                let path = home.map(|home| home.join(".postgresql").join(default));
                let name = format!("~/.postgresql/{default}");
                Self { name, path: path.unwrap_or_default(), is_default: true }
            }
        }
    }

    /// libpq also passes over a named file that is missing, so that a typo turns a check off.
    fn applies(&self) -> bool {
        !self.is_default || self.path.exists()
    }

    fn open(&self) -> io::Result<File> {
        File::open(&self.path).map_err(|cause| self.fault(&format!("cannot be read: {cause}")))
    }

    /// At least one item.
    fn read<T: PemObject>(&self, what: &str) -> io::Result<Vec<T>> {
        let items: Result<Vec<_>, _> =
            T::pem_reader_iter(self.open()?.take(MAX_PEM_BYTES)).collect();
        let items = items.ok().filter(|items| !items.is_empty());
        items.ok_or_else(|| self.fault(&format!("holds no {what} in PEM format")))
    }

    fn fault(&self, fault: &str) -> io::Error {
        io::Error::other(format!("{} {fault}", self.name))
    }
}
