//! The operator's service. Its door has checked the caller, and [`crate::admin`] does the work.

mod rehearsal;
mod wire;

use dezent_market::Account;
use dezent_proto::v1;
use dezent_proto::v1::admin_service_server::AdminService;
use dezent_trust::{Neighbour, Token, Viewer};
use jiff::SignedDuration;
use tonic::{Request, Response};

pub use self::rehearsal::RehearsalAdmin;
use super::guard::{member_names, parse_name};
use super::status::Reply;
use crate::ServerHandle;
use crate::admin::{buses, groups, members};
use crate::ledger::Bookkeeper;

#[derive(Debug)]
pub(super) struct Admin {
    pub(super) server: ServerHandle,
    pub(super) bookkeeper: Bookkeeper,
}

#[tonic::async_trait]
impl AdminService for Admin {
    async fn get_status(&self, _: Request<v1::GetStatusRequest>) -> Reply<v1::GetStatusResponse> {
        let (groups, ledger) = (wire::status(&self.server).await?, self.bookkeeper.status());
        let keys = self.server.tariff.digests().into_iter();
        Ok(Response::new(v1::GetStatusResponse {
            config_keys: keys.map(|(name, digest)| v1::ConfigKey { name, digest }).collect(),
            groups,
            ledger_backlog: ledger.backlog,
            ledger_trouble: ledger.trouble,
        }))
    }

    async fn confirm_time(
        &self,
        _: Request<v1::ConfirmTimeRequest>,
    ) -> Reply<v1::ConfirmTimeResponse> {
        self.server.confirm_time().await?;
        tracing::info!("the operator has confirmed the time");
        Ok(Response::new(v1::ConfirmTimeResponse {}))
    }

    async fn create_operator_link(
        &self,
        call: Request<v1::CreateOperatorLinkRequest>,
    ) -> Reply<v1::CreateOperatorLinkResponse> {
        let name = Some(&call.get_ref().name).filter(|name| !name.is_empty());
        let name = name.map(|name| parse_name(name)).transpose()?;
        if call.get_ref().log_out_others {
            self.server.logins.log_out_operators().await?;
        }
        let link = self.server.logins.named_link(&Viewer::Operator, name)?;
        Ok(Response::new(v1::CreateOperatorLinkResponse { link: Some(link.into()) }))
    }

    async fn invite_to_console(
        &self,
        call: Request<v1::InviteToConsoleRequest>,
    ) -> Reply<v1::InviteToConsoleResponse> {
        let (server, request) = (&self.server, call.get_ref());
        let group = server.driver.group(&request.group)?;
        let link = members::link(server, group, &parse_name(&request.member)?).await?;
        Ok(Response::new(v1::InviteToConsoleResponse { link: Some(link.into()) }))
    }

    async fn add_members(
        &self,
        call: Request<v1::AddMembersRequest>,
    ) -> Reply<v1::AddMembersResponse> {
        let (server, request) = (&self.server, call.get_ref());
        let new = wire::newcomers(request, |name| Ok(server.driver.group(name)?.name.clone()))?;
        let accounts = members::add(server, new).await?;
        Ok(Response::new(v1::AddMembersResponse {
            accounts: accounts.iter().map(|it| it.0).collect(),
        }))
    }

    async fn invite_agents(
        &self,
        call: Request<v1::InviteAgentsRequest>,
    ) -> Reply<v1::InviteAgentsResponse> {
        let (server, request) = (&self.server, call.get_ref());
        let group = server.driver.group(&request.group)?;
        let (names, lifetime) =
            (member_names(&request.members)?, wire::lifetime(request.valid_for_s));
        let (tokens, expires) =
            members::invite(server, group, &names, request.is_gateway, lifetime).await?;
        let tokens = tokens.iter().map(Token::reveal).collect();
        Ok(Response::new(v1::InviteAgentsResponse { tokens, expires_unix_s: expires.as_second() }))
    }

    async fn extend_gateway(
        &self,
        call: Request<v1::ExtendGatewayRequest>,
    ) -> Reply<v1::ExtendGatewayResponse> {
        let (server, request) = (&self.server, call.get_ref());
        let group = server.driver.group(&request.group)?;
        let (peer, names) = (parse_name(&request.gateway_of)?, member_names(&request.members)?);
        members::extend_gateway(server, group, &peer, &names).await?;
        Ok(Response::new(v1::ExtendGatewayResponse {}))
    }

