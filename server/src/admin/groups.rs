//! The other servers' groups that may dial this server's.

use std::time::Duration;

use dezent_market::GroupName;
use dezent_trust::{GrantError, Neighbour, Role, Token};
use jiff::Timestamp;

use super::token_expiry;
use crate::driver::GroupHandle;
use crate::{Result, ServerError, ServerHandle, names};

/// A token with which `name` joins `group`, and when it expires.
pub(crate) async fn invite(
    server: &ServerHandle,
    group: &GroupHandle,
    name: GroupName,
    kind: Neighbour,
    valid_for: Option<Duration>,
) -> Result<(Token, Timestamp)> {
    let (group, now) = (group.name.clone(), server.trusted_now());
    check_names(server, &group, &name, &kind)?;
    let ((secret, token), expires) = (server.keys.new_token(true)?, token_expiry(valid_for));
    tracing::info!(%group, "inviting the group \"{name}\"");
    let invited = server.keys.grants.change(move |grants| {
        grants.admit(&group, &name, kind)?;
        now.inspect(|&now| grants.forget_expired(now));
        grants.invite(&secret, Role::Neighbour { group, name }, expires)
    });
    invited.await.map(|()| (token, expires))
}

/// Lets a child speak for more groups.
pub(crate) async fn extend(
    server: &ServerHandle,
    group: &GroupHandle,
    name: GroupName,
    kind: Neighbour,
) -> Result<()> {
    let group = group.name.clone();
    check_names(server, &group, &name, &kind)?;
    let extended = server.keys.grants.change(move |grants| match grants.neighbour(&group, &name) {
        Some(_) => grants.admit(&group, &name, kind),
        None => Err(GrantError::NoSuchNeighbour(name)),
    });
    extended.await
}

pub(crate) async fn revoke(
    server: &ServerHandle,
    group: &GroupHandle,
    name: GroupName,
) -> Result<()> {
    let group = group.name.clone();
    check_foreign(server, &name)?;
    tracing::info!(%group, "revoking the group \"{name}\"");
    server.keys.grants.change(move |grants| grants.revoke_neighbour(&group, &name)).await?;
    server.secure_against_restore().await;
    Ok(())
}

fn check_names(
    server: &ServerHandle,
    group: &GroupName,
    name: &GroupName,
    kind: &Neighbour,
) -> Result<()> {
    check_foreign(server, name)?;
    kind.subtree().into_iter().flatten().try_for_each(|name| check_foreign(server, name))?;
    names::check_neighbour(&server.config, &server.keys.grants.get(), group, name, kind)
}

fn check_foreign(server: &ServerHandle, name: &GroupName) -> Result<()> {
    if server.config.runs(name) { Err(ServerError::OwnGroup(name.clone())) } else { Ok(()) }
}
