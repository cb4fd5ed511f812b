//! Readings in brief, for reports.

use std::fmt;

use dezent_base::MeterId;
use dezent_ledger::Member;
use dezent_market::{Energy, GroupName, MemberName, Side};
use jiff::Timestamp;
use serde::Serialize;

use crate::reading::Run;
use crate::times::hull;

/// Some readings of one meter and member.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct ReadingTotals {
    pub group: GroupName,
    pub member: Option<MemberName>,
    pub meter: Option<MeterId>,
    pub from: Timestamp,
    /// Exclusive.
    pub to: Timestamp,
    pub import_kwh: f64,
    pub export_kwh: f64,
    /// The official allocation in both directions, if there is any.
    pub shared_kwh: Option<f64>,
}

impl ReadingTotals {
    pub(super) fn of(group: &GroupName, member: &Member, runs: &[Run]) -> Self {
        let span = hull(runs.iter().map(Run::during)).unwrap_or_default();
        let flowed =
            |side| kwh(runs.iter().filter(|run| run.side == side).flat_map(|run| &run.energies));
        let mut shared = runs.iter().filter_map(|run| run.shared.as_ref()).peekable();
        Self {
            group: group.clone(),
            member: member.name.clone(),
            meter: runs.first().and_then(|run| run.meter.parse().ok()),
            from: span.start,
            to: span.end,
            import_kwh: flowed(Side::Buy),
            export_kwh: flowed(Side::Sell),
            shared_kwh: shared.peek().is_some().then(|| kwh(shared.flatten())),
        }
    }
}

impl fmt::Display for ReadingTotals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { group, from, to, import_kwh, export_kwh, .. } = self;
        let member = self.member.as_ref().map_or("", MemberName::as_str);
        let id = self.meter.as_ref().map(|id| format!(", meter {id}")).unwrap_or_default();
        write!(f, "{member} in {group}{id}, from {from} to {to}: ")?;
        write!(f, "import {import_kwh:.3} kWh, export {export_kwh:.3} kWh")?;
        self.shared_kwh.map_or(Ok(()), |shared| write!(f, ", shared {shared:.3} kWh"))
    }
}

fn kwh<'a>(energies: impl Iterator<Item = &'a u64>) -> f64 {
    energies.map(|&energy| Energy(energy.into())).sum::<Energy>().as_kwh()
}
