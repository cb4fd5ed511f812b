//! What the console and the metrics ask of a group.

use std::collections::BTreeMap;

use dezent_group::{Now, PeriodLog, RecordNumber};
use dezent_market::GroupName;
use dezent_winzent::Deal;
use tokio::sync::mpsc;

use super::hosted::{GroupStatus, HostedGroup};
use super::observer::AnnouncedPeriod;

const DEALS_SHOWN: usize = 16;

/// A group at one moment, in more detail than its status.
#[derive(Debug)]
pub(crate) struct GroupSnapshot {
    pub(crate) status: GroupStatus,
    /// Durable or not.
    pub(crate) last_record: RecordNumber,
    /// Each child that has linked since the start, and whether it still is.
    pub(crate) children: BTreeMap<GroupName, bool>,
    /// Some of those that are not over.
    pub(crate) deals: Vec<Deal>,
    /// Whether the substation's meter gives readings; none without a meter.
    pub(crate) is_metered: Option<bool>,
}

impl HostedGroup {
    /// Sends each period to `frames` until that is closed. Returns the last one cleared.
    pub(crate) fn observe(&mut self, frames: mpsc::Sender<AnnouncedPeriod>) -> Option<PeriodLog> {
        self.observer.frames = Some(frames);
        let memory = self.group.memory();
        memory.log(memory.last_cleared()?).cloned()
    }

    pub(crate) fn snapshot(&self, now: Now) -> GroupSnapshot {
        let children = self.observer.children.iter();
        let deals = self.group.winzent().open_deals(now.wall);
        GroupSnapshot {
            status: self.status(now),
            last_record: self.group.memory().last_record(),
            children: children.map(|(it, link)| (it.clone(), self.has_child(*link))).collect(),
            is_metered: self.group.is_metered(now),
            deals: deals.take(DEALS_SHOWN).collect(),
        }
    }
}
