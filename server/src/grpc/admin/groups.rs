//! The server's own groups, and the others that may dial them.

use dezent_group::State;
use dezent_market::GroupName;
use dezent_proto::v1;
use dezent_trust::{GrantError, Grants, Neighbour, Role};
use jiff::Timestamp;
use tonic::Status;

use super::{standing_on_wire, token_expiry};
use crate::grpc::guard::parse_name;
use crate::{ServerHandle, TieStatus, names};

pub(super) async fn status(server: &ServerHandle) -> Result<Vec<v1::GroupStatus>, Status> {
    let groups = server.status().await?;
    let (roster, grants, now) =
        (server.members.roster(), server.keys.grants.get(), Timestamp::now());
    let groups = groups.into_iter().map(|group| {
        let spec = server.specs.iter().find(|spec| spec.name == group.name);
        let members = roster.members(&group.name).filter(|(_, member)| member.is_active(now));
        v1::GroupStatus {
            name: group.name.to_string(),
            level: group.level.number().into(),
            is_trading: group.state == State::Trading,
            state: group.state.to_string(),
            parent: spec
                .and_then(|spec| spec.parent.as_ref())
                .map(ToString::to_string)
                .unwrap_or_default(),
            is_linked: group.linked_to.is_some(),
            clock_skew_ms: group.clock_skew.map(|skew| skew.as_millis() as i64),
            members: members.count() as u32,
            members_connected: group.members_connected as u32,
            children_connected: group.children_connected as u32,
            open_periods: group.open_periods as u32,
            neighbours: neighbours(&grants, &group.name, now),
            ties: group.ties.iter().map(tie).collect(),
            deals_in_doubt: group.deals_in_doubt as u32,
            last_refused_period: group.last_refused.map(|period| period.0),
        }
    });
    Ok(groups.collect())
}

fn tie(TieStatus { peer, is_up, capacity, booked }: &TieStatus) -> v1::TieStatus {
    v1::TieStatus {
        peer: peer.to_string(),
        is_up: *is_up,
        capacity_w: capacity.0,
        booked_w: booked.0,
    }
}

fn neighbours(grants: &Grants, group: &GroupName, now: Timestamp) -> Vec<v1::Neighbour> {
    let neighbours = grants.neighbours(group).map(|(name, kind)| {
        let role = Role::Neighbour { group: group.clone(), name: name.clone() };
        v1::Neighbour {
            name: name.to_string(),
            is_peer: *kind == Neighbour::Peer,
            subtree: match kind {
                Neighbour::Child { subtree } => subtree.iter().map(ToString::to_string).collect(),
                Neighbour::Peer => Vec::new(),
            },
            standing: standing_on_wire(Some(grants.standing(&role, now))),
        }
    });
    neighbours.collect()
}

pub(super) async fn invite(
    server: &ServerHandle,
    request: &v1::InviteGroupRequest,
) -> Result<v1::InviteGroupResponse, Status> {
    let (group, name) = pair(server, &request.group, &request.name)?;
    let kind = if request.is_peer { Neighbour::Peer } else { child(server, &request.subtree)? };
    names::check_neighbour(server, &group, &name, &kind)?;
    let now = server.trusted_now();
    let ((secret, token), expires) =
        (server.keys.new_token(true)?, token_expiry(request.valid_for_s));
    tracing::info!(%group, "inviting the group \"{name}\"");
    let invited = server.keys.grants.change(move |grants| {
        grants.admit(&group, &name, kind)?;
        now.inspect(|&now| grants.forget_expired(now));
        grants.invite(&secret, Role::Neighbour { group, name }, expires)
    });
    invited.await?;
    Ok(v1::InviteGroupResponse { token: token.reveal(), expires_unix_s: expires.as_second() })
}

pub(super) async fn extend(
    server: &ServerHandle,
    request: &v1::ExtendSubtreeRequest,
) -> Result<v1::ExtendSubtreeResponse, Status> {
    let ((group, name), kind) =
        (pair(server, &request.group, &request.name)?, child(server, &request.subtree)?);
    names::check_neighbour(server, &group, &name, &kind)?;
    let extended = server.keys.grants.change(move |grants| match grants.neighbour(&group, &name) {
        Some(_) => grants.admit(&group, &name, kind),
        None => Err(GrantError::NoSuchNeighbour(name)),
    });
    extended.await?;
    Ok(v1::ExtendSubtreeResponse {})
}

pub(super) async fn revoke(
    server: &ServerHandle,
    request: &v1::RevokeGroupRequest,
) -> Result<v1::RevokeGroupResponse, Status> {
    let (group, name) = pair(server, &request.group, &request.name)?;
    tracing::info!(%group, "revoking the group \"{name}\"");
    server.keys.grants.change(move |grants| grants.revoke_neighbour(&group, &name)).await?;
    server.secure_against_restore().await;
    Ok(v1::RevokeGroupResponse {})
}

fn pair(server: &ServerHandle, own: &str, other: &str) -> Result<(GroupName, GroupName), Status> {
    Ok((server.driver.group(own)?.name.clone(), foreign(server, other)?))
}

fn child(server: &ServerHandle, subtree: &[String]) -> Result<Neighbour, Status> {
    let subtree = subtree.iter().map(|name| foreign(server, name)).collect::<Result<_, _>>()?;
    Ok(Neighbour::Child { subtree })
}

fn foreign(server: &ServerHandle, name: &str) -> Result<GroupName, Status> {
    let parsed = parse_name(name)?;
    match server.driver.group(name) {
        Ok(_) => Err(Status::invalid_argument(format!("this server runs \"{parsed}\" itself"))),
        Err(_) => Ok(parsed),
    }
}
