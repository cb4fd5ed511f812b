//! Plans of clusters.

use dezent_base::ClockTime;
use dezent_market::{DailyPlan, MemberName, PlanWindow};

use super::WireError;
use crate::v1;

impl From<&DailyPlan<MemberName>> for v1::ClusterPlan {
    fn from(plan: &DailyPlan<MemberName>) -> Self {
        let cluster = |names: &Vec<MemberName>| v1::Cluster {
            members: names.iter().map(MemberName::to_string).collect(),
        };
        let windows = plan.windows().iter().map(|PlanWindow { start, end, clusters }| {
            let clusters = clusters.iter().map(cluster).collect();
            v1::ClusterWindow { start_s: start.seconds(), end_s: end.seconds(), clusters }
        });
        Self { timezone: plan.zone_name().to_owned(), windows: windows.collect() }
    }
}

impl TryFrom<v1::ClusterPlan> for DailyPlan<MemberName> {
    type Error = WireError;

    fn try_from(wire: v1::ClusterPlan) -> Result<Self, WireError> {
        let windows = wire.windows.into_iter().map(window).collect::<Result<_, _>>()?;
        Ok(Self::new(&wire.timezone, windows)?)
    }
}

fn window(wire: v1::ClusterWindow) -> Result<PlanWindow<MemberName>, WireError> {
    let [Some(start), Some(end)] = [wire.start_s, wire.end_s].map(ClockTime::new) else {
        return Err(WireError::Inconsistent("`start_s` and `end_s` must be less than 86,400"));
    };
    let names = |cluster: v1::Cluster| cluster.members.into_iter().map(TryInto::try_into).collect();
    let clusters = wire.clusters.into_iter().map(names).collect::<Result<_, _>>()?;
    Ok(PlanWindow { start, end, clusters })
}
