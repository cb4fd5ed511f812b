//! Puts the decisions of [`dezent_trust::access`] in front of each service.

use std::collections::HashSet;
use std::sync::Arc;

use dezent_market::{Account, GroupName, MemberName};
use dezent_proto::WireError;
use dezent_trust::access::{self, Door};
use dezent_trust::{Caller, Denied, Grants};
use tonic::service::{Interceptor, InterceptorLayer};
use tonic::{Request, Status};

use super::gate::Peer;
use super::status::denial;
use crate::keys::Keys;
use crate::{ServerError, ServerHandle, limits};

/// A tower layer that turns a call away before its message is read.
pub(super) fn door(
    keys: &Arc<Keys>,
    door: Door,
) -> InterceptorLayer<impl Interceptor + Clone + use<>> {
    let keys = keys.clone();
    InterceptorLayer::new(move |request: Request<()>| {
        let peer = peer(&request)?;
        peer.count_call()?;
        access::may_enter(&keys.grants.get(), peer.caller, door).map_err(denial)?;
        Ok(request)
    })
}

pub(super) fn caller<T>(request: &Request<T>) -> Result<Caller, Status> {
    peer(request).map(|peer| peer.caller)
}

fn peer<T>(request: &Request<T>) -> Result<&Peer, Status> {
    request.extensions().get().ok_or_else(|| denial(Denied::NoCertificate))
}

/// Resolves as soon as the grants fail `check`, so that revoking ends an open stream.
pub(super) async fn lapse(keys: &Keys, check: impl Fn(&Grants) -> Result<(), Denied>) -> Status {
    let mut grants = keys.grants.watch();
    loop {
        let now = grants.borrow_and_update().clone();
        if let Err(denied) = check(&now) {
            return denial(denied);
        }
        if grants.changed().await.is_err() {
            return ServerError::Stopped.into();
        }
    }
}

/// The accounts of the members that a call names, if the caller may act for all of them.
pub(super) fn accounts(
    server: &ServerHandle,
    caller: Caller,
    group: &GroupName,
    names: &[MemberName],
) -> Result<Arc<[Account]>, Status> {
    let (roster, grants) = (server.members.roster(), server.keys.grants.get());
    let account = |name| {
        let account = match roster.find(group, name) {
            Ok((account, _)) => account,
            Err(unknown) if caller == Caller::TrustedPlainText => {
                return Err(ServerError::from(unknown).into());
            }
            Err(_) => return Err(denial(Denied::OtherMember)),
        };
        access::may_act_for(&grants, caller, group, account).map_err(denial)?;
        Ok(account)
    };
    // With no member named, a certificate would still hear any group's totals.
    if names.is_empty() && caller != Caller::TrustedPlainText {
        return Err(denial(Denied::OtherMember));
    }
    names.iter().map(account).collect()
}

pub(super) fn member_names(wire: &[String]) -> Result<Vec<MemberName>, Status> {
    let limit = limits::MEMBERS_PER_STREAM;
    if wire.len() > limit {
        return Err(Status::invalid_argument(format!("a call names at most {limit} members")));
    }
    let mut seen = HashSet::new();
    let parse = |text: &String| match parse_name::<MemberName>(text)? {
        name if seen.insert(name.clone()) => Ok(name),
        name => Err(Status::invalid_argument(format!("member \"{name}\" is named twice"))),
    };
    wire.iter().map(parse).collect()
}

pub(super) fn parse_name<Name>(text: &str) -> Result<Name, Status>
where
    Name: std::str::FromStr<Err = dezent_market::NameError>,
{
    Ok(text.parse().map_err(WireError::from)?)
}
