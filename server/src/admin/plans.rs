//! The groups' plans of clusters. Callers know members by name, and the journal by account.

use dezent_market::{DailyPlan, GroupName, GroupPlan, MemberName};
use jiff::SignedDuration;

use crate::driver::GroupHandle;
use crate::{Result, ServerError, ServerHandle};

impl ServerHandle {
    /// Replaces or removes the plans of some groups, and returns once that is durable. `lead` is
    /// how far the plans' clock is ahead of the real one. An unknown name changes nothing.
    pub async fn set_plans(
        &self,
        plans: &[(GroupName, Option<DailyPlan<MemberName>>)],
        lead: SignedDuration,
    ) -> Result<()> {
        let roster = self.members.roster();
        let mut changes = Vec::new();
        for (group, plan) in plans {
            let account = |name: &MemberName| roster.find(group, name).map(|(account, _)| account);
            for name in plan.iter().flat_map(DailyPlan::members) {
                account(name)?;
            }
            let daily = plan.as_ref().map(|plan| plan.among(|name| account(name).ok()));
            let plan = daily.filter(DailyPlan::has_clusters).map(|daily| GroupPlan { daily, lead });
            changes.push((self.driver.group(group.as_str())?, plan));
        }
        let mut written = Vec::new();
        for (group, plan) in changes {
            written
                .push((&group.name, group.ask(|it, now| it.group.handle_plan(now, plan)).await?));
        }
        let mut durable = self.driver.durable.clone();
        let all_there = durable.wait_for(|durable| {
            written.iter().all(|(group, number)| durable.get(*group) >= Some(number))
        });
        all_there.await.map(drop).map_err(|_| ServerError::Stopped)
    }

    pub(crate) async fn plan(&self, group: &GroupHandle) -> Result<Option<DailyPlan<MemberName>>> {
        let plan = group.ask(|hosted, _| hosted.group.memory().plan().cloned()).await?;
        let roster = self.members.roster();
        let name = |account: &_| roster.get(&group.name, *account)?.name.clone();
        Ok(plan.map(|plan| plan.daily.among(name)))
    }
}
