//! Holds every promise back until the records that it rests on are durable.

use std::collections::VecDeque;

use crate::{Action, Event, Numbered, Record, RecordNumber};

/// With this many records not yet durable, the group stops trading: about eight periods' worth.
const MAX_UNCOMMITTED: usize = 16;
/// Deals come in bursts that say nothing about the disk, so they count apart.
const MAX_UNCOMMITTED_WITH_DEALS: u64 = 8_192;

#[derive(Debug)]
pub(crate) struct Outbox {
    written: RecordNumber,
    committed: RecordNumber,
    /// Those of the uncommitted records that are no deals.
    uncommitted: VecDeque<RecordNumber>,
    records: VecDeque<Numbered>,
    /// Each with the last record that was written before it.
    held: VecDeque<(RecordNumber, Action)>,
    ready: VecDeque<Action>,
}

impl Outbox {
    pub(crate) fn after(last: RecordNumber) -> Self {
        let (uncommitted, records, held, ready) = Default::default();
        Self { written: last, committed: last, uncommitted, records, held, ready }
    }

    pub(crate) fn write(&mut self, record: Numbered) {
        self.written = record.number;
        if !matches!(record.record, Record::Deal(_)) {
            self.uncommitted.push_back(record.number);
        }
        self.records.push_back(record);
    }

    pub(crate) fn once_durable(&mut self, action: Action) {
        if self.is_durable() {
            self.ready.push_back(action);
        } else {
            self.held.push_back((self.written, action));
        }
    }

    /// For what promises nothing.
    pub(crate) fn at_once(&mut self, action: Action) {
        self.ready.push_back(action);
    }

    pub(crate) fn tell(&mut self, event: Event) {
        self.at_once(Action::Event(event));
    }

    pub(crate) fn commit(&mut self, number: RecordNumber) {
        self.committed = self.committed.max(number.min(self.written));
        self.uncommitted.retain(|&number| number > self.committed);
        let released = self.held.partition_point(|(needs, _)| *needs <= self.committed);
        self.ready.extend(self.held.drain(..released).map(|(_, action)| action));
    }

    pub(crate) fn is_durable(&self) -> bool {
        self.committed == self.written
    }

    pub(crate) fn is_full(&self) -> bool {
        self.uncommitted.len() >= MAX_UNCOMMITTED
            || self.written.0 - self.committed.0 >= MAX_UNCOMMITTED_WITH_DEALS
    }

    pub(crate) fn poll_record(&mut self) -> Option<Numbered> {
        self.records.pop_front()
    }

    pub(crate) fn poll_action(&mut self) -> Option<Action> {
        self.ready.pop_front()
    }
}
