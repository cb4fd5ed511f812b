//! How well clusters match.

use crate::forecast::kwh;
use crate::{Cluster, Forecast};

/// What clusters feed into the grid and draw from it, summed over a window's samples.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Mismatch {
    surplus_joules: i64,
    shortage_joules: i64,
}

impl Mismatch {
    pub fn surplus_kwh(self) -> f64 {
        kwh(self.surplus_joules as f64)
    }

    pub fn shortage_kwh(self) -> f64 {
        kwh(self.shortage_joules as f64)
    }

    /// The paper's first indicator: supply less demand.
    pub fn net_kwh(self) -> f64 {
        kwh((self.surplus_joules - self.shortage_joules) as f64)
    }

    /// The paper's Equation 3.
    pub fn absolute_kwh(self) -> f64 {
        kwh((self.surplus_joules + self.shortage_joules) as f64)
    }

    fn add(&mut self, surplus: i64) {
        self.surplus_joules += surplus.max(0);
        self.shortage_joules -= surplus.min(0);
    }
}

/// The paper's three indicators for one window.
#[derive(Debug, Clone, PartialEq)]
pub struct Indicators {
    /// In the order of the clusters.
    pub clusters: Vec<Mismatch>,
    pub total: Mismatch,
    /// Supply less demand, as a mean over clusters and time.
    pub average_mismatch_kw: f64,
    /// The mean over the clusters that are short at a time, as a mean over time. At most zero.
    pub average_negative_mismatch_kw: f64,
    /// The same shortage as a mean over all members. Unlike the paper's mean over clusters, it
    /// does not shrink when a cluster is merely cut in two.
    pub average_negative_mismatch_per_member_kw: f64,
}

impl Forecast {
    pub fn indicators(&self, clusters: &[Cluster]) -> Indicators {
        let mut total = Mismatch::default();
        let mut short = vec![(0, 0_u32); self.samples()];
        let mut measure = |cluster: &Cluster| {
            let mut own = Mismatch::default();
            let samples = self.supply_and_demand(&cluster.members);
            for ([supply, demand], (joules, count)) in samples.into_iter().zip(&mut short) {
                own.add(supply - demand);
                total.add(supply - demand);
                *joules += (supply - demand).min(0);
                *count += u32::from(supply < demand);
            }
            own
        };
        let clusters: Vec<_> = clusters.iter().map(&mut measure).collect();
        let means = short.iter().map(|&(joules, count)| joules as f64 / f64::from(count.max(1)));
        let shortage_kw = kwh(-total.shortage_joules as f64) / self.hours();
        Indicators {
            average_negative_mismatch_per_member_kw: shortage_kw
                / self.members().len().max(1) as f64,
            average_mismatch_kw: total.net_kwh() / clusters.len().max(1) as f64 / self.hours(),
            average_negative_mismatch_kw: kwh(means.sum()) / self.hours(),
            clusters,
            total,
        }
    }
}
