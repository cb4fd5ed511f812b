//! Settlement against the meter. No I/O.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use dezent_base::MeterId;
use dezent_journal::Meters;
use dezent_ledger::QUARTER_HOUR;
use dezent_market::{Energy, Money, Settlement, Side};
use dezent_tariff::ReservePrices;
use jiff::Timestamp;

use crate::Item;
use crate::reading::{InUse, LONGEST, Reading};
use crate::tenure::{spell_at, tenure};
use crate::times::{Times, starts};

/// One direction of one meter interval, with all of a member's meters together.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Settled {
    pub side: Side,
    pub during: Range<Timestamp>,
    pub metered: Energy,
    /// The network operator's allocation, if any of the meters has one.
    pub allocated: Option<Energy>,
    pub ordered: Energy,
    pub has_ordered_that_day: bool,
    /// The highest price and the lowest refund in the interval. At means, it would pay to order
    /// too little while the price is high.
    pub prices: ReservePrices,
}

/// What all of a member's meters counted in one direction and interval.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Metered {
    pub during: Range<Timestamp>,
    pub energy: Energy,
    pub allocated: Option<Energy>,
}

impl Settled {
    /// How much the meter differs from the orders.
    pub fn gap(&self) -> Energy {
        Energy(self.metered.0.abs_diff(self.ordered.0))
    }

    pub fn item(&self) -> Item {
        match (self.side, self.metered > self.ordered) {
            (Side::Buy, _) if !self.has_ordered_that_day => Item::Supplied,
            (Side::Sell, _) if !self.has_ordered_that_day => Item::FedIn,
            (Side::Buy, true) => Item::ImportAboveOrders,
            (Side::Buy, false) => Item::ImportBelowOrders,
            (Side::Sell, true) => Item::ExportAboveOrders,
            (Side::Sell, false) => Item::ExportBelowOrders,
        }
    }

    /// What the member pays on top of the market's bill.
    pub fn difference(&self) -> Money {
        let Self { side, metered, ordered, .. } = *self;
        Settlement { side, metered, ordered }.due(self.prices.price, self.prices.refund)
    }

    /// Energy that was ordered and did not flow goes back at the reserve's other price. With the
    /// reserve alone, nothing would have been ordered.
    pub fn lost_savings(&self) -> Money {
        let unused = Energy(self.ordered.0.saturating_sub(self.metered.0));
        unused.worth(self.prices.price - self.prices.refund)
    }
}

/// The intervals for which one direction is known from all meters, each with its energy.
///
/// A change to the member's `meters` that has no date must not undo what was settled. So a reading
/// then waits only for those that the member had when it was imported.
///
/// Where meters count in different steps, the longest step is the interval. `readings` are in
/// order of their start, and those of one meter and direction do not overlap.
pub(crate) fn metered(readings: &[Reading], meters: &Meters, side: Side) -> Vec<Metered> {
    let (own, others): (Vec<&Reading>, Vec<_>) = readings.iter().partition(|r| r.side == side);
    let mut other_direction = BTreeMap::<&str, Vec<&Reading>>::new();
    for reading in others {
        other_direction.entry(&reading.meter).or_default().push(reading);
    }

    let (mut intervals, mut rest) = (Vec::with_capacity(own.len()), own.as_slice());
    let has_one_meter = meters.spells().all(|spell| spell.ids.len() <= 1);
    while let Some(first) = rest.first() {
        let start = first.during.start;
        let alike = rest.iter().take_while(|reading| reading.during.start == start);
        let during = start..alike.map(|reading| reading.during.end).fold(start, Timestamp::max);
        let within;
        (within, rest) = rest.split_at(rest.partition_point(|r| r.during.start < during.end));

        let is_read = |meter: &str| {
            let mut own = within.iter().filter(|reading| *reading.meter == *meter).peekable();
            if own.peek().is_some() {
                return reach(own, &during) == during.end;
            }
            // A meter for the other direction only.
            let other = other_direction.get(meter).map_or(&[][..], Vec::as_slice);
            let later = &other[other.partition_point(|reading| reading.during.end <= start)..];
            let first_start = later.first().map_or(start, |first| first.during.start.min(start));
            reach(later.iter(), &(first_start..during.end)) >= during.end
        };
        // Nearly all readings are of this kind, and a month can have millions.
        let stands_alone = has_one_meter && within.len() == 1 && first.beside.is_empty();
        if stands_alone || needed(within, meters, start).into_iter().all(is_read) {
            let energy = within.iter().map(|reading| reading.energy).sum();
            let allocated = within.iter().filter_map(|it| it.shared).reduce(|a, b| a + b);
            intervals.push(Metered { during, energy, allocated });
        }
    }
    intervals
}

/// The meters that must have been read for the interval from `start`, which has `within`.
fn needed<'a>(within: &[&'a Reading], meters: &'a Meters, start: Timestamp) -> BTreeSet<&'a str> {
    let mut needed: BTreeSet<&str> = within.iter().map(|it| &*it.meter).collect();
    if let Some(spell) = spell_at(meters, start) {
        let listed = || spell.ids.iter().map(MeterId::as_str);
        let all_are_due = spell.is_dated && listed().any(|id| needed.contains(id));
        let was_beside = |id: &str| within.iter().any(|it| it.beside.lines().any(|b| b == id));
        needed.extend(listed().filter(|id| all_are_due || was_beside(id)));
    }
    needed
}

