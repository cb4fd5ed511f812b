//! What a bill's lines come to, in a household's terms. No I/O.

use dezent_market::Side;
use dezent_sharing::Supplier;
use serde::{Deserialize, Serialize};

use crate::amount::negative;
use crate::lines::energy_lines;
use crate::tally::AccountTally;
use crate::{Exact, Item, Line, Statement, Stretch};

/// Floats are for display.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Figures {
    pub used: Direction,
    pub fed_in: Direction,
    pub savings: Exact,
    /// How long readings are missing for. A group's is the sum over its members.
    pub unread_minutes: i64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Direction {
    /// Metered where that is known, and ordered where not.
    pub kwh: f64,
    /// What was traded or shared on level 1, and above that. An agent may trade more than flows.
    pub near_kwh: f64,
    pub far_kwh: f64,
    /// The part that `amount` is for. A member's own supplier bills the rest.
    pub billed_kwh: f64,
    /// Paid for what was used, and earned for what was fed in.
    pub amount: Exact,
}

impl Figures {
    pub(super) fn of_tally(own: &AccountTally, supplier: Supplier) -> Self {
        let kwh = [Side::Buy, Side::Sell].map(|side| own.billed_energy(side).as_kwh());
        let lines: Vec<_> = energy_lines(own).collect();
        Self::of_lines(&lines, kwh, Exact(own.savings()), &own.unsettled.stretches(), supplier)
    }

    /// None for a statement from before they had the energy that flowed.
    pub fn of_statement(statement: &Statement) -> Option<Self> {
        let Statement { lines, savings_exact, unsettled, supplier, .. } = statement;
        let kwh = [statement.import_kwh?, statement.export_kwh?];
        Some(Self::of_lines(lines, kwh, *savings_exact, unsettled, *supplier))
    }

    fn of_lines(
        lines: &[Line],
        [used_kwh, fed_in_kwh]: [f64; 2],
        savings: Exact,
        unread: &[Stretch],
        supplier: Supplier,
    ) -> Self {
        let direction = |is_sale: bool, kwh: f64| {
            let own = || lines.iter().filter(|it| is_for_energy(it) && it.is_sale == is_sale);
            let local_kwh = |is_near: bool| {
                let local = own().filter(|it| it.level.is_some_and(|it| (it == 1) == is_near));
                local.filter_map(|it| it.kwh).fold(0.0, |sum, kwh| sum + kwh)
            };
            let [near_kwh, far_kwh] = [true, false].map(local_kwh);
            let billed_kwh = if supplier == Supplier::Own { near_kwh + far_kwh } else { kwh };
            let paid = own().map(|it| it.amount_exact.0).sum();
            let amount = Exact(if is_sale { negative(paid) } else { paid });
            Direction { kwh, near_kwh, far_kwh, billed_kwh, amount }
        };
        Self {
            used: direction(false, used_kwh),
            fed_in: direction(true, fed_in_kwh),
            savings,
            unread_minutes: unread
                .iter()
                .map(|gap| gap.to.duration_since(gap.from).as_mins())
                .sum(),
        }
    }

    /// Whether a reader would see a difference: a cent, or ten watt-hours.
    pub(super) fn differs_from(&self, other: &Self) -> bool {
        [(self.used, other.used), (self.fed_in, other.fed_in)].iter().any(|(a, b)| {
            (a.kwh - b.kwh).abs() >= 0.01 || (a.amount.0 - b.amount.0).as_ct().abs() >= 1.0
        })
    }

    pub(super) fn add(&mut self, more: &Self) {
        for (own, more) in [(&mut self.used, more.used), (&mut self.fed_in, more.fed_in)] {
            own.kwh += more.kwh;
            own.near_kwh += more.near_kwh;
            own.far_kwh += more.far_kwh;
            own.billed_kwh += more.billed_kwh;
            own.amount.0 += more.amount.0;
        }
        self.savings.0 += more.savings.0;
        self.unread_minutes += more.unread_minutes;
    }
}

impl std::iter::Sum for Figures {
    fn sum<I: Iterator<Item = Self>>(each: I) -> Self {
        let mut sum = Self::default();
        each.for_each(|more| sum.add(&more));
        sum
    }
}

/// Whether the line is made of quarter hours.
pub(super) fn is_for_energy(line: &Line) -> bool {
    !matches!(line.item, Item::Correction | Item::Adjustment | Item::Fee | Item::Rounding)
}
