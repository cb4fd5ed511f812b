//! The operator's messages, to and from our own types.

use std::time::Duration;

use dezent_group::State;
use dezent_journal::BusName;
use dezent_market::{GroupName, MemberName, Watts};
use dezent_proto::v1;
use dezent_trust::{Grants, Neighbour, Role, Standing};
use jiff::Timestamp;
use tonic::Status;

use crate::admin::members::{Details, Listed};
use crate::grpc::guard::parse_name;
use crate::{ServerHandle, TieStatus};

pub(super) async fn status(server: &ServerHandle) -> Result<Vec<v1::GroupStatus>, Status> {
    let groups = server.status().await?;
    let (roster, grants, now) =
        (server.members.roster(), server.keys.grants.get(), Timestamp::now());
    let groups = groups.into_iter().map(|group| {
        let spec = server.config.groups.iter().find(|spec| spec.name == group.name);
        let parent = spec.and_then(|spec| spec.parent.as_ref());
        let refused = group.refused_links.iter().map(|(other, cause)| v1::RefusedLink {
            group: other.to_string(),
            cause: cause.clone(),
        });
        let members = roster.members(&group.name).filter(|(_, member)| member.is_active(now));
        v1::GroupStatus {
            name: group.name.to_string(),
            level: group.level.number().into(),
            is_trading: group.state == State::Trading,
            state: group.state.to_string(),
            parent: parent.map(ToString::to_string).unwrap_or_default(),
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
            refused_links: refused.collect(),
            network_trouble: server.networks.trouble(&group.name),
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
            subtree: kind.subtree().into_iter().flatten().map(ToString::to_string).collect(),
            standing: standing_on_wire(Some(grants.standing(&role, now))),
        }
    });
    neighbours.collect()
}

pub(super) fn member_status(listed: Listed) -> v1::MemberStatus {
    let Listed { account, member, standing, is_connected } = listed;
    v1::MemberStatus {
        account: account.0,
        member: Some(v1::Member {
            name: member.name.as_ref().map(ToString::to_string).unwrap_or_default(),
            limit_w: member.limit.map(|limit| limit.0),
            meters: member.meters.present.iter().map(ToString::to_string).collect(),
            since_unix_s: Some(member.since.as_second()),
            until_unix_s: member.until.map(Timestamp::as_second),
            group: String::new(),
            bus: member.bus.as_ref().map(ToString::to_string).unwrap_or_default(),
        }),
        standing: standing_on_wire(standing),
        is_connected,
    }
}

/// `find_group` also takes an empty name.
pub(super) fn newcomers(
    request: &v1::AddMembersRequest,
    find_group: impl Fn(&str) -> Result<GroupName, Status>,
) -> Result<Vec<(GroupName, MemberName, Details)>, Status> {
    let new = request.members.iter().map(|it| {
        let group = if it.group.is_empty() { &request.group } else { &it.group };
        let details = details(it.limit_w, &it.meters, [it.since_unix_s, it.until_unix_s])?;
        Ok((find_group(group)?, parse_name(&it.name)?, Details { bus: bus(&it.bus)?, ..details }))
    });
    new.collect()
}

pub(super) fn changes(request: &v1::UpdateMemberRequest) -> Result<Details, Status> {
    details(request.limit_w, &request.meters, [request.meters_since_unix_s, request.until_unix_s])
}

pub(super) fn buses(
    request: &v1::SetBusesRequest,
) -> Result<Vec<(MemberName, Option<BusName>)>, Status> {
    request.members.iter().map(|it| Ok((parse_name(&it.member)?, bus(&it.bus)?))).collect()
}

fn bus(name: &str) -> Result<Option<BusName>, Status> {
    (!name.is_empty()).then(|| parse_name(name)).transpose()
}

fn details(
    limit_w: Option<u64>,
    meters: &[String],
    since_and_until: [Option<i64>; 2],
) -> Result<Details, Status> {
    let [since, until] = since_and_until.map(|unix_s| {
        let time = unix_s.map(Timestamp::from_second).transpose();
        time.map_err(|_| Status::invalid_argument("a time is out of range"))
    });
    let meters = meters.iter().map(|id| parse_name(id)).collect::<Result<_, _>>()?;
    Ok(Details { limit: limit_w.map(Watts), meters, since: since?, until: until?, bus: None })
}

pub(super) fn child(subtree: &[String]) -> Result<Neighbour, Status> {
    let subtree = subtree.iter().map(|name| parse_name(name)).collect::<Result<_, _>>()?;
    Ok(Neighbour::Child { subtree })
}

/// Zero asks for the default.
pub(super) fn lifetime(valid_for_s: u32) -> Option<Duration> {
    (valid_for_s > 0).then(|| Duration::from_secs(valid_for_s.into()))
}

fn standing_on_wire(standing: Option<Standing>) -> i32 {
    i32::from(match standing {
        None => v1::Standing::Unspecified,
        Some(Standing::Invited) => v1::Standing::Invited,
        Some(Standing::Enrolled) => v1::Standing::Enrolled,
        Some(Standing::LockedOut) => v1::Standing::LockedOut,
    })
}
