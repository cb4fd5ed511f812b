//! One account's part of a page: its orders beside its meters, and what flowed. No I/O.

use std::collections::BTreeSet;
use std::ops::Range;

use dezent_ledger::{AccountSums, QUARTER_HOUR};
use dezent_market::{Energy, Level, Price, Side};
use dezent_sharing::{Flow, Supplier, spread};
use jiff::Timestamp;

use crate::prices::Prices;
use crate::settle::Settled;
use crate::times::{Times, quarters_between, starts};

/// A meter interval that is longer says too little about its quarter hours to be shared.
const LONGEST_SHARED_QUARTERS: usize = 4;

#[derive(Debug)]
pub(crate) struct Settlement<'a> {
    pub range: Range<Timestamp>,
    pub prices: &'a Prices,
    /// By quarter hour. They reach beyond `range` as far as its days and its meter intervals do.
    pub orders: &'a [(Timestamp, AccountSums)],
    /// The days on which it placed any order.
    pub ordering_days: Times,
    /// Orders from then on are taken back, because that energy is the next tenant's.
    pub end: Timestamp,
    /// Import, and then export. Each has the intervals that reach into `range`, in order.
    pub intervals: [Vec<Settled>; 2],
    /// For the account of the erased members: what flowed, in the place of meters and orders.
    pub pooled: Option<&'a [QuarterFlow]>,
    /// The quarter hours for which no reading is missing.
    pub settled: Times,
    /// Time that has readings, and no prices to settle them at.
    pub unpriced: Times,
    /// The ids of the meters that were read.
    pub meters: BTreeSet<String>,
}

/// One direction of an account's quarter hour.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct QuarterFlow {
    pub start: Timestamp,
    pub side: Side,
    /// Metered where that is known, and ordered where not.
    pub billed: Energy,
    /// These two are those of a [`dezent_sharing::Part`].
    pub claimed: Energy,
    pub counted: Energy,
    pub claim: Claim,
}

/// What it takes to bill a share of one [`QuarterFlow`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Claim {
    /// The reserve's price that the energy is billed at unless it is shared.
    pub replaces: Price,
    pub has_ordered_that_day: bool,
    /// The network operator's allocation, in the unit of [`Energy`]. A page has millions of these.
    pub allocated: Option<u64>,
}

impl QuarterFlow {
    /// Negative for export.
    pub fn taken(&self) -> i128 {
        self.billed.0.cast_signed() * if self.side == Side::Buy { 1 } else { -1 }
    }

    /// Whether the call would go otherwise without it.
    pub fn matters(&self) -> bool {
        self.claimed + self.counted > Energy::ZERO || self.claim.allocated > Some(0)
    }
}

impl<'a> Settlement<'a> {
    pub fn has_readings(&self) -> bool {
        self.intervals.iter().any(|side| !side.is_empty())
            || self.pooled.is_some_and(|pooled| !pooled.is_empty())
    }

    /// When the first meter interval, or order that is taken back, begins.
    pub fn first_difference(&self) -> Option<Timestamp> {
        let [_, after_end] = self.split_at_end(&self.range);
        let read = [Side::Buy, Side::Sell].map(|side| self.intervals_in(side, &self.range).first());
        let taken_back = self.dated_orders_in(&after_end).first().map(|(start, _)| *start);
        read.into_iter().flatten().map(|settled| settled.during.start).chain(taken_back).min()
    }

