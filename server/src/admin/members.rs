//! Members, from their first token to their erasure. Logs give accounts, never names.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use dezent_base::MeterId;
use dezent_journal::{BusName, Membership, Roster};
use dezent_market::{Account, GroupName, MemberName, Watts};
use dezent_trust::{Role, Standing, Token};
use jiff::Timestamp;

use super::token_expiry;
use crate::console::Link;
use crate::driver::GroupHandle;
use crate::members::default_since;
use crate::office::changes::What;
use crate::{Result, ServerError, ServerHandle, limits, names};

const MEMBERS_PER_PAGE: usize = 1_000;

/// What an operator says about a member. What is left out stays as it is, or gets its default.
#[derive(Debug, Default)]
pub(crate) struct Details {
    pub(crate) limit: Option<Watts>,
    pub(crate) meters: Vec<MeterId>,
    /// When a new membership begins, or an old one's new meters do.
    pub(crate) since: Option<Timestamp>,
    pub(crate) until: Option<Timestamp>,
    /// Of a new member.
    pub(crate) bus: Option<BusName>,
}

#[derive(Debug)]
pub(crate) struct Listed {
    pub(crate) account: Account,
    pub(crate) member: Membership,
    pub(crate) standing: Option<Standing>,
    pub(crate) is_connected: bool,
}

/// Adds all of them, each to its group, or none. Nobody can trade for them without a token.
pub(crate) async fn add(
    server: &ServerHandle,
    members: Vec<(GroupName, MemberName, Details)>,
) -> Result<Vec<Account>> {
    check_buses(server, &members)?;
    let new = memberships(members)?;
    // Members who could get no token would be half added.
    server.keys.new_token(false)?;
    let added = server.members.change(move |roster| add_to(roster, new)).await?;
    let accounts = added.values().map(|(_, account)| *account).collect();
    let mut by_group = BTreeMap::<_, Vec<_>>::new();
    added.values().for_each(|(group, it)| by_group.entry(group.clone()).or_default().push(*it));
    // This also ends a stream in plain text that has slipped in since the roster changed.
    let reserved = server.keys.grants.apply(move |grants| {
        added.values().for_each(|(group, account)| grants.reserve(group, *account));
    });
    let reserved = reserved.await;
    for (group, accounts) in by_group {
        server.record(What::Added, &group, accounts).await;
    }
    reserved.map(|()| accounts)
}

pub(crate) fn check_buses(
    server: &ServerHandle,
    members: &[(GroupName, MemberName, Details)],
) -> Result<()> {
    let mut each = members.iter();
    each.try_for_each(|(group, name, it)| server.networks.check_bus(group, name, it.bus.as_ref()))
}

/// By group, each with its place in the list that it came in.
type Newcomers = BTreeMap<GroupName, Vec<(usize, Membership)>>;

pub(crate) fn memberships(members: Vec<(GroupName, MemberName, Details)>) -> Result<Newcomers> {
    if members.len() > limits::MEMBERS_PER_STREAM {
        return Err(ServerError::TooManyMembers);
    }
    let mut by_group = Newcomers::new();
    for (nth, (group, name, details)) in members.into_iter().enumerate() {
        let Details { limit, meters, since, until, bus } = details;
        let since = since.unwrap_or_else(default_since);
        let mut member = Membership::new(name, since).entered_at(Timestamp::now());
        (member.limit, member.meters, member.until) = (checked(limit)?, meters.into(), until);
        member.bus = bus;
        by_group.entry(group).or_default().push((nth, member));
    }
    Ok(by_group)
}

/// Returns each one's group and account, by its place.
pub(crate) fn add_to(
    roster: &mut Roster,
    new: Newcomers,
) -> Result<BTreeMap<usize, (GroupName, Account)>> {
    let mut added = BTreeMap::new();
    for (group, members) in new {
        let (places, members): (Vec<_>, _) = members.into_iter().unzip();
        let accounts = names::add_members(roster, &group, members)?;
        added.extend(places.into_iter().zip(accounts.into_iter().map(|it| (group.clone(), it))));
    }
    Ok(added)
}

/// Lets the gateway that trades for `peer` trade for `names` too.
pub(crate) async fn extend_gateway(
    server: &ServerHandle,
    group: &GroupHandle,
    peer: &MemberName,
    names: &[MemberName],
) -> Result<()> {
    let (home, peer) = (group.name.clone(), find(server, group, peer)?);
    let accounts = names.iter().map(|name| find(server, group, name));
    let accounts = accounts.collect::<Result<BTreeSet<_>>>()?;
    let joined = Vec::from_iter(accounts.iter().copied());
    let extended = server.keys.grants.change_in_place(move |grants| {
        grants.extend_gateway((&home, peer), &accounts, limits::MEMBERS_PER_STREAM)
    });
    extended.await?;
    if !joined.is_empty() {
        server.record(What::GatewayExtended, &group.name, joined).await;
    }
    Ok(())
}

