//! The degrees of checking a server's certificate that Postgres's `sslmode` chooses between.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{VerifierBuilderError, WebPkiServerVerifier, verify_server_name};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::{CertificateDer, CertificateRevocationListDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use tokio_rustls::rustls;

use crate::explain::webpki_fault;
use crate::tls_provider;

#[derive(Debug)]
pub struct Verifier {
    authorities: Option<Arc<WebPkiServerVerifier>>,
    /// A server may show one of these as its own, as `openssl req -x509` makes them.
    self_signed: Vec<CertificateDer<'static>>,
    checks_name: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Verifier {
    /// The connection is encrypted, but anybody may be at its other end.
    pub fn trusting_anybody() -> Self {
        let algorithms = tls_provider().signature_verification_algorithms;
        Self { authorities: None, self_signed: Vec::new(), checks_name: false, algorithms }
    }

    /// Trusts what `roots` have signed, under any name, and nothing else. If there are revocation
    /// lists, every authority in the chain needs a current one.
    pub fn trusting(
        roots: Vec<CertificateDer<'static>>,
        revoked: Vec<CertificateRevocationListDer<'static>>,
    ) -> Result<Self, VerifierBuilderError> {
        let mut store = RootCertStore::empty();
        store.add_parsable_certificates(roots.iter().cloned());
        let self_signed = if revoked.is_empty() { roots } else { Vec::new() };
        let authorities = WebPkiServerVerifier::builder_with_provider(store.into(), tls_provider())
            .with_crls(revoked)
            .enforce_revocation_expiration()
            .build()?;
        Ok(Self { authorities: Some(authorities), self_signed, ..Self::trusting_anybody() })
    }

    /// Whether the certificate must also be for the host that was dialled.
    pub fn checking_name(self, checks_name: bool) -> Self {
        Self { checks_name, ..self }
    }
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        shown: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let Some(authorities) = &self.authorities else {
            return Ok(ServerCertVerified::assertion());
        };
        // webpki looks at the dates first, and at the name last.
        match authorities.verify_server_cert(shown, intermediates, name, ocsp, now) {
            Err(Error::InvalidCertificate(CertificateError::NotValidForNameContext { .. })) => {}
            Err(Error::InvalidCertificate(fault))
                if webpki_fault(&fault) == Some(&webpki::Error::CaUsedAsEndEntity)
                    && self.self_signed.contains(shown) => {}
            verdict => return verdict,
        }
        if self.checks_name {
            verify_server_name(&ParsedCertificate::try_from(shown)?, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        shown: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls12_signature(message, shown, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        shown: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature(message, shown, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
