//! The records of all groups that go to the disk in one flush.

use std::collections::BTreeMap;

use dezent_group::{Numbered, Record, RecordNumber};
use dezent_market::GroupName;

/// Encoding this many takes a few milliseconds, and so about as long as another flush.
const ORDERS_WORTH_A_FLUSH: usize = 40_000;

#[derive(Debug, Default)]
pub(super) struct Batch {
    records: Vec<(GroupName, Numbered)>,
    /// For each record.
    groups: Vec<usize>,
}

impl Batch {
    pub(super) fn push(&mut self, hosted: usize, group: &GroupName, record: Numbered) {
        self.records.push((group.clone(), record));
        self.groups.push(hosted);
    }

    /// Takes all records, or of a large market's the older half. Those groups then report while
    /// the rest is written, and the last ones do not queue up behind them.
    pub(super) fn take_next(&mut self) -> Self {
        let all: usize = self.records.iter().map(orders).sum();
        let (wanted, mut taken) = ((all / 2).max(ORDERS_WORTH_A_FLUSH), 0);
        let is_beyond = |record| {
            let is_beyond = taken >= wanted && orders(record) > 0;
            taken += orders(record);
            is_beyond
        };
        let end = self.records.iter().position(is_beyond).unwrap_or(self.records.len());
        Self {
            records: self.records.drain(..end).collect(),
            groups: self.groups.drain(..end).collect(),
        }
    }

    pub(super) fn records(&self) -> &[(GroupName, Numbered)] {
        &self.records
    }

    pub(super) fn last_by_group(&self) -> BTreeMap<usize, RecordNumber> {
        let mut last = BTreeMap::new();
        last.extend(self.groups.iter().copied().zip(self.records.iter().map(|(_, it)| it.number)));
        last
    }

    /// Added to a map, these leave each group's last record.
    pub(super) fn last_records(&self) -> impl Iterator<Item = (GroupName, RecordNumber)> {
        self.records.iter().map(|(group, record)| (group.clone(), record.number))
    }
}

fn orders((_, numbered): &(GroupName, Numbered)) -> usize {
    match &numbered.record {
        Record::Cleared(cleared) => cleared.inputs.book.entries().len(),
        _ => 0,
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use dezent_group::Cleared;
    use dezent_market::{
        Account, Book, Concession, Entry, Inputs, Level, Order, Period, Price, Rules, Side, Watts,
    };

    use super::*;

    /// Of groups that each clear this many orders and then write a small record.
    fn flushes(groups: usize, orders: u32) -> Vec<usize> {
        let (name, mut book): (GroupName, _) = ("street".parse().unwrap(), Book::default());
        let order = Order::firm(Side::Buy, Watts(1), Price(0), Concession::FULL).unwrap();
        book.push_section(&name, (0..orders).map(|it| Entry { account: Account(it), order }))
            .unwrap();
        let cleared = Record::Cleared(Arc::new(Cleared {
            grid: None,
            inputs: Inputs::new(Period(1), Rules::default(), Level::FIRST, true, book),
            clearing: Default::default(),
            sources: Vec::new(),
            escalated_to: None,
            deliveries: Vec::new(),
            bridge: Default::default(),
        }));
        let mut pending = Batch::default();
        for hosted in 0..groups {
            for (number, record) in [(1, cleared.clone()), (2, Record::Gap { until: Period(0) })] {
                pending.push(hosted, &name, Numbered { number: RecordNumber(number), record });
            }
        }
        let (mut sizes, mut released) = (Vec::new(), Vec::new());
        while !pending.records().is_empty() {
            let last = pending.take_next().last_by_group();
            sizes.push(last.len());
            released.extend(last);
        }
        assert!(released.into_iter().eq((0..groups).map(|hosted| (hosted, RecordNumber(2)))));
        sizes
    }

    #[test]
    fn only_a_large_market_takes_several_flushes() {
        assert_eq!(flushes(30, 100), [30]);
        assert_eq!(flushes(1, 100_000), [1]);
        assert_eq!(flushes(300, 1_000), [150, 75, 40, 35]);
    }
}
