//! Members, from their first token to their erasure. Logs give accounts, never names.

use dezent_base::MeterId;
use dezent_journal::Membership;
use dezent_market::{Account, MemberName, Order, Watts};
use dezent_proto::v1;
use dezent_trust::{GrantError, Role};
use jiff::Timestamp;
use tonic::Status;

use super::{standing_on_wire, token_expiry};
use crate::driver::GroupHandle;
use crate::grpc::guard::{member_names, parse_name};
use crate::members::default_since;
use crate::{ServerError, ServerHandle, limits, names};

const MEMBERS_PER_PAGE: usize = 1_000;

pub(super) async fn add(
    server: &ServerHandle,
    request: &v1::AddMembersRequest,
) -> Result<v1::AddMembersResponse, Status> {
    let group = server.driver.group(&request.group)?.name.clone();
    if request.members.len() > limits::MEMBERS_PER_STREAM {
        let limit = limits::MEMBERS_PER_STREAM;
        return Err(Status::invalid_argument(format!("add at most {limit} members at a time")));
    }
    // Members who could get no token would be half added.
    server.keys.new_token(false)?;
    let members = request.members.iter().map(membership).collect::<Result<Vec<_>, _>>()?;
    let added = server.members.change(move |roster| names::add_members(roster, &group, members));
    Ok(v1::AddMembersResponse { accounts: added.await?.iter().map(|account| account.0).collect() })
}

pub(super) async fn invite(
    server: &ServerHandle,
    request: &v1::InviteAgentsRequest,
) -> Result<v1::InviteAgentsResponse, Status> {
    let (group, roster) = (&server.driver.group(&request.group)?.name, server.members.roster());
    let names = member_names(&request.members)?;
    let accounts = names.iter().map(|name| Ok(roster.find(group, name)?.0));
    let accounts = accounts.collect::<Result<Vec<_>, ServerError>>()?;

    let (mut invitations, mut tokens) = (Vec::new(), Vec::new());
    for accounts in accounts.chunks(if request.is_gateway { usize::MAX } else { 1 }) {
        let (secret, token) = server.keys.new_token(false)?;
        let accounts = accounts.iter().copied().collect();
        invitations.push((secret, Role::Agent { group: group.clone(), accounts }));
        tokens.push(token.reveal());
    }
    let (expires, now) = (token_expiry(request.valid_for_s), server.trusted_now());
    let invited = server.keys.grants.change(move |grants| {
        now.inspect(|&now| grants.forget_expired(now));
        invitations.into_iter().try_for_each(|(secret, role)| grants.invite(&secret, role, expires))
    });
    invited.await?;
    Ok(v1::InviteAgentsResponse { tokens, expires_unix_s: expires.as_second() })
}

pub(super) async fn list(
    server: &ServerHandle,
    request: &v1::ListMembersRequest,
) -> Result<v1::ListMembersResponse, Status> {
    let (group, roster) = (server.driver.group(&request.group)?, server.members.roster());
    let later =
        roster.members(&group.name).filter(|(account, _)| account.0 > request.after_account);
    let page: Vec<_> = later.take(MEMBERS_PER_PAGE).collect();
    let accounts: Vec<_> = page.iter().map(|(account, _)| *account).collect();
    let connected: Vec<_> = group
        .ask(move |hosted, _| {
            accounts.iter().map(|&account| hosted.agents.is_connected(account)).collect()
        })
        .await?;
    let standings = server.keys.grants.get().member_standings(&group.name, Timestamp::now());

    let members =
        page.into_iter().zip(connected).map(|((account, member), is_connected)| v1::MemberStatus {
            account: account.0,
            member: Some(v1::Member {
                name: member.name.as_ref().map(ToString::to_string).unwrap_or_default(),
                limit_w: member.limit.map(|limit| limit.0),
                meters: member.meters.present.iter().map(ToString::to_string).collect(),
                since_unix_s: Some(member.since.as_second()),
                until_unix_s: member.until.map(Timestamp::as_second),
            }),
            standing: standing_on_wire(standings.get(&account).copied()),
            is_connected,
        });
    Ok(v1::ListMembersResponse { members: members.collect(), group: group.name.to_string() })
}