/// A token for each member, or one for a gateway of all, and when they expire.
pub(crate) async fn invite(
    server: &ServerHandle,
    group: &GroupHandle,
    names: &[MemberName],
    is_gateway: bool,
    valid_for: Option<Duration>,
) -> Result<(Vec<Token>, Timestamp)> {
    let accounts = names.iter().map(|name| find(server, group, name));
    let accounts = accounts.collect::<Result<Vec<_>, _>>()?;

    let (mut invitations, mut tokens) = (Vec::new(), Vec::new());
    for accounts in accounts.chunks(if is_gateway { usize::MAX } else { 1 }) {
        let (secret, token) = server.keys.new_token(false)?;
        let accounts = accounts.iter().copied().collect();
        invitations.push((secret, Role::Agent { group: group.name.clone(), accounts }));
        tokens.push(token);
    }
    let (expires, now) = (token_expiry(valid_for), server.trusted_now());
    let invited = server.keys.grants.change(move |grants| {
        now.inspect(|&now| grants.forget_expired(now));
        invitations.into_iter().try_for_each(|(secret, role)| {
            let invited = grants.invite(&secret, role, expires);
            if is_gateway {
                grants.mark_gateway(&secret);
            }
            invited
        })
    });
    invited.await?;
    server.record(What::TokenGiven, &group.name, accounts).await;
    Ok((tokens, expires))
}

/// A link to the member's pages in the console. It needs no agent, and revoking the member voids it.
pub(crate) async fn link(
    server: &ServerHandle,
    group: &GroupHandle,
    name: &MemberName,
) -> Result<Link> {
    let account = find(server, group, name)?;
    let link = server.logins.guest_link(&group.name, account)?;
    server.record(What::LinkGiven, &group.name, vec![account]).await;
    Ok(link)
}

/// One page, in the order of the accounts.
pub(crate) async fn list(
    server: &ServerHandle,
    group: &GroupHandle,
    after: Account,
) -> Result<Vec<Listed>> {
    let roster = server.members.roster();
    let standings = server.keys.grants.get().member_standings(&group.name, Timestamp::now());
    let later = roster.members(&group.name).filter(|(account, _)| *account > after);
    let listed = later.take(MEMBERS_PER_PAGE).map(|(account, member)| {
        let standing = standings.get(&account).copied();
        Listed { account, member: member.clone(), standing, is_connected: false }
    });
    let mut page: Vec<_> = listed.collect();
    group
        .ask(move |hosted, _| {
            page.iter_mut().for_each(|it| it.is_connected = hosted.agents.is_connected(it.account));
            page
        })
        .await
}

pub(crate) async fn update(
    server: &ServerHandle,
    group: &GroupHandle,
    name: MemberName,
    details: Details,
) -> Result<()> {
    let (home, bounds_orders) =
        (group.name.clone(), details.limit.is_some() || details.until.is_some());
    let changes = [
        details.limit.map(|limit| What::LimitSet { limit_w: limit.0 }),
        (!details.meters.is_empty()).then_some(What::MetersSet { since: details.since }),
        details.until.map(|until| What::Ended { until }),
    ];
    let account = server.members.change(move |roster| amend(roster, &home, &name, details)).await?;
    for what in changes.into_iter().flatten() {
        server.record(what, &group.name, vec![account]).await;
    }
    if bounds_orders {
        // The standing orders were checked against the old values.
        group.ask(move |hosted, now| hosted.group.order_desk(now).withdraw(account)).await?;
    }
    Ok(())
}

pub(crate) fn amend(
    roster: &mut Roster,
    group: &GroupName,
    name: &MemberName,
    Details { limit, meters, since, until, .. }: Details,
) -> Result<Account> {
    let limit = checked(limit)?;
    names::check_meters(roster, group, meters.iter())?;
    Ok(roster.amend(group, name, Timestamp::now(), |member| {
        member.limit = limit.or(member.limit);
        member.until = until.or(member.until);
        match since {
            _ if meters.is_empty() => {}
            Some(since) => member.meters.change_at(meters, since),
            None => member.meters.change_by(meters, default_since()),
        }
    })?)
}

pub(crate) async fn revoke(
    server: &ServerHandle,
    group: &GroupHandle,
    name: MemberName,
) -> Result<()> {
    let account = find(server, group, &name)?;
    lock_out(server, group, account).await?;
    server.record(What::Revoked, &group.name, vec![account]).await;
    server.secure_against_restore().await;
    Ok(())
}

pub(crate) async fn erase(
    server: &ServerHandle,
    group: &GroupHandle,
    name: MemberName,
) -> Result<()> {
    let account = find(server, group, &name)?;
    let until = server.members.roster().get(&group.name, account).and_then(|member| member.until);
    if until.is_none_or(|until| until > Timestamp::now()) {
        return Err(ServerError::StillMember);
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
    server.record(What::Erased, &group.name, vec![account]).await;
    server.secure_against_restore().await;
    tracing::info!(group = %group.name, "erased account {account}");
    Ok(())
}

async fn lock_out(server: &ServerHandle, group: &GroupHandle, account: Account) -> Result<()> {
    let home = group.name.clone();
    server.keys.grants.apply(move |grants| grants.revoke_member(&home, account)).await?;
    server.logins.revoke_guest(group.name.clone(), account).await?;
    tracing::info!(group = %group.name, "revoked account {account}");
    group.ask(move |hosted, now| hosted.agents.lock_out(&mut hosted.group, now, account)).await
}

fn find(server: &ServerHandle, group: &GroupHandle, name: &MemberName) -> Result<Account> {
    Ok(server.members.roster().find(&group.name, name)?.0)
}

fn checked(limit: Option<Watts>) -> Result<Option<Watts>> {
    let bad = limit.filter(|&limit| limit == Watts::ZERO || limit > Watts::MAX_ORDER);
    bad.map_or(Ok(limit), |limit| Err(ServerError::LimitOutOfRange(limit)))
}
