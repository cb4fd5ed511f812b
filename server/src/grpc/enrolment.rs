//! Tokens in, certificates out.

use std::collections::BTreeSet;

use dezent_market::{Account, GroupName};
use dezent_proto::v1;
use dezent_proto::v1::enrolment_service_server::EnrolmentService;
use dezent_trust::{Caller, Denied, Neighbour, PublicKey, Role, Secret, access};
use jiff::Timestamp;
use tonic::{Request, Response, Status};

use super::guard;
use super::status::{Reply, denial};
use crate::{ServerError, ServerHandle};

#[derive(Debug)]
pub(super) struct Enrolment(pub(super) ServerHandle);

impl Enrolment {
    fn certificate(&self, key: PublicKey) -> Result<Option<v1::Certificate>, Status> {
        let grants = self.0.keys.grants.get();
        let role = access::role(&grants, Caller::Key(key)).map_err(denial)?;
        let mut certificate = self.0.keys.certify(&key)?;
        certificate.group = role.group().to_string();
        match role {
            Role::Agent { group, accounts } => certificate.members = self.names(group, accounts),
            Role::Neighbour { name, .. } => certificate.holder_group = name.to_string(),
        }
        Ok(Some(certificate))
    }

    fn names(&self, group: &GroupName, accounts: &BTreeSet<Account>) -> Vec<String> {
        let roster = self.0.members.roster();
        let names =
            accounts.iter().filter_map(|&account| roster.get(group, account)?.name.as_ref());
        names.map(ToString::to_string).collect()
    }
}

#[tonic::async_trait]
impl EnrolmentService for Enrolment {
    async fn enrol(&self, request: Request<v1::EnrolRequest>) -> Reply<v1::EnrolResponse> {
        let (request, keys) = (request.into_inner(), &self.0.keys);
        let secret = secret(request.secret)?;
        let key = PublicKey::from_point(&request.public_key).filter(|key| *key != keys.operator);
        let key = key.ok_or_else(|| {
            Status::invalid_argument("`public_key` must be a new P-256 point of 65 bytes")
        })?;

        // First without the lock, so that guesses hold up nobody.
        let grants = &keys.grants;
        grants.get().check_token(&secret, &key, Timestamp::now()).map_err(ServerError::from)?;
        // A client that has encoded its key wrongly keeps its token.
        if !key.is_on_curve() {
            return Err(Status::invalid_argument("`public_key` is not a point on P-256"));
        }
        grants.change_in_place(move |grants| grants.redeem(&secret, key, Timestamp::now())).await?;
        Ok(Response::new(v1::EnrolResponse { certificate: self.certificate(key)? }))
    }

    async fn preview_token(
        &self,
        request: Request<v1::PreviewTokenRequest>,
    ) -> Reply<v1::PreviewTokenResponse> {
        let (secret, grants) = (secret(request.into_inner().secret)?, self.0.keys.grants.get());
        let role = grants.invited_role(&secret, Timestamp::now()).map_err(ServerError::from)?;
        let group = role.group();
        let level = self.0.driver.group(group.as_str())?.ask(|hosted, _| hosted.group.level());
        let mut preview = v1::PreviewTokenResponse {
            group: group.to_string(),
            level: level.await?.number().into(),
            ..Default::default()
        };
        match role {
            Role::Agent { accounts, .. } => preview.members = self.names(group, accounts),
            Role::Neighbour { name, .. } => {
                preview.holder_group = name.to_string();
                preview.is_peer = grants.neighbour(group, name) == Some(&Neighbour::Peer);
            }
        }
        Ok(Response::new(preview))
    }

    async fn renew(&self, request: Request<v1::RenewRequest>) -> Reply<v1::RenewResponse> {
        let Caller::Key(key) = guard::caller(&request)? else {
            return Err(denial(Denied::NoCertificate));
        };
        Ok(Response::new(v1::RenewResponse { certificate: self.certificate(key)? }))
    }

    async fn list_own_members(
        &self,
        request: Request<v1::ListOwnMembersRequest>,
    ) -> Reply<v1::ListOwnMembersResponse> {
        let (grants, roster) = (self.0.keys.grants.get(), self.0.members.roster());
        let role = access::role(&grants, guard::caller(&request)?).map_err(denial)?;
        let Role::Agent { group, accounts } = role else { return Err(denial(Denied::OtherMember)) };
        let now = Timestamp::now();
        let own = |&account: &Account| {
            let member = roster.get(group, account)?;
            // Outside a membership, its meters may be another tenant's.
            let spells = member.meters.spells().filter(|_| member.is_active(now));
            let ids =
                spells.filter(|spell| spell.during.contains(&now)).flat_map(|spell| spell.ids);
            let meters = ids.map(ToString::to_string).collect();
            Some(v1::OwnMember { name: member.name.as_ref()?.to_string(), meters })
        };
        let members = accounts.iter().filter_map(own).collect();
        Ok(Response::new(v1::ListOwnMembersResponse { members }))
    }
}

fn secret(wire: Vec<u8>) -> Result<Secret, Status> {
    wire.try_into().map(Secret).map_err(|_| Status::invalid_argument("`secret` must have 16 bytes"))
}
