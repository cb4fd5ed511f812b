//! A group's latest periods, kept only while somebody looks.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use dezent_group::{GridState, PeriodLog};
use dezent_market::GroupName;
use jiff::Timestamp;
use metrics::gauge;
use tokio::sync::{Mutex, mpsc};
use tokio::time::Instant;

use super::held::Held;
use crate::Result;
use crate::driver::{AnnouncedPeriod, DriverHandle, GroupHandle};

/// How long after the last look the periods are dropped, and the driver is left alone again.
const LINGER: Duration = Duration::from_secs(10);
/// Room for a correction of every period that can be open.
const QUEUED_FRAMES: usize = 16;
/// Enough to find a period that all groups have announced.
const FEWEST_FRAMES: usize = 3;
const MOST_FRAMES: usize = 120;
/// In the frames of all groups together, beyond the fewest. An order takes about 250 bytes.
const MOST_ORDERS: usize = 200_000;

/// Oldest first.
pub(super) type Frames = VecDeque<Arc<AnnouncedPeriod>>;

#[derive(Debug)]
pub(super) struct Feed {
    driver: DriverHandle,
    pub(super) group: GroupHandle,
    most_orders: usize,
    reel: Mutex<Option<Reel>>,
    /// The members' and the operator's, so that neither can push out the other's.
    held: [Held; 2],
}

#[derive(Debug)]
struct Reel {
    frames: Frames,
    last_look: Instant,
}

impl Feed {
    pub(super) fn for_each_group(
        driver: &DriverHandle,
    ) -> impl Iterator<Item = (GroupName, Arc<Self>)> {
        gauge!("dezent_console_watched_groups").set(0);
        let most_orders = MOST_ORDERS / driver.groups().count().max(1);
        driver.groups().map(move |group| {
            let (driver, group) = (driver.clone(), group.clone());
            let (reel, held) = Default::default();
            (group.name.clone(), Arc::new(Self { driver, group, most_orders, reel, held }))
        })
    }

    /// The recent periods, or only the one that contains `at`, which is then held.
    pub(super) async fn shown(
        self: &Arc<Self>,
        at: Option<Timestamp>,
        to_operator: bool,
    ) -> Result<Frames> {
        let recent = self.frames().await?;
        let Some(at) = at else { return Ok(recent) };
        Ok(self.held[usize::from(to_operator)].hold(at, &recent).into_iter().collect())
    }

    async fn frames(self: &Arc<Self>) -> Result<Frames> {
        let mut reel = self.reel.lock().await;
        if let Some(reel) = &mut *reel {
            reel.last_look = Instant::now();
            return Ok(reel.frames.clone());
        }
        let (sender, frames) = mpsc::channel(QUEUED_FRAMES);
        let asked = self
            .group
            .ask(|hosted, _| (hosted.observe(sender), hosted.group.grid_state().cloned()));
        let (latest, grid) = asked.await?;
        let first: Frames = latest.and_then(|log| self.if_durable(log, grid)).into_iter().collect();
        *reel = Some(Reel { frames: first.clone(), last_look: Instant::now() });
        tokio::spawn(self.clone().follow(frames));
        Ok(first)
    }

    /// With long periods, the next announcement may be far off.
    fn if_durable(
        &self,
        log: PeriodLog,
        grid: Option<Arc<GridState>>,
    ) -> Option<Arc<AnnouncedPeriod>> {
        let announced = Arc::new(log.announcement(&self.group.name)?);
        let is_durable = announced.record <= self.driver.last_durable(&self.group.name);
        is_durable.then(|| Arc::new(AnnouncedPeriod { announced, log, grid }))
    }

    async fn follow(self: Arc<Self>, mut frames: mpsc::Receiver<AnnouncedPeriod>) {
        gauge!("dezent_console_watched_groups").increment(1);
        loop {
            let next = tokio::time::timeout(LINGER, frames.recv()).await;
            let mut reel = self.reel.lock().await;
            let watched = reel.as_mut().filter(|reel| reel.last_look.elapsed() < LINGER);
            match (watched, next) {
                (Some(reel), Ok(Some(frame))) => reel.add(frame, self.most_orders),
                (Some(_), Err(_)) => {}
                (None, _) | (_, Ok(None)) => {
                    *reel = None;
                    return gauge!("dezent_console_watched_groups").decrement(1);
                }
            }
        }
    }
}

impl Reel {
    /// A correction takes the place of its period's frame.
    fn add(&mut self, frame: AnnouncedPeriod, most_orders: usize) {
        let frames = &mut self.frames;
        match frames.binary_search_by_key(&frame.announced.period, |it| it.announced.period) {
            Ok(at) => frames[at] = Arc::new(frame),
            Err(at) => frames.insert(at, Arc::new(frame)),
        }
        let orders = |frame: &Arc<AnnouncedPeriod>| frame.log.cleared().inputs.book.entries().len();
        let mut kept: usize = frames.iter().map(orders).sum();
        while frames.len() > MOST_FRAMES || frames.len() > FEWEST_FRAMES && kept > most_orders {
            kept -= frames.pop_front().as_ref().map_or(0, orders);
        }
    }
}
