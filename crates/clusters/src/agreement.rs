//! Membership, as the terms that a member and its coordinator agree on.

use std::ops::Range;

use jiff::Timestamp;

use crate::forecast::kwh;
use crate::{Cluster, Forecast};

#[derive(Debug, Clone, PartialEq)]
pub struct Agreement {
    pub member: usize,
    /// The other party. A coordinator's own agreement names it twice.
    pub coordinator: usize,
    pub window: Range<Timestamp>,
    /// The member's supply less its demand, as a mean over the window.
    pub expected_kw: f64,
    /// What it can expect from the others, if each sample is shared pro rata.
    pub from_cluster_kwh: f64,
    /// What it can expect the others to take.
    pub to_cluster_kwh: f64,
    /// Whether the cluster has the kind of generation that the member prefers, if it prefers one.
    pub has_preferred: Option<bool>,
}

impl Forecast {
    /// One for each member of `cluster`, in their order.
    pub fn agreements(&self, cluster: &Cluster) -> Vec<Agreement> {
        let sums = self.supply_and_demand(&cluster.members);
        let members = cluster.members.iter().map(|&member| &self.members()[member]);
        let feeding = members.filter(|member| member.surplus.iter().any(|&it| it > 0));
        let kinds: Vec<_> = feeding.filter_map(|member| member.generates).collect();
        let agreement = |&member: &usize| {
            let own = &self.members()[member];
            let mut shared = [0.0; 2];
            for (&surplus, sum) in own.surplus.iter().zip(&sums).filter(|it| *it.0 != 0) {
                let side = usize::from(surplus < 0);
                shared[side] += surplus.abs() as f64 * sum[0].min(sum[1]) as f64 / sum[side] as f64;
            }
            Agreement {
                member,
                coordinator: cluster.coordinator,
                window: self.window().clone(),
                expected_kw: kwh(own.surplus.iter().sum::<i64>() as f64) / self.hours(),
                to_cluster_kwh: kwh(shared[0]),
                from_cluster_kwh: kwh(shared[1]),
                has_preferred: own.prefers.map(|kind| kinds.contains(&kind)),
            }
        };
        cluster.members.iter().map(agreement).collect()
    }
}
