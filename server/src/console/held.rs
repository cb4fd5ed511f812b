//! Periods that a page has paused on. They outlast the feed, which keeps a minute at most.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use jiff::Timestamp;
use tokio::time::Instant;

use crate::driver::AnnouncedPeriod;

/// After the last look at any of them.
const HELD_FOR: Duration = Duration::from_hours(1);
const MOST_HELD: usize = 4;

#[derive(Debug, Clone, Default)]
pub(super) struct Held(Arc<Mutex<Option<Shelf>>>);

#[derive(Debug)]
struct Shelf {
    /// The one that was looked at last comes last.
    frames: VecDeque<Arc<AnnouncedPeriod>>,
    until: Instant,
}

impl Held {
    /// The period that contains `at`, from those that are held or else from the `recent` ones.
    pub(super) fn hold(
        &self,
        at: Timestamp,
        recent: &VecDeque<Arc<AnnouncedPeriod>>,
    ) -> Option<Arc<AnnouncedPeriod>> {
        let is_wanted = |frame: &Arc<AnnouncedPeriod>| frame.log.time().contains(at);
        let mut shelf = self.shelf();
        let known =
            shelf.as_mut().and_then(|it| it.frames.remove(it.frames.iter().position(is_wanted)?));
        let frame = known.or_else(|| recent.iter().find(|it| is_wanted(it)).cloned())?;
        let until = Instant::now() + HELD_FOR;
        let shelf = shelf.get_or_insert_with(|| {
            tokio::spawn(self.clone().clear_when_due(until));
            Shelf { frames: VecDeque::new(), until }
        });
        shelf.until = until;
        shelf.frames.push_back(frame.clone());
        if shelf.frames.len() > MOST_HELD {
            shelf.frames.pop_front();
        }
        Some(frame)
    }

    async fn clear_when_due(self, mut due: Instant) {
        loop {
            tokio::time::sleep_until(due).await;
            let mut shelf = self.shelf();
            shelf.take_if(|it| it.until <= due);
            let Some(Shelf { until, .. }) = *shelf else { return };
            due = until;
        }
    }

    fn shelf(&self) -> MutexGuard<'_, Option<Shelf>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
