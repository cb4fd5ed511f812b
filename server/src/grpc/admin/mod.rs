//! The operator's service. Its door has checked the caller before any of this runs.

mod groups;
mod members;

use std::time::Duration;

use dezent_proto::v1;
use dezent_proto::v1::admin_service_server::AdminService;
use dezent_trust::Standing;
use jiff::{SignedDuration, Timestamp};
use tonic::{Request, Response, Status};

use crate::ServerHandle;
use crate::ledger::Bookkeeper;

const DEFAULT_TOKEN_LIFETIME: Duration = Duration::from_secs(7 * 86_400);

type Reply<T> = Result<Response<T>, Status>;

#[derive(Debug)]
pub(super) struct Admin {
    server: ServerHandle,
    bookkeeper: Bookkeeper,
}

impl Admin {
    pub(super) fn new(server: ServerHandle, bookkeeper: Bookkeeper) -> Self {
        Self { server, bookkeeper }
    }
}

#[tonic::async_trait]
impl AdminService for Admin {
    async fn get_status(&self, _: Request<v1::GetStatusRequest>) -> Reply<v1::GetStatusResponse> {
        let (groups, ledger) = (groups::status(&self.server).await?, self.bookkeeper.status());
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
        self.server.logins.operator_link(call.get_ref()).await.map(Response::new)
    }

    async fn add_members(
        &self,
        call: Request<v1::AddMembersRequest>,
    ) -> Reply<v1::AddMembersResponse> {
        members::add(&self.server, call.get_ref()).await.map(Response::new)
    }

    async fn invite_agents(
        &self,
        call: Request<v1::InviteAgentsRequest>,
    ) -> Reply<v1::InviteAgentsResponse> {
        members::invite(&self.server, call.get_ref()).await.map(Response::new)
    }

    async fn list_members(
        &self,
        call: Request<v1::ListMembersRequest>,
    ) -> Reply<v1::ListMembersResponse> {
        members::list(&self.server, call.get_ref()).await.map(Response::new)
    }

    async fn update_member(
        &self,
        call: Request<v1::UpdateMemberRequest>,
    ) -> Reply<v1::UpdateMemberResponse> {
        members::update(&self.server, call.get_ref()).await.map(Response::new)
    }

    async fn revoke_member(
        &self,
        call: Request<v1::RevokeMemberRequest>,
    ) -> Reply<v1::RevokeMemberResponse> {
        members::revoke(&self.server, call.get_ref()).await.map(Response::new)
    }

    async fn erase_member(
        &self,
        call: Request<v1::EraseMemberRequest>,
    ) -> Reply<v1::EraseMemberResponse> {
        members::erase(&self.server, call.get_ref()).await.map(Response::new)
    }

    async fn invite_group(
        &self,
        call: Request<v1::InviteGroupRequest>,
    ) -> Reply<v1::InviteGroupResponse> {
        groups::invite(&self.server, call.get_ref()).await.map(Response::new)
    }

    async fn extend_subtree(
        &self,
        call: Request<v1::ExtendSubtreeRequest>,
    ) -> Reply<v1::ExtendSubtreeResponse> {
        groups::extend(&self.server, call.get_ref()).await.map(Response::new)
    }

    async fn revoke_group(
        &self,
        call: Request<v1::RevokeGroupRequest>,
    ) -> Reply<v1::RevokeGroupResponse> {
        groups::revoke(&self.server, call.get_ref()).await.map(Response::new)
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

fn token_expiry(valid_for_s: u32) -> Timestamp {
    let lifetime = match valid_for_s {
        0 => DEFAULT_TOKEN_LIFETIME,
        seconds => Duration::from_secs(seconds.into()),
    };
    Timestamp::now().checked_add(lifetime).unwrap_or(Timestamp::MAX)
}

fn standing_on_wire(standing: Option<Standing>) -> i32 {
    i32::from(match standing {
        None => v1::Standing::Unspecified,
        Some(Standing::Invited) => v1::Standing::Invited,
        Some(Standing::Enrolled) => v1::Standing::Enrolled,
        Some(Standing::LockedOut) => v1::Standing::LockedOut,
    })
}
