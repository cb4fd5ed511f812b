//! What one account pays for a stretch of time in which the same terms and fees hold. No I/O.

use std::ops::Range;

use dezent_ledger::QUARTER_HOUR;
use dezent_market::{Energy, Level, Money, Side};
use dezent_sharing::{BillingSettings, FeeRates, Share, Sourced, Supplier, Surcharges};
use jiff::Timestamp;

use crate::Item;
use crate::amount::negative;
use crate::parts::Split;
use crate::settlement::{Claim, QuarterFlow, Settlement};
use crate::tally::{AccountTally, Sum};

const SIDES: [Side; 2] = [Side::Buy, Side::Sell];

/// All that is added counts linearly, so any cut of the time gives the same sum.
#[derive(Debug)]
pub(crate) struct OpenAccount {
    billing: BillingSettings,
    tally: AccountTally,
    /// The import and the export that fees are due on.
    flows: [Sourced; 2],
    /// On its own lines, by the index of the level.
    pub surcharges: [Money; Level::COUNT],
    surcharges_by_side: Split,
}

impl OpenAccount {
    pub fn new(billing: BillingSettings) -> Self {
        let (tally, flows, surcharges, surcharges_by_side) = Default::default();
        Self { billing, tally, flows, surcharges, surcharges_by_side }
    }

    /// The market's bill for the quarter hours of `range`.
    pub fn add_orders(&mut self, settlement: &Settlement<'_>, range: &Range<Timestamp>) {
        if self.billing.supplier == Supplier::Own {
            return;
        }
        settlement.orders_in(range).for_each(|sums| self.tally.add_trade(sums));
        let [standing, _] = settlement.split_at_end(range);
        for line in settlement.orders_in(&standing).flat_map(|sums| &sums.lines) {
            line.level.inspect(|&level| self.add_surcharge(line.side, level, line.surcharge));
        }
    }

    fn add_surcharge(&mut self, side: Side, level: Level, surcharge: Money) {
        self.surcharges[level.index()] += surcharge;
        self.surcharges_by_side += Split::on(side == Side::Sell, surcharge);
    }

    /// What the meter intervals that begin within `range`, and the membership's end, change in it.
    pub fn add_meters(&mut self, settlement: &Settlement<'_>, range: &Range<Timestamp>) {
        for (index, side) in SIDES.into_iter().enumerate() {
            let intervals = settlement.intervals_in(side, range);
            if self.billing.supplier == Supplier::Own {
                let metered: Energy = intervals.iter().map(|settled| settled.metered).sum();
                self.tally.from_own_supplier[index] += metered.0.cast_signed();
                continue;
            }
            for settled in intervals {
                self.tally.add_difference(settled);
                self.flows[index].add(settled.metered, settlement.fills(side, &settled.during));
            }
            let unmetered =
                settlement.unmetered(side, range).filter(|_| settlement.pooled.is_none());
            for (quarter, ordered) in unmetered {
                self.flows[index].add(ordered, settlement.fills(side, &quarter));
            }
        }
        if self.billing.supplier == Supplier::Operator {
            let [_, after_end] = settlement.split_at_end(range);
            settlement.orders_in(&after_end).for_each(|sums| self.tally.take_back(sums));
        }
    }

    /// For the erased members, whose meter intervals are gone.
    pub fn add_pooled(&mut self, settlement: &Settlement<'_>, flow: &QuarterFlow) {
        let index = usize::from(flow.side == Side::Sell);
        match self.billing.supplier {
            Supplier::Own => self.tally.from_own_supplier[index] += flow.billed.0.cast_signed(),
            Supplier::Operator => {
                let fills = settlement.fills(flow.side, &(flow.start..flow.start + QUARTER_HOUR));
                let fills = fills.into_iter().filter(|_| flow.claim.has_ordered_that_day);
                self.flows[index].add(flow.billed, fills);
            }
        }
    }

    pub fn add_share(&mut self, share: &Share, claim: Claim) {
        let (index, energy) = (usize::from(share.side == Side::Sell), share.energy);
        let (paid, replaced) = (share.net_paid(), share.paid_at(claim.replaces));
        let surcharge = energy.worth(share.surcharge);
        let item = [Item::SharedBought, Item::SharedSold][index];
        let sum = Sum::new(energy, paid, surcharge, replaced - paid);
        self.tally.add((item, Some(share.level.number())), sum);
        self.add_surcharge(share.side, share.level, surcharge);
        self.flows[index].local[share.level.index()] += energy;

        let less = Sum::new(energy, negative(replaced), Money::ZERO, Money::ZERO);
        match (self.billing.supplier, claim.has_ordered_that_day) {
            (Supplier::Own, _) => {
                self.flows[index].total += energy;
                self.tally.from_own_supplier[index] -= less.energy_wms;
            }
            (Supplier::Operator, true) => {
                self.tally.add(([Item::BoughtReplaced, Item::SoldReplaced][index], None), less);
            }
            (Supplier::Operator, false) => {
                let less = Sum { energy_wms: -less.energy_wms, ..less };
                self.tally.add(([Item::Supplied, Item::FedIn][index], None), less);
            }
        }
    }

    /// So far, and so without fees.
    pub fn net_paid(&self) -> Money {
        self.tally.net_paid()
    }

    pub fn note_coverage(&mut self, settlement: Settlement<'_>) {
        let Settlement { settled, unpriced, meters, .. } = settlement;
        (self.tally.settled, self.tally.unpriced, self.tally.meters) = (settled, unpriced, meters);
    }

    /// For a quarter hour whose official allocation is not what the meter call gives.
    pub fn note_difference(&mut self, start: Timestamp, official: Energy, ours: Energy) {
        self.tally.allocation.times.add(start..start + QUARTER_HOUR);
        self.tally.allocation.official += official;
        self.tally.allocation.ours += ours;
    }

    pub fn finish(mut self, fees: &FeeRates) -> AccountTally {
        for (side, flow) in SIDES.into_iter().zip(&self.flows) {
            fees.charges(side, flow).for_each(|charge| self.tally.add_fee(side, charge));
        }
        if self.billing.surcharges == Surcharges::Return {
            self.tally.returned = self.surcharges_by_side;
        }
        self.tally
    }
}
