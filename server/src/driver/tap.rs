//! What the console and the metrics learn from a group. The driver only hands out what it has;
//! all reckoning is left to whoever asked.

use std::collections::BTreeMap;
use std::sync::Arc;

use dezent_group::{Announcement, Group, LinkId, Now, PeriodLog, RecordNumber};
use dezent_market::GroupName;
use dezent_winzent::{Deal, DealState};
use tokio::sync::mpsc;

use super::station::{GroupStatus, Station};

const CHILDREN_REMEMBERED: usize = 4_096;
const DEALS_SHOWN: usize = 16;

/// A period as it was announced.
#[derive(Debug)]
pub(crate) struct Frame {
    pub(crate) told: Arc<Announcement>,
    pub(crate) log: PeriodLog,
}

/// A group at one moment, in more detail than its status.
#[derive(Debug)]
pub(crate) struct Sight {
    pub(crate) status: GroupStatus,
    /// Durable or not.
    pub(crate) last_record: RecordNumber,
    /// Each child that has linked since the start, and whether it still is.
    pub(crate) children: BTreeMap<GroupName, bool>,
    /// Some of those that are not over.
    pub(crate) deals: Vec<Deal>,
}

#[derive(Debug, Default)]
pub(super) struct Tap {
    /// None while nobody looks.
    frames: Option<mpsc::Sender<Frame>>,
    /// Each child's newest link.
    children: BTreeMap<GroupName, LinkId>,
}

impl Tap {
    pub(super) fn announced(&mut self, told: &Arc<Announcement>, group: &Group) {
        self.frames.take_if(|frames| frames.is_closed());
        if let Some(frames) = &self.frames
            && let Some(log) = group.memory().log(told.period)
        {
            // A console that falls behind skips a period.
            frames.try_send(Frame { told: told.clone(), log: log.clone() }).ok();
        }
    }

    pub(super) fn met_child(&mut self, child: GroupName, link: LinkId) {
        if self.children.len() < CHILDREN_REMEMBERED || self.children.contains_key(&child) {
            self.children.insert(child, link);
        }
    }
}

impl Station {
    /// Sends each period to `frames` until that is closed. Returns the last one cleared.
    pub(crate) fn open_tap(&mut self, frames: mpsc::Sender<Frame>) -> Option<PeriodLog> {
        self.tap.frames = Some(frames);
        let memory = self.group.memory();
        memory.log(memory.last_cleared()?).cloned()
    }

    pub(crate) fn sight(&self, now: Now) -> Sight {
        let children = self.tap.children.iter();
        let is_open =
            |deal: &&Deal| deal.state != DealState::Void && now.wall < deal.terms.window.until();
        let deals = self.group.winzent().deals().filter(is_open);
        Sight {
            status: self.status(now),
            last_record: self.group.memory().last_record(),
            children: children.map(|(it, link)| (it.clone(), self.has_child(*link))).collect(),
            deals: deals.take(DEALS_SHOWN).cloned().collect(),
        }
    }
}
