//! A server's own certificate authority.

use std::time::Duration;

use jiff::Timestamp;
use rcgen::{
    BasicConstraints, CertificateParams, DistinguishedName, DnType, ExtendedKeyUsagePurpose, IsCa,
    Issuer, KeyUsagePurpose, SerialNumber,
};
use serde::{Deserialize, Serialize};

use crate::{PrivateKey, PublicKey};

/// Every server's certificate has this name, and every authority's this common name. The
/// authority's key identifies a server, so it can move without a new certificate.
pub const SERVER_NAME: &str = "dezent";

/// Longer than a substation lasts: a new authority means a new token for everybody.
const AUTHORITY_LIFETIME: Duration = Duration::from_secs(50 * 365 * 86_400);

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Authority {
    certificate: String,
    key: PrivateKey,
}

#[derive(Debug, Clone)]
pub struct Issued {
    pub pem: String,
    /// After a third of the lifetime, which leaves two thirds for being offline.
    pub renew: Timestamp,
    pub expires: Timestamp,
}

impl Authority {
    pub fn generate(now: Timestamp) -> Result<Self, rcgen::Error> {
        let (key, _) = PrivateKey::generate()?;
        let mut params = authority_params();
        set_validity(&mut params, now, AUTHORITY_LIFETIME);
        Ok(Self { certificate: params.self_signed(&key.pair()?)?.pem(), key })
    }

    pub fn certificate_pem(&self) -> &str {
        &self.certificate
    }

    pub fn public_key(&self) -> Result<PublicKey, rcgen::Error> {
        self.key.public()
    }

    /// It names nobody: a certificate that is seen or lost tells nothing about a member.
    pub fn issue_to_client(
        &self,
        key: &PublicKey,
        now: Timestamp,
        lifetime: Duration,
    ) -> Result<Issued, rcgen::Error> {
        let mut params = CertificateParams::default();
        params.distinguished_name = common_name("dezent client");
        params.extended_key_usages = vec![ExtendedKeyUsagePurpose::ClientAuth];
        self.issue(params, key, now, lifetime)
    }

    /// `host` is for clients in other languages, which check the name that they dialled.
    pub fn issue_to_server(
        &self,
        key: &PublicKey,
        host: &str,
        now: Timestamp,
        lifetime: Duration,
    ) -> Result<Issued, rcgen::Error> {
        let names = [SERVER_NAME, "localhost", "127.0.0.1", "::1", host].map(str::to_owned);
        let mut params = CertificateParams::new(names)?;
        params.distinguished_name = common_name("dezent server");
        params.extended_key_usages = vec![ExtendedKeyUsagePurpose::ServerAuth];
        self.issue(params, key, now, lifetime)
    }

    fn issue(
        &self,
        mut params: CertificateParams,
        key: &PublicKey,
        now: Timestamp,
        lifetime: Duration,
    ) -> Result<Issued, rcgen::Error> {
        params.is_ca = IsCa::ExplicitNoCa;
        params.key_usages = vec![KeyUsagePurpose::DigitalSignature];
        params.use_authority_key_identifier_extension = true;
        // A renewal keeps the key, so the time is what makes the serial number new.
        let serial = [&now.as_microsecond().to_be_bytes(), &key.point()[1..9]].concat();
        params.serial_number = Some(SerialNumber::from_slice(&serial));
        let expires = set_validity(&mut params, now, lifetime);

        let issuer = Issuer::new(authority_params(), self.key.pair()?);
        let renew = now.checked_add(lifetime / 3).unwrap_or(expires);
        Ok(Issued { pem: params.signed_by(key, &issuer)?.pem(), renew, expires })
    }
}

fn authority_params() -> CertificateParams {
    let mut params = CertificateParams::default();
    params.distinguished_name = common_name(SERVER_NAME);
    params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    params.key_usages = vec![KeyUsagePurpose::KeyCertSign];
    params
}

fn common_name(name: &str) -> DistinguishedName {
    let mut distinguished = DistinguishedName::new();
    distinguished.push(DnType::CommonName, name);
    distinguished
}

/// Returns when the certificate expires.
fn set_validity(params: &mut CertificateParams, now: Timestamp, lifetime: Duration) -> Timestamp {
    let expires = now.checked_add(lifetime.min(AUTHORITY_LIFETIME)).unwrap_or(now);
    let date = |time: Timestamp| {
        rcgen::date_time_ymd(1970, 1, 1)
            + Duration::from_secs(time.as_second().max(0).cast_unsigned())
    };
    // A first day would guard nothing, and lock out whoever was certified under a wrong clock.
    params.not_before = date(Timestamp::UNIX_EPOCH);
    params.not_after = date(expires);
    expires
}