    pub fn dated_orders_in(&self, range: &Range<Timestamp>) -> &'a [(Timestamp, AccountSums)] {
        let place = |instant| self.orders.partition_point(|(start, _)| *start < instant);
        &self.orders[place(range.start)..place(range.end.max(range.start))]
    }

    pub fn orders_in(&self, range: &Range<Timestamp>) -> impl Iterator<Item = &'a AccountSums> {
        self.dated_orders_in(range).iter().map(|(_, sums)| sums)
    }

    /// The orders of `range` that stand, and those that are taken back.
    pub fn split_at_end(&self, range: &Range<Timestamp>) -> [Range<Timestamp>; 2] {
        let end = self.end.clamp(range.start, range.end);
        [range.start..end, end..range.end]
    }

    pub fn ordered(&self, side: Side, during: &Range<Timestamp>) -> Energy {
        self.orders_in(during).map(|sums| sums.ordered(side)).sum()
    }

    /// What other members took of the orders, from the lowest level up.
    pub fn fills(&self, side: Side, during: &Range<Timestamp>) -> Vec<(Level, Energy)> {
        let lines = self.orders_in(during).flat_map(|sums| &sums.lines);
        let own = lines.filter(|line| line.side == side);
        let mut fills: Vec<_> = own.filter_map(|line| Some((line.level?, line.energy))).collect();
        fills.sort_unstable();
        fills
    }

    /// One direction's intervals that begin within `range`.
    pub fn intervals_in(&self, side: Side, range: &Range<Timestamp>) -> &[Settled] {
        let all = &self.intervals[usize::from(side == Side::Sell)];
        let place = |instant| all.partition_point(|settled| settled.during.start < instant);
        &all[place(range.start)..place(range.end)]
    }

    /// The quarter hours of `range` whose orders in one direction stand, and have no reading.
    pub fn unmetered(
        &self,
        side: Side,
        range: &Range<Timestamp>,
    ) -> impl Iterator<Item = (Range<Timestamp>, Energy)> {
        let (all, [standing, _]) =
            (&self.intervals[usize::from(side == Side::Sell)], self.split_at_end(range));
        self.dated_orders_in(&standing).iter().filter_map(move |&(start, ref sums)| {
            let next = all.get(all.partition_point(|settled| settled.during.end <= start));
            let is_metered = next.is_some_and(|settled| settled.during.start <= start);
            let ordered = sums.ordered(side);
            (!is_metered && ordered > Energy::ZERO).then(|| (start..start + QUARTER_HOUR, ordered))
        })
    }

    /// Hands `take` each direction of each quarter hour of the page in which something flowed.
    pub fn flows(&self, supplier: Supplier, mut take: impl FnMut(QuarterFlow)) {
        if let Some(pooled) = self.pooled {
            return pooled.iter().copied().for_each(take);
        }
        for (side, intervals) in [Side::Buy, Side::Sell].into_iter().zip(&self.intervals) {
            for settled in intervals {
                self.spread_out(settled, supplier, &mut take);
            }
            for (quarter, billed) in self.unmetered(side, &self.range) {
                let claim =
                    Claim { replaces: Price(0), has_ordered_that_day: true, allocated: None };
                let (start, claimed) = (quarter.start, Energy::ZERO);
                take(QuarterFlow { start, side, billed, claimed, counted: billed, claim });
            }
        }
    }

    fn spread_out(
        &self,
        settled: &Settled,
        supplier: Supplier,
        take: &mut impl FnMut(QuarterFlow),
    ) {
        let Settled { side, ref during, metered, ordered, has_ordered_that_day, .. } = *settled;
        let allocated = settled.allocated.filter(|_| supplier == Supplier::Own);
        if metered + ordered + allocated.unwrap_or_default() == Energy::ZERO {
            return;
        }
        let steps = quarters_between(during.start, during.end);
        let flow = Flow {
            metered: (steps <= LONGEST_SHARED_QUARTERS).then_some(metered),
            ordered,
            filled: self.orders_in(during).map(|sums| sums.filled(side)).sum(),
            has_ordered_that_day,
        };
        let part = flow.part(0, side, supplier);
        for (step, start) in starts(during.clone()).enumerate() {
            if !self.range.contains(&start) {
                continue;
            }
            // Only energy that was not ordered is billed at the whole interval's prices.
            let is_at_means = steps > 1 && (has_ordered_that_day || supplier == Supplier::Own);
            let means = is_at_means.then(|| self.prices.over(&(start..start + QUARTER_HOUR)));
            let replaces = means.flatten().unwrap_or(settled.prices).for_side(side);
            let allocated = allocated.and_then(|all| spread(all, step, steps).0.try_into().ok());
            let [billed, claimed, counted] =
                [metered, part.claim, part.counted].map(|energy| spread(energy, step, steps));
            let claim = Claim { replaces, has_ordered_that_day, allocated };
            take(QuarterFlow { start, side, billed, claimed, counted, claim });
        }
    }
}
