//! A client's key and certificate: got with a token, kept in a file, and renewed in time.

use std::convert::Infallible;
use std::path::{Path, PathBuf};
use std::time::Duration;

use dezent_base::{GroupName, MemberName};
use dezent_proto::v1::enrolment_service_client::EnrolmentServiceClient;
use dezent_proto::{WireError, v1};
use dezent_trust::{Address, PrivateKey, Token};
use jiff::Timestamp;

use crate::secret_file::{check_writable, write_private};
use crate::stored::{Shared, Stored};
use crate::{Backoff, DialError, SecretFileError, Target, read_secret_file, write_secret_file};

const ANSWER_WITHIN: Duration = Duration::from_secs(20);
/// A machine that slept, or whose clock was set, looks at the date again this often.
const LONGEST_NAP: Duration = Duration::from_secs(3_600);

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum CredentialsError {
    #[error(transparent)]
    File(#[from] SecretFileError),
    #[error(transparent)]
    Dial(#[from] DialError),
    #[error("{}", crate::describe(.0))]
    Refused(tonic::Status),
    #[error("the server sent a bad certificate: {0}")]
    Wire(#[from] WireError),
    #[error("cannot make a key: {0}")]
    Key(#[from] rcgen::Error),
}

/// Clones share the certificate, so every [`Target`] sees a renewal.
#[derive(Debug, Clone)]
pub struct Credentials {
    file: PathBuf,
    stored: Shared,
}

impl Credentials {
    /// Checks the server against the token, gets a certificate, and writes `file` with mode 0600.
    /// The private key never leaves this machine.
    pub async fn join(token: &Token, file: &Path) -> Result<Self, CredentialsError> {
        check_writable(file)?;
        let (key, public) = PrivateKey::generate()?;
        let mut client = EnrolmentServiceClient::new(Target::for_joining(token).dial().await?);
        let request =
            v1::EnrolRequest { secret: token.secret.into(), public_key: public.point().into() };
        let issued = answer(client.enrol(request)).await?.certificate;
        let issued = issued.ok_or(WireError::Missing("certificate"))?;
        Self::store(file, token.address.clone(), key, issued)
    }

    /// Writes credentials for a certificate that is already issued.
    pub fn store(
        file: &Path,
        server: Address,
        key: PrivateKey,
        issued: v1::Certificate,
    ) -> Result<Self, CredentialsError> {
        let stored = Stored::new(server, key, issued)?;
        write_secret_file(file, &stored)?;
        Ok(Self::of(file, stored))
    }

    pub fn load(file: &Path) -> Result<Self, CredentialsError> {
        Ok(Self::of(file, read_secret_file(file)?))
    }

    /// The server that issued these credentials, over mutual TLS.
    pub fn target(&self) -> Target {
        self.target_at(self.stored.get().server.clone())
    }

    /// The same server, after it has moved.
    pub fn target_at(&self, address: Address) -> Target {
        Target::with_credentials(address, self.stored.clone())
    }

    /// The group that these credentials are for; none for an operator's.
    pub fn group(&self) -> Option<GroupName> {
        self.stored.get().group.clone()
    }

    /// The members that an agent may trade for.
    pub fn members(&self) -> Vec<MemberName> {
        self.stored.get().members.clone()
    }

    /// The group that holds these credentials, if a group does.
    pub fn holder_group(&self) -> Option<GroupName> {
        self.stored.get().holder_group.clone()
    }

    pub fn expires(&self) -> Timestamp {
        self.stored.get().expires
    }

    /// Writes `ca.pem`, `certificate.pem` and `key.pem` for other programs. They are not renewed.
    pub fn export_pem(&self, folder: &Path) -> Result<(), CredentialsError> {
        let stored = self.stored.get();
        write_private(&folder.join("ca.pem"), stored.authority.as_bytes())?;
        write_private(&folder.join("certificate.pem"), stored.certificate.as_bytes())?;
        Ok(write_private(&folder.join("key.pem"), stored.key.pem().as_bytes())?)
    }

    /// Renews the certificate whenever that is due. Run it beside whatever uses the credentials.
    pub fn keep_renewed(&self) -> impl Future<Output = Infallible> + use<> {
        self.keep_renewed_at(self.stored.get().server.clone())
    }

    /// [`Self::keep_renewed`], after the server has moved.
    pub fn keep_renewed_at(&self, address: Address) -> impl Future<Output = Infallible> + use<> {
        let credentials = self.clone();
        async move {
            let mut backoff = Backoff::new(Duration::from_secs(600), crate::fresh_seed());
            loop {
                if let Some(due_in) = credentials.stored.get().time_to_renewal(Timestamp::now()) {
                    backoff.reset();
                    tokio::time::sleep(due_in.min(LONGEST_NAP)).await;
                    continue;
                }
                if let Err(error) = credentials.renew(&address).await {
                    let expires = credentials.expires();
                    tracing::warn!(
                        "cannot renew the certificate, which expires {expires}: {error}"
                    );
                }
                // Also after success: by a clock that is far ahead, renewal is always due.
                tokio::time::sleep(backoff.next_wait()).await;
            }
        }
    }

    /// Renews now, which also brings [`Self::members`] up to date.
    pub async fn renew(&self, address: &Address) -> Result<(), CredentialsError> {
        let (issued, old) = (self.ask_for_certificate(address).await?, self.stored.get());
        let new = Self::store(&self.file, old.server.clone(), old.key.clone(), issued)?;
        self.stored.set(new.stored.get());
        Ok(())
    }

    /// Asks whether the server still honours the certificate. A revoked one passes the handshake.
    pub async fn confirm(&self, address: &Address) -> Result<(), CredentialsError> {
        self.ask_for_certificate(address).await.map(drop)
    }

    async fn ask_for_certificate(&self, at: &Address) -> Result<v1::Certificate, CredentialsError> {
        let mut client = EnrolmentServiceClient::new(self.target_at(at.clone()).dial().await?);
        let issued = answer(client.renew(v1::RenewRequest {})).await?.certificate;
        Ok(issued.ok_or(WireError::Missing("certificate"))?)
    }

    fn of(file: &Path, stored: Stored) -> Self {
        Self { file: file.to_owned(), stored: Shared::new(stored) }
    }
}

pub(crate) async fn answer<T>(
    call: impl Future<Output = Result<tonic::Response<T>, tonic::Status>>,
) -> Result<T, CredentialsError> {
    let response = crate::answer_within(ANSWER_WITHIN, call).await;
    response.map(tonic::Response::into_inner).map_err(CredentialsError::Refused)
}
