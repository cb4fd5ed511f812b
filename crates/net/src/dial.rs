use std::error::Error;
use std::time::Duration;

use dezent_base::excerpt;
use dezent_trust::{Address, PublicKey, SERVER_NAME, Token};
use jiff::Timestamp;
use rustls_pki_types::TrustAnchor;
use tonic::transport::{Channel, ClientTlsConfig, Endpoint};

use crate::stored::Shared;
use crate::tls::install_provider;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// Without pings, a link that swallows packets would look open for hours.
const PING_AFTER: Duration = Duration::from_secs(2);
const PING_TIMEOUT: Duration = Duration::from_secs(3);

/// A server, and how to reach it.
#[derive(Debug, Clone)]
pub struct Target {
    address: Address,
    security: Security,
}

#[derive(Debug, Clone)]
enum Security {
    PlainText,
    /// TLS in which only the server proves itself, by the authority with this key.
    Joining(PublicKey),
    Mutual(Shared),
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DialError {
    #[error("cannot reach {address}: {cause}")]
    Unreachable { address: Address, cause: String },
    #[error(
        "{address} is not the server that issued the token or the certificate, or one of the two \
         clocks is wrong ({cause})"
    )]
    OtherServer { address: Address, cause: String },
    #[error("the certificate expired at {0}; ask the operator for a new join token")]
    Expired(Timestamp),
}

impl Target {
    /// Without encryption or proof of identity. Servers take this from loopback only.
    pub fn plain_text(address: Address) -> Self {
        Self { address, security: Security::PlainText }
    }

    /// The server of a token, without a certificate of one's own.
    pub fn for_joining(token: &Token) -> Self {
        Self { address: token.address.clone(), security: Security::Joining(token.authority) }
    }

    pub(crate) fn with_credentials(address: Address, credentials: Shared) -> Self {
        Self { address, security: Security::Mutual(credentials) }
    }

    pub fn address(&self) -> &Address {
        &self.address
    }

    pub async fn dial(&self) -> Result<Channel, DialError> {
        if let Security::Mutual(credentials) = &self.security
            && credentials.get().expires < Timestamp::now()
        {
            return Err(DialError::Expired(credentials.get().expires));
        }
        let connect = async { self.endpoint()?.connect().await };
        let cause = match tokio::time::timeout(CONNECT_TIMEOUT, connect).await {
            Ok(Ok(channel)) => return Ok(channel),
            Ok(Err(error)) => excerpt(&root_cause(&error)),
            Err(_) => format!("no answer within {CONNECT_TIMEOUT:?}"),
        };
        let address = self.address.clone();
        // The TLS library's error arrives inside an I/O error, as text.
        Err(if cause.contains("invalid peer certificate") {
            DialError::OtherServer { address, cause }
        } else {
            DialError::Unreachable { address, cause }
        })
    }

    fn endpoint(&self) -> Result<Endpoint, tonic::transport::Error> {
        let tls = match &self.security {
            Security::PlainText => None,
            Security::Joining(key) => Some(ClientTlsConfig::new().trust_anchor(anchor(key))),
            Security::Mutual(credentials) => Some(credentials.get().tls()),
        };
        let scheme = if tls.is_some() { "https" } else { "http" };
        let endpoint = Endpoint::from_shared(format!("{scheme}://{}", self.address))?
            .tcp_nodelay(true)
            .http2_keep_alive_interval(PING_AFTER)
            .keep_alive_timeout(PING_TIMEOUT);
        let Some(tls) = tls else { return Ok(endpoint) };
        install_provider();
        endpoint.tls_config(tls.domain_name(SERVER_NAME))
    }
}

/// An authority from its key alone, which keeps tokens short.
fn anchor(key: &PublicKey) -> TrustAnchor<'static> {
    // DER: a set with one sequence of the common name's id (2.5.4.3) and a UTF-8 string.
    let len = SERVER_NAME.len() as u8;
    let head = [0x31, len + 9, 0x30, len + 7, 0x06, 0x03, 0x55, 0x04, 0x03, 0x0c, len];
    TrustAnchor {
        subject: [head.as_slice(), SERVER_NAME.as_bytes()].concat().into(),
        subject_public_key_info: key.spki_content().into(),
        name_constraints: None,
    }
}

/// A call's result, or `DeadlineExceeded` after `limit`.
pub async fn answer_within<T>(
    limit: Duration,
    call: impl Future<Output = Result<T, tonic::Status>>,
) -> Result<T, tonic::Status> {
    let answer = tokio::time::timeout(limit, call).await;
    answer.map_err(|_| tonic::Status::deadline_exceeded("the server does not answer"))?
}

/// A failed call in words: what the server said, or else what happened to the connection.
pub fn describe(status: &tonic::Status) -> String {
    let text = status.source().map_or_else(|| status.message().to_owned(), root_cause);
    if text.is_empty() { status.code().description().to_owned() } else { excerpt(&text) }
}

fn root_cause(error: &dyn Error) -> String {
    error.source().map_or_else(|| error.to_string(), root_cause)
}