    async fn list_members(
        &self,
        call: Request<v1::ListMembersRequest>,
    ) -> Reply<v1::ListMembersResponse> {
        let (server, request) = (&self.server, call.get_ref());
        let group = server.driver.group(&request.group)?;
        let page = members::list(server, group, Account(request.after_account)).await?;
        let members = page.into_iter().map(wire::member_status).collect();
        Ok(Response::new(v1::ListMembersResponse { members, group: group.name.to_string() }))
    }

    async fn update_member(
        &self,
        call: Request<v1::UpdateMemberRequest>,
    ) -> Reply<v1::UpdateMemberResponse> {
        let (server, request) = (&self.server, call.get_ref());
        let group = server.driver.group(&request.group)?;
        let details = wire::changes(request)?;
        members::update(server, group, parse_name(&request.member)?, details).await?;
        Ok(Response::new(v1::UpdateMemberResponse {}))
    }

    async fn set_buses(&self, call: Request<v1::SetBusesRequest>) -> Reply<v1::SetBusesResponse> {
        let (server, request) = (&self.server, call.get_ref());
        let group = server.driver.group(&request.group)?;
        buses::set(server, &group.name, wire::buses(request)?).await?;
        Ok(Response::new(v1::SetBusesResponse {}))
    }

    async fn revoke_member(
        &self,
        call: Request<v1::RevokeMemberRequest>,
    ) -> Reply<v1::RevokeMemberResponse> {
        let (server, request) = (&self.server, call.get_ref());
        let group = server.driver.group(&request.group)?;
        members::revoke(server, group, parse_name(&request.member)?).await?;
        Ok(Response::new(v1::RevokeMemberResponse {}))
    }

    async fn erase_member(
        &self,
        call: Request<v1::EraseMemberRequest>,
    ) -> Reply<v1::EraseMemberResponse> {
        let (server, request) = (&self.server, call.get_ref());
        let group = server.driver.group(&request.group)?;
        members::erase(server, group, parse_name(&request.member)?).await?;
        Ok(Response::new(v1::EraseMemberResponse {}))
    }

    async fn invite_group(
        &self,
        call: Request<v1::InviteGroupRequest>,
    ) -> Reply<v1::InviteGroupResponse> {
        let (server, request) = (&self.server, call.get_ref());
        let group = server.driver.group(&request.group)?;
        let kind = if request.is_peer { Neighbour::Peer } else { wire::child(&request.subtree)? };
        let (name, lifetime) = (parse_name(&request.name)?, wire::lifetime(request.valid_for_s));
        let (token, expires) = groups::invite(server, group, name, kind, lifetime).await?;
        Ok(Response::new(v1::InviteGroupResponse {
            token: token.reveal(),
            expires_unix_s: expires.as_second(),
        }))
    }

    async fn extend_subtree(
        &self,
        call: Request<v1::ExtendSubtreeRequest>,
    ) -> Reply<v1::ExtendSubtreeResponse> {
        let (server, request) = (&self.server, call.get_ref());
        let group = server.driver.group(&request.group)?;
        groups::extend(server, group, parse_name(&request.name)?, wire::child(&request.subtree)?)
            .await?;
        Ok(Response::new(v1::ExtendSubtreeResponse {}))
    }

    async fn revoke_group(
        &self,
        call: Request<v1::RevokeGroupRequest>,
    ) -> Reply<v1::RevokeGroupResponse> {
        let (server, request) = (&self.server, call.get_ref());
        let group = server.driver.group(&request.group)?;
        groups::revoke(server, group, parse_name(&request.name)?).await?;
        Ok(Response::new(v1::RevokeGroupResponse {}))
    }

    async fn set_cluster_plan(
        &self,
        call: Request<v1::SetClusterPlanRequest>,
    ) -> Reply<v1::SetClusterPlanResponse> {
        let v1::SetClusterPlanRequest { group, plan } = call.into_inner();
        let (group, has_plan) = (&self.server.driver.group(&group)?.name, plan.is_some());
        let plan = plan.map(TryInto::try_into).transpose()?;
        self.server.set_plans(&[(group.clone(), plan)], SignedDuration::ZERO).await?;
        let change = if has_plan { "set" } else { "removed" };
        tracing::info!(%group, "the operator has {change} the plan of clusters");
        Ok(Response::new(v1::SetClusterPlanResponse {}))
    }

    async fn get_cluster_plan(
        &self,
        call: Request<v1::GetClusterPlanRequest>,
    ) -> Reply<v1::GetClusterPlanResponse> {
        let plan = self.server.plan(self.server.driver.group(&call.get_ref().group)?).await?;
        Ok(Response::new(v1::GetClusterPlanResponse { plan: plan.as_ref().map(Into::into) }))
    }
}
