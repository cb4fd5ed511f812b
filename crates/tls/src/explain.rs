//! Why a certificate was refused, in words that say what to do about it.

use std::error::Error;
use std::io;

use tokio_rustls::rustls::{self, CertificateError, OtherError};

const SIGN_AGAIN: &str = "sign it again with a subjectAltName: write `subjectAltName=DNS:HOST` (or \
    `IP:ADDRESS`) to san.cnf, and run `openssl x509 -req -in server.csr -CA root.crt -CAkey root.key \
    -CAcreateserial -days 365 -extfile san.cnf -out server.crt`";

/// None unless `error`, or one of its causes, is a known fault of a server's certificate.
pub fn explain_tls(error: &(dyn Error + 'static)) -> Option<String> {
    let mut causes = std::iter::successors(Some(error), |&error| cause_of(error));
    let rustls::Error::InvalidCertificate(fault) = causes.find_map(|it| it.downcast_ref())? else {
        return None;
    };
    let words = match (fault, webpki_fault(fault)) {
        (_, Some(webpki::Error::UnsupportedCertVersion)) => {
            format!("is X.509 version 1, and version 3 is needed; {SIGN_AGAIN}")
        }
        (_, Some(webpki::Error::CaUsedAsEndEntity)) => "is marked as an authority's, and is not \
            trusted as a server's; make it again with `openssl req -x509 … -addext \
            basicConstraints=CA:FALSE -addext subjectAltName=DNS:HOST`, and trust that one"
            .into(),
        (CertificateError::NotValidForNameContext { expected, .. }, _) => {
            let host = expected.to_str();
            format!("is not for \"{host}\"; connect by a name that it has, or {SIGN_AGAIN}")
        }
        (CertificateError::UnknownIssuer | CertificateError::BadSignature, _) => {
            "is not signed by a trusted authority".into()
        }
        (CertificateError::ExpiredContext { .. }, _) => {
            "has expired; renew it, or set this machine's clock".into()
        }
        (CertificateError::NotValidYetContext { .. }, _) => {
            "is not valid yet; set this machine's clock".into()
        }
        (CertificateError::Revoked, _) => "is revoked".into(),
        (
            CertificateError::UnknownRevocationStatus
            | CertificateError::ExpiredRevocationListContext { .. },
            _,
        ) => "may be revoked: a current revocation list of its authority is missing".into(),
        _ => return None,
    };
    Some(format!("the server's certificate {words}"))
}

/// A fault that rustls has no name of its own for.
pub(crate) fn webpki_fault(fault: &CertificateError) -> Option<&webpki::Error> {
    let CertificateError::Other(OtherError(other)) = fault else { return None };
    other.downcast_ref()
}

/// An I/O error's `source` skips the error that it wraps.
fn cause_of<'a>(error: &'a (dyn Error + 'static)) -> Option<&'a (dyn Error + 'static)> {
    match error.downcast_ref::<io::Error>() {
        Some(error) => Some(error.get_ref()?),
        None => error.source(),
    }
}
