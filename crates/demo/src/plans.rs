//! Hands a plan of clusters to the demo's groups.

use dezent_market::{DailyPlan, GroupName, MemberName, Period, PeriodLength};
use dezent_scenario::Scenario;
use dezent_server::{ServerError, ServerHandle};

use crate::playback::Playback;

/// Each group's part. Where that is none, it removes what an earlier run has left in the books.
#[derive(Debug)]
pub(crate) struct Plans(Vec<(GroupName, Option<DailyPlan<MemberName>>)>);

impl Plans {
    pub(crate) fn new(plan: Option<&DailyPlan<usize>>, scenario: &Scenario) -> Self {
        let part = |group: usize| {
            let own =
                |member: usize| Some(&scenario.members[member]).filter(|it| it.group == group);
            let part = plan.map(|plan| plan.among(|&member| Some(own(member)?.name.clone())));
            (scenario.groups[group].name.clone(), part)
        };
        Self((0..scenario.groups.len()).map(part).collect())
    }

    /// A second for the groups to journal large plans in, before the first period is due.
    pub(crate) fn periods_to_settle(&self, length: PeriodLength) -> u64 {
        let has_plan = self.0.iter().any(|(_, plan)| plan.is_some());
        if has_plan { (1_000 / length.millis()).into() } else { 0 }
    }

    /// The windows follow the time that is played from `first` on.
    pub(crate) async fn hand_over(
        &self,
        playback: &Playback,
        first: Period,
        server: &ServerHandle,
    ) -> Result<(), ServerError> {
        let lead = playback.start().duration_since(first.start(playback.scenario().rules.period));
        server.set_plans(&self.0, lead).await
    }
}
