//! What the console and the metrics learn from a group. The driver only hands out what it has;
//! all reckoning is left to whoever asked.

use std::collections::BTreeMap;
use std::sync::Arc;

use dezent_group::{Announcement, GridState, Group, LinkId, PeriodLog};
use dezent_market::GroupName;
use tokio::sync::mpsc;

const CHILDREN_REMEMBERED: usize = 4_096;

/// A period as it was announced.
#[derive(Debug)]
pub(crate) struct AnnouncedPeriod {
    pub(crate) announced: Arc<Announcement>,
    pub(crate) log: PeriodLog,
    /// As of the latest period, if the group has a network.
    pub(crate) grid: Option<Arc<GridState>>,
}

#[derive(Debug, Default)]
pub(super) struct Observer {
    /// None while nobody looks.
    pub(super) frames: Option<mpsc::Sender<AnnouncedPeriod>>,
    /// Each child's newest link.
    pub(super) children: BTreeMap<GroupName, LinkId>,
}

impl Observer {
    pub(super) fn announced(&mut self, announced: &Arc<Announcement>, group: &Group) {
        self.frames.take_if(|frames| frames.is_closed());
        if let Some(frames) = &self.frames
            && let Some(log) = group.memory().log(announced.period)
        {
            // A console that falls behind skips a period.
            let (announced, grid) = (announced.clone(), group.grid_state().cloned());
            frames.try_send(AnnouncedPeriod { announced, log: log.clone(), grid }).ok();
        }
    }

    pub(super) fn met_child(&mut self, child: GroupName, link: LinkId) {
        if self.children.len() < CHILDREN_REMEMBERED || self.children.contains_key(&child) {
            self.children.insert(child, link);
        }
    }
}
