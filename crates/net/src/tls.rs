//! The cryptography of tonic's connections.

use std::sync::Arc;

use dezent_tls::tls_provider;

/// tonic takes no provider but the process's default. One that the program has chosen stays.
pub(crate) fn install_provider() {
    Arc::unwrap_or_clone(tls_provider()).install_default().ok();
}

#[cfg(test)]
mod tests {
    use std::net::TcpListener;

    use dezent_trust::{PrivateKey, Token};
    use tokio_rustls::rustls::NamedGroup;
    use tokio_rustls::rustls::server::Acceptor;

    use crate::Target;

    #[tokio::test]
    async fn a_client_asks_for_x25519_first() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let token = Token {
            address: listener.local_addr().unwrap().into(),
            authority: PrivateKey::generate().unwrap().1,
            secret: [0; Token::SECRET_LEN],
            is_for_group: false,
        };
        let server = std::thread::spawn(move || {
            let (mut socket, mut acceptor) = (listener.accept().unwrap().0, Acceptor::default());
            loop {
                assert_ne!(acceptor.read_tls(&mut socket).unwrap(), 0);
                if let Some(accepted) = acceptor.accept().map_err(|(error, _)| error).unwrap() {
                    return accepted.client_hello().named_groups().unwrap().to_vec();
                }
            }
        });
        Target::for_joining(&token).dial().await.unwrap_err();
        let wanted = [NamedGroup::X25519, NamedGroup::secp256r1, NamedGroup::secp384r1];
        assert_eq!(server.join().unwrap(), wanted);
    }
}
