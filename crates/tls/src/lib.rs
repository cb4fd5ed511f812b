//! What every TLS connection shares, be it to a group, a database, a broker or a device.

mod explain;
mod server;
mod verifier;

use std::sync::Arc;

pub use explain::explain_tls;
pub use server::{PemError, server_config, server_config_from_pem};
use tokio_rustls::rustls::NamedGroup;
use tokio_rustls::rustls::crypto::{CryptoProvider, ring};
pub use verifier::Verifier;

/// ring's algorithms, with P-384 as the last choice of key exchange. rustls has it first, where it
/// takes most of a handshake's time and protects no better than our P-256 keys.
#[expect(
    deprecated,
    reason = "ring has no post-quantum key exchange, as docs/reference/security.md says"
)]
pub fn tls_provider() -> Arc<CryptoProvider> {
    let mut provider = ring::default_provider();
    provider.kx_groups.sort_by_key(|group| group.name() == NamedGroup::secp384r1);
    Arc::new(provider)
}
