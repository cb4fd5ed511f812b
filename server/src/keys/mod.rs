//! A running server's authority, its grants, and the certificates that it renews for itself.

mod files;
mod founder;
mod links;

use std::sync::Arc;
use std::time::Duration;

use dezent_journal::StateDir;
use dezent_net::{Credentials, tls_provider};
use dezent_proto::v1;
use dezent_trust::{Address, Grants, PrivateKey, PublicKey, Secret, Token};
use jiff::Timestamp;
use rustls_pki_types::pem::PemObject;
use rustls_pki_types::{CertificateDer, PrivateKeyDer, PrivatePkcs8KeyDer};
use tokio::sync::watch;
use tokio_rustls::rustls::server::{NoServerSessionStorage, WebPkiClientVerifier};
use tokio_rustls::rustls::{RootCertStore, ServerConfig};

pub use self::files::KeyFolder;
use self::files::OwnKeys;
pub(crate) use self::files::secret;
pub use self::founder::Founder;
pub(crate) use self::links::keep_links_renewed;
use crate::persisted::Persisted;
use crate::{Config, Result, ServerError};

/// The wall clock may be set at any time, so the date is looked at this often.
const LONGEST_NAP: Duration = Duration::from_secs(10);

#[derive(Debug)]
pub(crate) struct Keys {
    pub(crate) folder: KeyFolder,
    pub(crate) grants: Persisted<Grants>,
    pub(crate) operator: PublicKey,
    own: OwnKeys,
    lifetime: Duration,
    own_address: Address,
    /// None if the server listens on all interfaces and the config does not say which to use.
    advertised: Option<Address>,
    tls: watch::Sender<Option<Arc<ServerConfig>>>,
}

impl Keys {
    pub(crate) fn open(dir: &StateDir, config: &Config, own_address: Address) -> Result<Self> {
        let folder = KeyFolder::create(dir)?;
        let (own, saved_in) = (folder.own_keys()?, folder.clone());
        let listened = (!config.listen.ip().is_unspecified()).then(|| own_address.clone());
        let keys = Self {
            grants: Persisted::new(folder.grants()?, move |grants| saved_in.save_grants(grants)),
            folder,
            operator: own.operator_key.public().map_err(ServerError::internal)?,
            own,
            lifetime: config.certificate_lifetime,
            own_address,
            advertised: config.advertise.clone().or(listened),
            tls: watch::Sender::new(None),
        };
        keys.renew_own()?;
        Ok(keys)
    }

    /// For the next handshake.
    pub(crate) fn tls(&self) -> Option<Arc<ServerConfig>> {
        self.tls.borrow().clone()
    }

    /// A fresh token, which is good for nothing until its secret is in the grants.
    pub(crate) fn new_token(&self, is_for_group: bool) -> Result<(Secret, Token)> {
        let secret = secret()?;
        let address = self.advertised.clone().ok_or(ServerError::NothingAdvertised)?;
        let authority = self.own.authority.public_key().map_err(ServerError::internal)?;
        Ok((secret, Token { address, authority, secret: secret.0, is_for_group }))
    }

    pub(crate) fn certify(&self, key: &PublicKey) -> Result<v1::Certificate> {
        self.own.certify(key, self.lifetime)
    }

    pub(crate) async fn keep_renewed(self: Arc<Self>) {
        let (mut renewed, every) = (Timestamp::now(), self.lifetime / 3);
        loop {
            tokio::time::sleep(every.min(LONGEST_NAP)).await;
            // A clock that was set back leaves a certificate that is not valid yet.
            let since = Duration::try_from(Timestamp::now().duration_since(renewed));
            if since.is_ok_and(|since| since < every) {
                continue;
            }
            let keys = self.clone();
            match tokio::task::spawn_blocking(move || keys.renew_own()).await {
                Ok(Ok(())) => renewed = Timestamp::now(),
                Ok(Err(error)) => {
                    tracing::error!("cannot renew the server's certificates: {error}")
                }
                Err(_) => return,
            }
        }
    }

    /// The server's certificate, whose key exists only in memory, and the operator's.
    fn renew_own(&self) -> Result<()> {
        self.tls.send_replace(Some(Arc::new(self.tls_config().map_err(ServerError::internal)?)));
        let (file, key) = (self.folder.operator_file(), self.own.operator_key.clone());
        Credentials::store(&file, self.own_address.clone(), key, self.certify(&self.operator)?)?;
        Ok(())
    }

    /// A new key, and a certificate for it as the server at `host`.
    pub(crate) fn certify_server(
        &self,
        host: &str,
    ) -> Result<(Vec<CertificateDer<'static>>, PrivateKeyDer<'static>), Box<dyn std::error::Error>>
    {
        let (key, public) = PrivateKey::generate()?;
        let issued =
            self.own.authority.issue_to_server(&public, host, Timestamp::now(), self.lifetime)?;
        let chain = vec![CertificateDer::from_pem_slice(issued.pem.as_bytes())?];
        Ok((chain, PrivatePkcs8KeyDer::from(key.pair()?.serialize_der()).into()))
    }

    fn tls_config(&self) -> Result<ServerConfig, Box<dyn std::error::Error>> {
        let (authority, provider) = (&self.own.authority, tls_provider());
        let (chain, key) =
            self.certify_server(self.advertised.as_ref().unwrap_or(&self.own_address).host())?;
        let mut roots = RootCertStore::empty();
        roots.add(CertificateDer::from_pem_slice(authority.certificate_pem().as_bytes())?)?;
        // Enrolment comes without a certificate. Every other service asks for one.
        let clients = WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone())
            .allow_unauthenticated()
            .build()?;
        let mut config = ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions()?
            .with_client_cert_verifier(clients)
            .with_single_cert(chain, key)?;
        config.alpn_protocols = vec![b"h2".to_vec()];
        // A resumed session would skip the check of the certificate's dates.
        config.send_tls13_tickets = 0;
        config.session_storage = Arc::new(NoServerSessionStorage {});
        Ok(config)
    }
}
