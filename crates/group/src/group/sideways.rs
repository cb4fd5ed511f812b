//! A group's Winzent node and bridge, as they resume from its journal.

use dezent_market::{GroupName, Watts};
use dezent_winzent::{Bridge, BridgeSettings, Constraints, Node, Window};
use jiff::Timestamp;

use crate::{Memory, Now};

#[derive(Debug)]
pub(super) struct Sideways {
    pub(super) node: Node,
    pub(super) bridge: Bridge,
    /// The node's clock never goes back, so it is told only times at which the group was trading.
    pub(super) time: Timestamp,
    /// From the last heartbeat to the next. Waits are windows, so that a step of the clock ends them.
    pub(super) quiet: Option<Window>,
    pub(super) leave_taking: Option<Window>,
}

impl Sideways {
    pub(super) fn new(
        name: &GroupName,
        settings: BridgeSettings,
        memory: &Memory,
        is_restored: bool,
        now: Now,
    ) -> Self {
        let run = now.wall.as_nanosecond() as u64;
        // It carries nothing new until the bridge has set its constraints.
        let (ttl, max_transit) = (settings.ttl, Some(Watts::ZERO));
        let constraints = Constraints { ttl, max_transit, ..Constraints::default() };
        let node = Node::new(name.clone(), constraints, run, memory.deals().cloned());

        let last = memory.last_cleared().and_then(|period| memory.log(period));
        let standing = last.map(|log| log.cleared().bridge).unwrap_or_default();
        let mut bridge =
            Bridge::new(settings, if is_restored { standing.without_cover() } else { standing });
        // A period that is still unanswered is booked with its answer.
        if let Some(log) = last.filter(|log| log.status().is_some()) {
            bridge.book(&log.experience());
        }
        Self { node, bridge, time: Timestamp::MIN, quiet: None, leave_taking: None }
    }
}
