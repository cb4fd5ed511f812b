//! Readings in brief, for reports.

use std::fmt;

use dezent_base::MeterId;
use dezent_ledger::Member;
use dezent_market::{Energy, GroupName, MemberName, Side};
use jiff::Timestamp;
use serde::Serialize;

use crate::reading::Reading;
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
}

impl ReadingTotals {
    pub(super) fn of(group: &GroupName, member: &Member, readings: &[Reading]) -> Self {
        let span = hull(readings.iter().map(|reading| reading.during.clone())).unwrap_or_default();
        let kwh = |side| {
            let own = readings.iter().filter(|reading| reading.side == side);
            own.map(|reading| reading.energy).sum::<Energy>().as_kwh()
        };
        Self {
            group: group.clone(),
            member: member.name.clone(),
            meter: readings.first().and_then(|reading| reading.meter.parse().ok()),
            from: span.start,
            to: span.end,
            import_kwh: kwh(Side::Buy),
            export_kwh: kwh(Side::Sell),
        }
    }
}

impl fmt::Display for ReadingTotals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { group, from, to, import_kwh, export_kwh, .. } = self;
        let member = self.member.as_ref().map_or("", MemberName::as_str);
        let id = self.meter.as_ref().map(|id| format!(", meter {id}")).unwrap_or_default();
        write!(f, "{member} in {group}{id}, from {from} to {to}: ")?;
        write!(f, "import {import_kwh:.3} kWh, export {export_kwh:.3} kWh")
    }
}