pub(super) async fn update(
    server: &ServerHandle,
    request: &v1::UpdateMemberRequest,
) -> Result<v1::UpdateMemberResponse, Status> {
    let (group, name, account) = find(server, &request.group, &request.member)?;
    let (limit, meters, until) =
        (limit(request.limit_w)?, meters(&request.meters)?, time(request.until_unix_s)?);
    let (home, meters_since) = (group.name.clone(), time(request.meters_since_unix_s)?);
    names::check_meters(&server.members.roster(), &home, meters.iter())
        .map_err(ServerError::from)?;
    let updated = server.members.change(move |roster| {
        roster.amend(&home, &name, Timestamp::now(), |member| {
            member.limit = limit.or(member.limit);
            member.until = until.or(member.until);
            match meters_since {
                _ if meters.is_empty() => {}
                Some(since) => member.meters.change_at(meters, since),
                None => member.meters.change_by(meters, default_since()),
            }
        })
    });
    updated.await?;
    if limit.is_some() || until.is_some() {
        // The standing orders were checked against the old values.
        group.ask(move |hosted, now| hosted.withdraw_orders(now, account)).await?;
    }
    Ok(v1::UpdateMemberResponse {})
}

pub(super) async fn revoke(
    server: &ServerHandle,
    request: &v1::RevokeMemberRequest,
) -> Result<v1::RevokeMemberResponse, Status> {
    let (group, _, account) = find(server, &request.group, &request.member)?;
    lock_out(server, group, account).await?;
    server.secure_against_restore().await;
    Ok(v1::RevokeMemberResponse {})
}

pub(super) async fn erase(
    server: &ServerHandle,
    request: &v1::EraseMemberRequest,
) -> Result<v1::EraseMemberResponse, Status> {
    let (group, name, account) = find(server, &request.group, &request.member)?;
    let until = server.members.roster().get(&group.name, account).and_then(|member| member.until);
    if until.is_none_or(|until| until > Timestamp::now()) {
        return Err(Status::failed_precondition("the membership has not ended; end it first"));
    }
    // The ledger first: it needs the meter ids to keep the member's money in the books.
    server.books.erase(group.name.clone(), account, server.members.roster()).await?;
    lock_out(server, group, account).await?;
    let home = group.name.clone();
    let erased = server.members.change(move |roster| match roster.get(&home, account) {
        // The roster has taken the erasure over from the ledger meanwhile.
        Some(member) if member.name.is_none() => Ok(account),
        _ => roster.update(&home, &name, Membership::erase),
    });
    erased.await?;
    server.secure_against_restore().await;
    tracing::info!(group = %group.name, "erased account {account}");
    Ok(v1::EraseMemberResponse {})
}

async fn lock_out(
    server: &ServerHandle,
    group: &GroupHandle,
    account: Account,
) -> Result<(), ServerError> {
    let home = group.name.clone();
    let revoked = server.keys.grants.change(move |grants| {
        grants.revoke_member(&home, account);
        Ok::<_, GrantError>(())
    });
    revoked.await?;
    tracing::info!(group = %group.name, "revoked account {account}");
    // In one step, so that no order of the old stream slips in after the withdrawal.
    let reason = crate::grpc::guard::denial(dezent_trust::Denied::Revoked);
    group
        .ask(move |hosted, now| {
            hosted.agents.disconnect_member(account, reason);
            hosted.withdraw_orders(now, account);
        })
        .await
}

fn find<'a>(
    server: &'a ServerHandle,
    group: &str,
    member: &str,
) -> Result<(&'a GroupHandle, MemberName, Account), Status> {
    let (group, name) = (server.driver.group(group)?, parse_name(member)?);
    let account = server.members.roster().find(&group.name, &name).map_err(ServerError::from)?.0;
    Ok((group, name, account))
}

fn membership(wire: &v1::Member) -> Result<Membership, Status> {
    let since = time(wire.since_unix_s)?.unwrap_or_else(default_since);
    let mut member = Membership::new(parse_name(&wire.name)?, since).entered_at(Timestamp::now());
    (member.limit, member.meters, member.until) =
        (limit(wire.limit_w)?, meters(&wire.meters)?.into(), time(wire.until_unix_s)?);
    Ok(member)
}

fn limit(watts: Option<u64>) -> Result<Option<Watts>, Status> {
    match watts.map(Watts) {
        Some(limit) if limit == Watts::ZERO || limit > Order::MAX_WATTS => {
            Err(Status::invalid_argument(format!(
                "a limit of {limit} is out of range; use 1 W to 2 GW"
            )))
        }
        limit => Ok(limit),
    }
}

fn meters(ids: &[String]) -> Result<Vec<MeterId>, Status> {
    ids.iter().map(|id| parse_name(id)).collect()
}

fn time(unix_s: Option<i64>) -> Result<Option<Timestamp>, Status> {
    let time = unix_s.map(Timestamp::from_second).transpose();
    time.map_err(|_| Status::invalid_argument("a time is out of range"))
}
