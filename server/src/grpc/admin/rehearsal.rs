//! The operator's calls about members, answered from a rehearsal's books in place of a server.

use std::path::Path;

use dezent_journal::{Roster, StateDir};
use dezent_market::{Account, GroupName, Level};
use dezent_proto::v1;
use dezent_trust::Standing;
use tonic::{Response, Status};

use super::wire;
use crate::admin::members::{self, Listed};
use crate::grpc::guard::parse_name;
use crate::grpc::status::Reply;
use crate::{Config, GroupSpec, Rehearsal, Result};

/// It keeps the state directory locked.
#[derive(Debug)]
pub struct RehearsalAdmin {
    dir: StateDir,
    rehearsal: Rehearsal,
    roster: Roster,
}

impl RehearsalAdmin {
    pub fn open(state_dir: &Path) -> Result<Self> {
        let (rehearsal, dir) = (Rehearsal::load(state_dir)?, StateDir::lock(state_dir)?);
        Ok(Self { roster: Roster::load(state_dir)?, dir, rehearsal })
    }

    /// It has only the state directory, the time zone and the groups' names.
    pub fn config(&self) -> Config {
        let timezone = Some(self.rehearsal.timezone.clone());
        let named = |name: &GroupName| GroupSpec::new(name.clone(), Level::FIRST, None);
        let groups = self.rehearsal.agents.keys().map(named).collect();
        Config { timezone, ..Config::new(self.dir.path().to_owned(), groups) }
    }

    pub fn add_members(
        &mut self,
        request: &v1::AddMembersRequest,
    ) -> Reply<v1::AddMembersResponse> {
        let new = members::memberships(wire::newcomers(request, |name| self.group(name))?)?;
        let added = self.change(|roster| members::add_to(roster, new))?;
        let accounts = added.values().map(|(_, account)| account.0).collect();
        Ok(Response::new(v1::AddMembersResponse { accounts }))
    }

    pub fn update_member(
        &mut self,
        request: &v1::UpdateMemberRequest,
    ) -> Reply<v1::UpdateMemberResponse> {
        let (group, name) = (self.group(&request.group)?, parse_name(&request.member)?);
        let details = wire::changes(request)?;
        self.change(|roster| members::amend(roster, &group, &name, details))?;
        Ok(Response::new(v1::UpdateMemberResponse {}))
    }

    /// All on one page. A member whose agent was simulated counts as enrolled.
    pub fn list_members(&self, group: &str) -> Reply<v1::ListMembersResponse> {
        let group = self.group(group)?;
        let has_agent = |account: Account| self.rehearsal.agents[&group].contains(&account);
        let members = self.roster.members(&group).map(|(account, member)| {
            let (member, standing) =
                (member.clone(), has_agent(account).then_some(Standing::Enrolled));
            wire::member_status(Listed { account, member, standing, is_connected: false })
        });
        let members = members.collect();
        Ok(Response::new(v1::ListMembersResponse { members, group: group.to_string() }))
    }

    /// No name means the only one.
    fn group(&self, name: &str) -> Result<GroupName, Status> {
        let groups = &self.rehearsal.agents;
        let mut named = groups.keys().filter(|it| name.is_empty() || it.as_str() == name);
        match (named.next(), named.next()) {
            (Some(only), None) => Ok(only.clone()),
            (None, _) => Err(Status::not_found(format!("the books have no group {name:?}"))),
            _ => Err(Status::invalid_argument("the books have several groups; give --group")),
        }
    }

    /// Makes all of a change or none of it.
    fn change<T>(&mut self, change: impl FnOnce(&mut Roster) -> Result<T>) -> Result<T> {
        let mut changed = self.roster.clone();
        let result = change(&mut changed)?;
        changed.save(&self.dir)?;
        self.roster = changed;
        Ok(result)
    }
}
