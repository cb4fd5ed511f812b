//! A key and its certificate, as they are kept.

use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

use dezent_base::{GroupName, MemberName};
use dezent_proto::{WireError, v1};
use dezent_trust::{Address, PrivateKey};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use tonic::transport::{Certificate, ClientTlsConfig, Identity};

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Stored {
    pub(crate) server: Address,
    pub(crate) group: Option<GroupName>,
    pub(crate) members: Vec<MemberName>,
    pub(crate) holder_group: Option<GroupName>,
    pub(crate) renew: Timestamp,
    pub(crate) expires: Timestamp,
    pub(crate) authority: String,
    pub(crate) certificate: String,
    pub(crate) key: PrivateKey,
}

/// Clones share it, so every target sees a renewal.
#[derive(Debug, Clone)]
pub(crate) struct Shared(Arc<RwLock<Arc<Stored>>>);

impl Shared {
    pub(crate) fn new(stored: Stored) -> Self {
        Self(Arc::new(RwLock::new(Arc::new(stored))))
    }

    pub(crate) fn get(&self) -> Arc<Stored> {
        self.0.read().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub(crate) fn set(&self, stored: Arc<Stored>) {
        *self.0.write().unwrap_or_else(PoisonError::into_inner) = stored;
    }
}

impl Stored {
    pub(crate) fn tls(&self) -> ClientTlsConfig {
        ClientTlsConfig::new()
            .ca_certificate(Certificate::from_pem(&self.authority))
            .identity(Identity::from_pem(&self.certificate, self.key.pem()))
    }

    /// None if it is due. So is a certificate that was issued while the clock was far ahead, which
    /// shows in a wait longer than all the time that it leaves for renewing.
    pub(crate) fn time_to_renewal(&self, now: Timestamp) -> Option<Duration> {
        let due_in = self.renew.duration_since(now);
        Duration::try_from(due_in)
            .ok()
            .filter(|_| due_in <= self.expires.duration_since(self.renew))
    }

    pub(crate) fn new(
        server: Address,
        key: PrivateKey,
        issued: v1::Certificate,
    ) -> Result<Self, WireError> {
        let group = |name: &str| (!name.is_empty()).then(|| name.parse()).transpose();
        let time =
            |second| Timestamp::from_second(second).map_err(|_| WireError::Missing("a time"));
        Ok(Self {
            server,
            group: group(&issued.group)?,
            members: issued.members.iter().map(|name| name.parse()).collect::<Result<_, _>>()?,
            holder_group: group(&issued.holder_group)?,
            renew: time(issued.renew_unix_s)?,
            expires: time(issued.expires_unix_s)?,
            authority: issued.authority_pem,
            certificate: issued.pem,
            key,
        })
    }
}
