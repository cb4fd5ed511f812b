//! One group's journal, as the server's committer drives it.

use std::time::Duration;

use dezent_group::{Numbered, RecordNumber};
use dezent_journal::RecordFrame;
use dezent_market::GroupName;
use rand::RngExt;

use crate::Dice;
use crate::fault::DiskFault;
use crate::trace::Written;

const RETRY_AFTER: Duration = Duration::from_millis(500);

#[derive(Debug, Default)]
pub(super) struct Disk {
    pub(super) fault: Option<DiskFault>,
    pub(super) durable: Vec<Written>,
    /// The commit under way.
    writing: Vec<Written>,
    /// What gathers meanwhile.
    pub(super) pending: Vec<Written>,
}

impl Disk {
    pub(super) fn last_durable(&self) -> RecordNumber {
        self.durable.last().map_or(RecordNumber(0), |last| last.numbered.number)
    }

    pub(super) fn backlog(&self) -> usize {
        self.writing.len() + self.pending.len()
    }

    /// Begins a commit if there is reason to, and says how long it takes.
    pub(super) fn begin(&mut self, dice: &mut Dice) -> Option<Duration> {
        if !self.writing.is_empty() || self.pending.is_empty() {
            return None;
        }
        self.writing = std::mem::take(&mut self.pending);
        let flush = Duration::from_micros(dice.random_range(300..6_000));
        Some(if let Some(DiskFault::Slow(lag)) = self.fault { flush + lag } else { flush })
    }

    /// Ends the commit, or says when it is tried again.
    pub(super) fn finish(&mut self) -> Result<RecordNumber, Duration> {
        if matches!(self.fault, Some(DiskFault::Fail | DiskFault::SucceedSilently)) {
            return Err(RETRY_AFTER);
        }
        self.durable.append(&mut self.writing);
        Ok(self.last_durable())
    }

    pub(super) fn lose_writer(&mut self, dice: &mut Dice) {
        let surviving = match self.fault {
            Some(DiskFault::Fail) => 0,
            Some(DiskFault::SucceedSilently) => self.writing.len(),
            _ => dice.random_range(0..=self.writing.len()),
        };
        self.durable.extend(self.writing.drain(..).take(surviving));
        self.pending.clear();
    }

    /// Goes back to what was decided by `time`, and returns the journal as it was.
    pub(super) fn restore(&mut self, time: Duration) -> Vec<Written> {
        let kept = self.durable.partition_point(|written| written.decided_at <= time);
        let backup = self.durable[..kept].to_vec();
        std::mem::replace(&mut self.durable, backup)
    }
}

/// The record after a trip through the stored format.
pub(super) fn read_back(group: &GroupName, numbered: &Numbered) -> Numbered {
    RecordFrame::new(group, numbered).decode().expect("what was written can be read")
}
