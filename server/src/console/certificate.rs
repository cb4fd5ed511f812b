//! The certificate that browsers are shown: the operator's files, or one of the server's own.

use std::sync::Arc;

use dezent_net::{server_config, server_config_from_pem};
use tokio_rustls::rustls::ServerConfig;
use url::Url;

use crate::config::{CertificateFiles, ConsoleSettings};
use crate::error::CertificateError;
use crate::keys::Keys;
use crate::{Result, ServerError};

impl ConsoleSettings {
    /// Reads the certificate and its key, if the config names any.
    pub fn check_certificate(&self) -> Option<Result<(), CertificateError>> {
        self.files.as_ref().map(|files| from_files(files).map(drop))
    }

    pub(super) fn tls(&self, keys: &Keys, url: &Url) -> Result<Arc<ServerConfig>> {
        let mut config = if let Some(files) = &self.files {
            from_files(files)?
        } else {
            let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
            let (chain, key) = keys.certify_server(host).map_err(ServerError::internal)?;
            server_config(chain, key).map_err(ServerError::internal)?
        };
        config.alpn_protocols = vec![b"http/1.1".to_vec()];
        Ok(Arc::new(config))
    }
}

fn from_files(files: &CertificateFiles) -> Result<ServerConfig, CertificateError> {
    server_config_from_pem(&files.chain, &files.key).map_err(CertificateError)
}
