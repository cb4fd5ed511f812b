//! What a meter's task shares with those who read the meter.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use dezent_market::NetPower;
use jiff::Timestamp;
use tokio::sync::mpsc;

use crate::feeds::{Feed, NoReading, Note, Now};

pub(super) const QUEUED_NOTES: usize = 64;

/// A meter's latest reading. Clones share it.
#[derive(Debug, Clone)]
pub struct LiveMeter {
    /// At least one. A gateway's member has one for each of its meter ids.
    feeds: Arc<Mutex<Vec<Feed>>>,
    /// Whether it sees what devices do. A replay or a constant does not.
    pub(crate) is_real: bool,
}

/// The way into one of a meter's feeds, for its task.
#[derive(Debug, Clone)]
pub(super) struct Inlet {
    pub(super) meter: LiveMeter,
    pub(super) feed: usize,
    pub(super) notes: mpsc::Sender<Note>,
}

impl LiveMeter {
    pub(super) fn of(feeds: Vec<Feed>, is_real: bool) -> Self {
        Self { feeds: Arc::new(Mutex::new(feeds)), is_real }
    }

    pub fn reading(&self) -> Result<NetPower, NoReading> {
        Feed::joint_power(&locked(&self.feeds), Instant::now())
    }

    /// With the time of its arrival.
    pub(crate) fn timed_reading(&self) -> Option<(NetPower, Instant)> {
        let feeds = locked(&self.feeds);
        let oldest = feeds.iter().filter_map(Feed::read_at).min();
        Feed::joint_power(&feeds, Instant::now()).ok().zip(oldest)
    }
}

impl Inlet {
    pub(super) async fn pass(&self, handle: impl FnOnce(&mut Feed, Now) -> Vec<Note>) {
        let now = Now { instant: Instant::now(), clock: Timestamp::now() };
        let notes = handle(&mut locked(&self.meter.feeds)[self.feed], now);
        for note in notes {
            // Without a receiver, nobody reads this meter any more.
            self.notes.send(note).await.ok();
        }
    }

    pub(super) async fn outage(&self, cause: String) {
        self.pass(|feed, _| feed.handle_outage(cause)).await;
    }
}

pub(super) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