/// The quarter hours of `range` in which one meter was read, while a direction of it or of a meter
/// beside it has lately counted and was not. Its file has then been forgotten.
pub(crate) fn unread(
    meters: &Meters,
    in_use: &InUse,
    readings: &[Reading],
    range: &Range<Timestamp>,
) -> Vec<Range<Timestamp>> {
    let was_read = |id: &MeterId, at| {
        let begun = &readings[..readings.partition_point(|reading| reading.during.start <= at)];
        let mut near = begun.iter().rev().take_while(|reading| at < reading.during.start + LONGEST);
        near.any(|reading| &*reading.meter == id.as_str() && at < reading.during.end)
    };
    let mut unread = Vec::new();
    for (meter, directions) in in_use {
        for (side, times) in [Side::Buy, Side::Sell].into_iter().zip(directions) {
            let own = readings.iter().filter(|it| it.side == side && *it.meter == **meter);
            let own: Times = own.map(|reading| reading.during.clone()).collect();
            let lacking = times.within(&range.clone().into()).without(own.ranges());
            let quarters = lacking.ranges().flat_map(starts).map(|at| at..at + QUARTER_HOUR);
            unread.extend(quarters.filter(|quarter| {
                let held = tenure(meters, |id| id.as_str() == meter, quarter);
                held.is_some_and(|held| held.list.iter().any(|id| was_read(id, quarter.start)))
            }));
        }
    }
    unread
}

/// Where `readings` end that follow each other from the start of `during`.
fn reach<'a>(
    readings: impl Iterator<Item = &'a &'a Reading>,
    during: &Range<Timestamp>,
) -> Timestamp {
    let mut reached = during.start;
    for reading in readings {
        if reached >= during.end || reading.during.start != reached {
            break;
        }
        reached = reading.during.end;
    }
    reached
}

#[cfg(test)]
mod tests {
    use dezent_market::Price;

    use super::*;
    use crate::amount::cents;

    fn quarters(range: Range<i64>) -> Range<Timestamp> {
        let at = |quarter| Timestamp::from_second(quarter * 900).unwrap();
        at(range.start)..at(range.end)
    }

    fn ids(ids: &[&str]) -> Meters {
        ids.iter().map(|id| id.parse().unwrap()).collect::<Vec<_>>().into()
    }

    fn reading(meter: &str, side: Side, during: Range<i64>, energy: u128) -> Reading {
        let all = ["flat", "pump", "in", "out", "unread"];
        let beside = all.into_iter().filter(|id| *id != meter).collect::<Vec<_>>().join("\n");
        let (during, energy) = (quarters(during), Energy(energy));
        Reading { meter: meter.into(), side, during, energy, shared: None, beside: beside.into() }
    }

    #[test]
    fn each_direction_goes_to_the_reserve_at_its_own_price() {
        let settle = |side, metered: u128, ordered: u128| {
            let settled = Settled {
                side,
                during: quarters(0..1),
                metered: Energy(metered * Energy::KWH.0),
                allocated: None,
                ordered: Energy(ordered * Energy::KWH.0),
                has_ordered_that_day: true,
                prices: ReservePrices::firm(Price(21_000), Price(4_000)),
            };
            [settled.difference(), settled.lost_savings()].map(cents)
        };
        assert_eq!(settle(Side::Buy, 3, 2), [21, 0]);
        assert_eq!(settle(Side::Buy, 2, 3), [-4, 17]);
        assert_eq!(settle(Side::Sell, 2, 3), [21, 17]);
        assert_eq!(settle(Side::Sell, 3, 2), [-4, 0]);
        assert_eq!(settle(Side::Sell, 2, 2), [0, 0]);
    }

    #[test]
    fn meters_add_up_over_the_longest_step_and_only_where_all_are_read() {
        let mut readings = vec![
            reading("flat", Side::Buy, 0..2, 10),
            reading("flat", Side::Buy, 2..4, 20),
            reading("pump", Side::Buy, 0..1, 1),
            reading("pump", Side::Buy, 1..2, 2),
            reading("pump", Side::Buy, 3..4, 4),
        ];
        readings.sort_by_key(|reading| reading.during.start);
        assert_eq!(
            metered(&readings, &ids(&["flat", "pump"]), Side::Buy),
            [Metered { during: quarters(0..2), energy: Energy(13), allocated: None }]
        );
        assert_eq!(metered(&readings, &ids(&["flat", "pump"]), Side::Sell), []);
        assert_eq!(metered(&readings, &ids(&["flat", "unread"]), Side::Buy), []);
    }

    #[test]
    fn a_meter_for_each_direction_needs_both_to_be_read() {
        let readings = [
            reading("out", Side::Sell, 0..2, 7),
            reading("in", Side::Buy, 1..2, 1),
            reading("in", Side::Buy, 2..3, 2),
        ];
        assert_eq!(
            metered(&readings, &ids(&["in", "out"]), Side::Buy),
            [Metered { during: quarters(1..2), energy: Energy(1), allocated: None }]
        );
        assert_eq!(metered(&readings, &ids(&["in", "out"]), Side::Sell), []);
    }
}
