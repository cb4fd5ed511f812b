//! Whether a car can be charged, from statuses and transactions.
//!
//! A wallbox queues its transactions' messages while the link is down, but not its statuses. So a
//! status outranks a message that comes late.

use std::time::{Duration, Instant};

use jiff::Timestamp;
use serde::Deserialize;

/// A car whose transaction was cut off by a reboot is the same car if the next begins within this.
const RESUMES_WITHIN: Duration = Duration::from_secs(180);
/// The start of 2020. Ids count seconds from then, so that none returns after a restart.
const FIRST_ID_S: i64 = 1_577_836_800;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
pub(crate) enum Status {
    Available,
    Preparing,
    Charging,
    #[serde(rename = "SuspendedEVSE")]
    PausedByWallbox,
    #[serde(rename = "SuspendedEV")]
    PausedByCar,
    Finishing,
    Reserved,
    Unavailable,
    Faulted,
}

impl Status {
    fn is_in_transaction(self) -> bool {
        matches!(self, Self::Charging | Self::PausedByWallbox | Self::PausedByCar)
    }
}

/// How a wallbox numbers its statuses. Connector 0 is the whole wallbox by the standard, but some
/// with one socket tell of that there.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Numbering {
    #[default]
    Unknown,
    /// It has told only that the whole wallbox is available.
    IdleOnZero,
    SocketOnZero,
    Standard,
}

impl Numbering {
    /// The connector that a status is meant for.
    pub(crate) fn connector_of(&mut self, named: u32, status: Status) -> u32 {
        *self = match (*self, named, status) {
            (Self::Standard, ..) | (_, 1.., _) => Self::Standard,
            (Self::SocketOnZero, ..) => Self::SocketOnZero,
            (_, _, Status::Available) => Self::IdleOnZero,
            (_, _, Status::Unavailable | Status::Faulted) => Self::Unknown,
            // Only a socket can have the others.
            _ => Self::SocketOnZero,
        };
        if *self == Self::SocketOnZero { 1 } else { named }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Transaction {
    pub(crate) id: i64,
    /// Unknown for one that was running before we came.
    pub(crate) since: Option<Instant>,
}

#[derive(Debug, Default)]
pub(crate) struct Connector {
    /// The latest since the wallbox has booted, and when it came.
    status: Option<(Status, Instant)>,
    /// Its id may be unknown while one runs.
    pub(crate) transaction: Option<Transaction>,
    /// None until the wallbox has told.
    is_running: Option<bool>,
    interrupted: Option<Instant>,
    stopped: Option<i64>,
    /// The latest start as the wallbox described it, and its id.
    started: Option<(String, i64)>,
}

impl Connector {
    pub(crate) fn status(&self) -> Option<Status> {
        self.status.map(|(status, _)| status)
    }

    pub(crate) fn is_running(&self) -> bool {
        self.is_running == Some(true)
    }

    /// Since when a car has been plugged in without a transaction.
    pub(crate) fn waiting_since(&self) -> Option<Instant> {
        let (status, since) = self.status.filter(|_| !self.is_running())?;
        (status == Status::Preparing).then_some(since)
    }

    /// Whether there is a car to charge, or why that cannot be said.
    pub(crate) fn has_car(&self, now: Instant) -> Result<bool, &'static str> {
        let may_resume = self.interrupted.is_some_and(|since| now - since < RESUMES_WITHIN);
        match (self.is_running, self.status()) {
            (Some(true), _) => Ok(true),
            (_, Some(Status::Faulted)) => Err("it reports a fault"),
            (_, Some(Status::Unavailable)) => Err("it says that it is unavailable"),
            _ if may_resume => Err("it has restarted, and the car's transaction has not resumed"),
            (Some(false), _) => Ok(false),
            (None, _) => Err("it has not told its status; check `connector`, or restart it"),
        }
    }

    pub(crate) fn handle_boot(&mut self, now: Instant) {
        if self.is_running() {
            self.interrupted = Some(now);
        }
        (self.status, self.is_running) = (None, None);
    }

    /// Unless more is known, there is no car.
    pub(crate) fn assume_idle(&mut self) {
        self.is_running.get_or_insert(false);
    }

    /// Says whether the status is a new one.
    pub(crate) fn handle_status(&mut self, status: Status, now: Instant) -> bool {
        let before = self.status();
        // Some wallboxes say "preparing" only after the start.
        let is_belated = status == Status::Preparing
            && self.is_running()
            && !before.is_some_and(Status::is_in_transaction);
        self.set_running(status.is_in_transaction() || is_belated);
        if before != Some(status) {
            self.status = Some((status, now));
        }
        before != Some(status)
    }

    /// A start that is sent again, because our answer was lost, gets the same id.
    pub(crate) fn id_for(&mut self, start: String, clock: Timestamp) -> i64 {
        let id = match &self.started {
            Some((latest, id)) if *latest == start && self.stopped != Some(*id) => *id,
            latest => {
                let next = latest.as_ref().map_or(1, |(_, id)| id + 1);
                (clock.as_second() - FIRST_ID_S).clamp(0, i32::MAX.into()).max(next)
            }
        };
        self.started = Some((start, id));
        id
    }

    pub(crate) fn handle_start(&mut self, id: i64, is_current: bool, now: Instant) {
        if self.transaction.is_none_or(|it| it.id != id) {
            self.transaction = Some(Transaction { id, since: is_current.then_some(now) });
        }
        if is_current || self.status_allows_transaction() {
            self.set_running(true);
        }
    }

    /// A present reading shows that its transaction runs, even if we never saw the start.
    pub(crate) fn handle_reading(&mut self, id: i64) {
        if self.stopped == Some(id) || !self.status_allows_transaction() {
            return;
        }
        if self.transaction.is_none_or(|it| it.id != id) {
            self.transaction = Some(Transaction { id, since: None });
        }
        self.set_running(true);
    }

    pub(crate) fn handle_stop(&mut self, id: i64, reason: &str, is_current: bool, now: Instant) {
        let is_repeated = self.stopped.replace(id) == Some(id);
        if is_repeated || self.transaction.is_some_and(|it| it.id != id) {
            return;
        }
        self.transaction = None;
        if is_current || !self.status().is_some_and(Status::is_in_transaction) {
            let is_restart = matches!(reason, "PowerLoss" | "Reboot" | "SoftReset" | "HardReset");
            if !is_restart && reason != "Other" {
                self.interrupted = None;
            } else if is_restart && self.is_running() {
                self.interrupted = Some(now);
            }
            self.is_running = Some(false);
        }
    }

    fn status_allows_transaction(&self) -> bool {
        self.status().is_none_or(|it| it == Status::Preparing || it.is_in_transaction())
    }

    fn set_running(&mut self, is_running: bool) {
        self.is_running = Some(is_running);
        self.interrupted.take_if(|_| is_running);
    }
}
