//! Keys are ECDSA on P-256, which every TLS library has.

use std::fmt;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use ring::agreement::{ECDH_P256, EphemeralPrivateKey, UnparsedPublicKey, agree_ephemeral};
use ring::rand::SystemRandom;

/// The DER of a P-256 `SubjectPublicKeyInfo` up to the point itself.
const SPKI_PREFIX: [u8; 26] = [
    0x30, 0x59, 0x30, 0x13, 0x06, 0x07, 0x2a, 0x86, 0x48, 0xce, 0x3d, 0x02, 0x01, 0x06, 0x08, 0x2a,
    0x86, 0x48, 0xce, 0x3d, 0x03, 0x01, 0x07, 0x03, 0x42, 0x00,
];
const UNCOMPRESSED: u8 = 4;

/// An uncompressed point. It is a client's identity: a renewed certificate keeps it.
#[derive(
    Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
#[serde(try_from = "String", into = "String")]
pub struct PublicKey([u8; Self::LEN]);

impl PublicKey {
    pub const LEN: usize = 65;

    pub fn from_point(point: &[u8]) -> Option<Self> {
        point.try_into().ok().map(Self).filter(|key| key.0[0] == UNCOMPRESSED)
    }

    /// From a certificate's `SubjectPublicKeyInfo`.
    pub fn from_spki(der: &[u8]) -> Option<Self> {
        Self::from_point(der.strip_prefix(&SPKI_PREFIX)?)
    }

    /// If not, no private key belongs to it. ring checks that only as a part of a key agreement.
    pub fn is_on_curve(&self) -> bool {
        let theirs = UnparsedPublicKey::new(&ECDH_P256, self.0);
        let ours = EphemeralPrivateKey::generate(&ECDH_P256, &SystemRandom::new());
        ours.and_then(|ours| agree_ephemeral(ours, &theirs, |_| ())).is_ok()
    }

    pub fn point(&self) -> &[u8] {
        &self.0
    }

    /// The `SubjectPublicKeyInfo` without its outer header, as a trust anchor has it.
    pub fn spki_content(&self) -> Vec<u8> {
        [&SPKI_PREFIX[2..], &self.0].concat()
    }
}

impl rcgen::PublicKeyData for PublicKey {
    fn der_bytes(&self) -> &[u8] {
        &self.0
    }

    fn algorithm(&self) -> &'static rcgen::SignatureAlgorithm {
        &rcgen::PKCS_ECDSA_P256_SHA256
    }
}

impl TryFrom<String> for PublicKey {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let point = URL_SAFE_NO_PAD.decode(text).unwrap_or_default();
        Self::from_point(&point).ok_or("this is no P-256 public key")
    }
}

impl From<PublicKey> for String {
    fn from(key: PublicKey) -> Self {
        URL_SAFE_NO_PAD.encode(key.0)
    }
}

impl fmt::Debug for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&String::from(*self))
    }
}

/// A private key as PEM text. It never shows in a log.
#[derive(Clone, serde::Serialize, serde::Deserialize)]
#[serde(transparent)]
pub struct PrivateKey(String);

impl PrivateKey {
    pub fn generate() -> Result<(Self, PublicKey), rcgen::Error> {
        let key =
            Self(rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256)?.serialize_pem());
        let public = key.public()?;
        Ok((key, public))
    }

    pub fn pair(&self) -> Result<rcgen::KeyPair, rcgen::Error> {
        rcgen::KeyPair::from_pem(&self.0)
    }

    pub fn public(&self) -> Result<PublicKey, rcgen::Error> {
        PublicKey::from_point(self.pair()?.public_key_raw())
            .ok_or(rcgen::Error::CouldNotParseKeyPair)
    }

    pub fn pem(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for PrivateKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("PrivateKey(hidden)")
    }
}
