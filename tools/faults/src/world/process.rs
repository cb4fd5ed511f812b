//! A group's process starts, stops, stands still and dies.

use std::time::Duration;

use dezent_group::{Group, Memory, Now, Numbered, Record};

use super::World;
use super::disk::read_back;
use super::parts::Input;
use crate::Bug;
use crate::fault::{Moment, ProcessFault};
use crate::schedule::WARM_UP;
use crate::trace::{LENGTH, Written};

/// The server gives up on an orderly stop after this long.
const LONGEST_STOP: Duration = Duration::from_secs(3);

impl World<'_> {
    pub(super) fn strike_process(&mut self, index: usize, fault: ProcessFault) {
        self.hosts[index].fault = Some(fault);
        match fault {
            ProcessFault::Crash { .. } => drop(self.crashes_at(index, Moment::AtOnce)),
            ProcessFault::Stop => {
                self.plan_own(index, LONGEST_STOP, Input::StopEnds);
                self.with_group(index, Group::handle_stop);
            }
            ProcessFault::Stall | ProcessFault::Suspend => {
                self.hosts[index].halted = Some((self.time, Vec::new()));
            }
            ProcessFault::Restore(age) => {
                self.exit(index);
                let host = &mut self.hosts[index];
                let lost = host.disk.restore(self.time.saturating_sub(age).max(WARM_UP));
                host.trace.editions.push(lost);
                host.config.is_restored = true;
            }
        }
    }

    pub(super) fn heal_process(&mut self, index: usize, fault: ProcessFault) {
        self.hosts[index].fault = None;
        if let Some((since, waiting)) = self.hosts[index].halted.take() {
            if fault == ProcessFault::Suspend {
                self.hosts[index].clock.slept += self.time - since;
            }
            return waiting.into_iter().for_each(|input| self.take(index, input));
        }
        if fault == ProcessFault::Stop {
            self.exit(index);
        }
        if self.hosts[index].group.is_none() {
            self.start(index);
        }
    }

    /// Ends the process if a crash is waiting for this moment.
    pub(super) fn crashes_at(&mut self, index: usize, moment: Moment) -> bool {
        let fault = self.hosts[index].fault;
        let is_due = matches!(fault, Some(ProcessFault::Crash { at, .. }) if at == moment);
        if is_due {
            self.exit(index);
        }
        is_due
    }

    pub(super) fn is_powered_off(&self, index: usize) -> bool {
        let host = &self.hosts[index];
        host.group.is_none()
            && matches!(host.fault, Some(ProcessFault::Crash { is_power_cut: true, .. }))
    }

    pub(super) fn exit(&mut self, index: usize) {
        let host = &mut self.hosts[index];
        host.group = None;
        host.life += 1;
        host.forget_timer();
        host.disk.lose_writer(&mut self.dice);
        self.drop_connections(index);
        self.drop_agents(index);
    }

    pub(super) fn start(&mut self, index: usize) {
        let host = &mut self.hosts[index];
        let mut now = host.clock.read(self.time);
        let mut records: Vec<_> = host.disk.durable.iter().map(|it| it.numbered.clone()).collect();
        if let Some(bug) = self.bug {
            spoil_start(bug, &mut records, &mut now);
        }
        // The way of a real start: the records that a new segment carries, in the stored format.
        let live = fold(records).live_records();
        let memory = fold(live.iter().map(|record| read_back(&host.config.name, record)));
        host.config.wiring = self.grid.groups[index].wirings[(host.life % 2) as usize].clone();
        let mut group = Group::new(host.config.clone(), memory, now).expect("the terms are sound");
        // The server commits these before it listens, and then takes the mark off a backup.
        let first_records = std::iter::from_fn(|| group.poll_record());
        let written = |numbered| Written { numbered, decided_at: self.time, clock: now.wall };
        host.disk.durable.extend(first_records.map(written));
        host.config.is_restored = false;
        host.group = Some(group);
        let durable = host.disk.last_durable();
        self.with_group(index, |group, _| group.handle_committed(now, durable));
        self.dial_all(index);
    }
}

fn spoil_start(bug: Bug, records: &mut Vec<Numbered>, now: &mut Now) {
    let is_cleared = |it: &Numbered| matches!(it.record, Record::Cleared(_));
    match (bug, records.iter().rposition(is_cleared)) {
        (Bug::ClearTwice, Some(last)) => {
            records.truncate(last);
            now.wall -= LENGTH.duration();
        }
        (Bug::ForgottenDeals, Some(last)) => {
            let later = records.split_off(last);
            records.retain(|it| !matches!(it.record, Record::Deal(_)));
            records.extend(later);
        }
        _ => {}
    }
}

/// A journal with a seeded bug may have records that do not apply. The checker reports those.
fn fold(records: impl IntoIterator<Item = Numbered>) -> Memory {
    let mut memory = Memory::default();
    records.into_iter().for_each(|record| drop(memory.apply(record)));
    memory
}
