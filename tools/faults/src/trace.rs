//! What a run leaves behind for the checker. Times are true times since the run began.

use std::sync::Arc;
use std::time::Duration;

use dezent_group::{Announcement, Event, Numbered, RecordNumber};
use dezent_market::{Order, Period, PeriodLength};
use jiff::Timestamp;

pub(crate) const LENGTH: PeriodLength = PeriodLength::HALF_SECOND;
/// On a period's edge.
const EPOCH: Timestamp = Timestamp::constant(1_800_000_000, 0);

/// What a clock that is right shows.
pub(crate) fn true_time(time: Duration) -> Timestamp {
    EPOCH + time
}

/// The first period whose gate is at `time` or later.
pub(crate) fn period_after(time: Duration) -> Period {
    Period::last_gated(true_time(time) - Duration::from_nanos(1), LENGTH).plus(1)
}

#[derive(Debug, Default)]
pub(crate) struct Trace {
    pub(crate) groups: Vec<GroupTrace>,
    pub(crate) agents: Vec<AgentTrace>,
}

#[derive(Debug, Default)]
pub(crate) struct GroupTrace {
    /// A restore begins a new edition of the journal. The last is the one on the disk.
    pub(crate) editions: Vec<Vec<Written>>,
    pub(crate) announced: Vec<Announced>,
    pub(crate) events: Vec<(Duration, Event)>,
    /// The most records that ever waited for the disk.
    pub(crate) longest_backlog: usize,
    /// When it asked to be woken at a time that had passed, which would keep a core busy.
    pub(crate) spun_at: Option<Duration>,
}

#[derive(Debug, Clone)]
pub(crate) struct Written {
    pub(crate) numbered: Numbered,
    pub(crate) decided_at: Duration,
    /// The same moment on the group's clock.
    pub(crate) clock: Timestamp,
}

#[derive(Debug)]
pub(crate) struct Announced {
    pub(crate) announcement: Arc<Announcement>,
    /// When it went out, on the group's clock.
    pub(crate) clock: Timestamp,
    /// Counts the group's starts.
    pub(crate) life: u64,
    pub(crate) edition: usize,
    /// The last record that was on the disk by then.
    pub(crate) durable: RecordNumber,
}

#[derive(Debug, Default)]
pub(crate) struct AgentTrace {
    pub(crate) streams: Vec<Stream>,
    /// Each order that the group took, with the first period that it counts for.
    pub(crate) placed: Vec<(Period, Order)>,
}

/// One connection of an agent to its group.
#[derive(Debug)]
pub(crate) struct Stream {
    pub(crate) edition: usize,
    /// What came up to this record, the agent gets from the history call.
    pub(crate) after: RecordNumber,
    pub(crate) told: Vec<Arc<Announcement>>,
    pub(crate) is_open: bool,
}
