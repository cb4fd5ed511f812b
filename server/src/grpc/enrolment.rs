//! Tokens in, certificates out.

use dezent_net::PublicKey;
use dezent_proto::v1;
use dezent_proto::v1::enrolment_service_server::EnrolmentService;
use dezent_trust::{Caller, Denied, Role, Secret, access};
use jiff::Timestamp;
use tonic::{Request, Response, Status};

use super::guard::{self, denial};
use crate::{ServerError, ServerHandle};

#[derive(Debug)]
pub(super) struct Enrolment {
    server: ServerHandle,
}

impl Enrolment {
    pub(super) fn new(server: ServerHandle) -> Self {
        Self { server }
    }

    fn certificate(&self, key: PublicKey) -> Result<Option<v1::Certificate>, Status> {
        let grants = self.server.keys.grants.get();
        let role = access::role(&grants, Caller::Key(key)).map_err(denial)?;
        let mut certificate = self.server.keys.certify(&key)?;
        match role {
            Role::Agent { group, accounts } => {
                let roster = self.server.members.roster();
                let names = accounts
                    .iter()
                    .filter_map(|&account| roster.get(group, account)?.name.as_ref());
                certificate.members = names.map(ToString::to_string).collect();
                certificate.group = group.to_string();
            }
            Role::Neighbour { group, name } => {
                certificate.holder_group = name.to_string();
                certificate.group = group.to_string();
            }
        }
        Ok(Some(certificate))
    }
}

#[tonic::async_trait]
impl EnrolmentService for Enrolment {
    async fn enrol(
        &self,
        request: Request<v1::EnrolRequest>,
    ) -> Result<Response<v1::EnrolResponse>, Status> {
        let (request, keys) = (request.into_inner(), &self.server.keys);
        let secret = request.secret.try_into().map(Secret);
        let secret = secret.map_err(|_| Status::invalid_argument("`secret` must have 16 bytes"))?;
        let key = PublicKey::from_point(&request.public_key).filter(|key| *key != keys.operator);
        let key = key.ok_or_else(|| {
            Status::invalid_argument("`public_key` must be a new P-256 point of 65 bytes")
        })?;

        // First without the lock, so that guesses hold up nobody.
        keys.grants
            .get()
            .check_token(&secret, &key, Timestamp::now())
            .map_err(ServerError::from)?;
        keys.grants
            .change_in_place(move |grants| grants.redeem(&secret, key, Timestamp::now()))
            .await?;
        Ok(Response::new(v1::EnrolResponse { certificate: self.certificate(key)? }))
    }

    async fn renew(
        &self,
        request: Request<v1::RenewRequest>,
    ) -> Result<Response<v1::RenewResponse>, Status> {
        let Caller::Key(key) = guard::caller(&request)? else {
            return Err(denial(Denied::NoCertificate));
        };
        Ok(Response::new(v1::RenewResponse { certificate: self.certificate(key)? }))
    }
}
