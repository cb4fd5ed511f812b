//! What a group tells an agent, in the market's types.

use dezent_group::{GroupTotals, RecordNumber};
use dezent_market::{NetPower, Outcome, Period, Rules};
use dezent_proto::{WireError, required, v1};

use crate::Shortfall;

/// The period that an order placed now counts for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Next {
    pub period: Period,
    pub rules: Rules,
}

#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct PeriodOutcome {
    pub period: Period,
    /// Where [`Seat::history`](crate::Seat::history) goes on from.
    pub record: RecordNumber,
    pub rules: Rules,
    /// If not, a correction follows, which is never worse.
    pub is_final: bool,
    /// Whether this replaces an earlier outcome of the period.
    pub is_correction: bool,
    /// Each order that stood at the gate, with its member's position in the seat.
    pub orders: Vec<(usize, Outcome)>,
    pub totals: GroupTotals,
    /// What the group expects to have left after its own cycle in the coming seconds.
    pub forecast: Option<NetPower>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct HistoryPage {
    pub outcomes: Vec<PeriodOutcome>,
    /// Ask for the next page after this record.
    pub reached: RecordNumber,
    pub has_more: bool,
    /// If retention has dropped some that were asked for: the first record that is kept.
    pub kept_from: Option<RecordNumber>,
}

impl PeriodOutcome {
    /// Why one of this period's orders was not filled; none if all of it was.
    pub fn shortfall(&self, outcome: &Outcome) -> Option<Shortfall> {
        Shortfall::of(outcome, &self.totals, self.is_final)
    }

    pub(crate) fn from_wire(wire: &v1::PeriodOutcome, members: usize) -> Result<Self, WireError> {
        let rules = required(wire.rules, "rules")?;
        let orders = wire.outcomes(&rules)?;
        if orders.iter().any(|&(member, _)| member >= members) {
            return Err(WireError::Inconsistent("an outcome is for no member of this stream"));
        }
        Ok(Self {
            period: Period(wire.period),
            record: RecordNumber(wire.record),
            rules,
            is_final: wire.is_final,
            is_correction: wire.is_correction,
            orders,
            totals: wire.totals.unwrap_or_default().into(),
            forecast: wire.forecast_watts.map(NetPower),
        })
    }
}
