//! What the console and the metrics learn from a group. The driver only hands out what it has;
//! all reckoning is left to whoever asked.

use std::collections::BTreeMap;
use std::sync::Arc;

use dezent_group::{Announcement, Group, LinkId, Now, PeriodLog, RecordNumber};
use dezent_market::GroupName;
use dezent_winzent::{Deal, DealState};
use tokio::sync::mpsc;

use super::hosted::{GroupStatus, HostedGroup};

const CHILDREN_REMEMBERED: usize = 4_096;
const DEALS_SHOWN: usize = 16;

/// A period as it was announced.
#[derive(Debug)]
pub(crate) struct AnnouncedPeriod {
    pub(crate) announced: Arc<Announcement>,
    pub(crate) log: PeriodLog,
}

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
}

#[derive(Debug, Default)]
pub(super) struct Observer {
    /// None while nobody looks.
    frames: Option<mpsc::Sender<AnnouncedPeriod>>,
    /// Each child's newest link.
    children: BTreeMap<GroupName, LinkId>,
}

impl Observer {
    pub(super) fn announced(&mut self, announced: &Arc<Announcement>, group: &Group) {
        self.frames.take_if(|frames| frames.is_closed());
        if let Some(frames) = &self.frames
            && let Some(log) = group.memory().log(announced.period)
        {
            // A console that falls behind skips a period.
            frames
                .try_send(AnnouncedPeriod { announced: announced.clone(), log: log.clone() })
                .ok();
        }
    }

    pub(super) fn met_child(&mut self, child: GroupName, link: LinkId) {
        if self.children.len() < CHILDREN_REMEMBERED || self.children.contains_key(&child) {
            self.children.insert(child, link);
        }
    }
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
        let is_open =
            |deal: &&Deal| deal.state != DealState::Void && now.wall < deal.terms.window.until();
        let deals = self.group.winzent().deals().filter(is_open);
        GroupSnapshot {
            status: self.status(now),
            last_record: self.group.memory().last_record(),
            children: children.map(|(it, link)| (it.clone(), self.has_child(*link))).collect(),
            deals: deals.take(DEALS_SHOWN).cloned().collect(),
        }
    }
}
