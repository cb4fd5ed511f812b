//! The central system's state, and what it tells its owner.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use dezent_base::Watts;

use crate::calls::{Chores, InFlight};
use crate::clock::WallboxClock;
use crate::connector::{Connector, Numbering, Status};
use crate::frame::{self, Frame};
use crate::meter::Meter;
use crate::writes::Writes;
use crate::{Limit, Now, Settings};

/// A wallbox that has only lost the link may say nothing for minutes. Others boot at once.
const SPEAKS_WITHIN: Duration = Duration::from_secs(3);
/// A missing status is no cause for complaint before this.
const TELLS_STATUS_WITHIN: Duration = Duration::from_secs(20);
const STARTS_WITHIN: Duration = Duration::from_secs(60);
/// A wallbox may send no readings while the car pauses.
const REPEAT_NO_POWER: Duration = Duration::from_secs(15);

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Output {
    /// A text frame for the wallbox.
    Send(String),
    /// Limits get to the wallbox, and it is known whether it has a car.
    Ready,
    /// That no longer holds, for this cause.
    Lost(String),
    /// This limit is in force, or will be when there is a car.
    Taken(Limit),
    /// The wallbox cannot be steered until it has taken a limit again.
    Refused(String),
    /// Whether there is a car that may charge.
    Car(bool),
    Power(Watts),
    /// For the log.
    Note(String),
    Warning(String),
    /// The work that [`Central::release`] began is done.
    Released,
}

#[derive(Debug)]
pub(crate) struct Connection {
    pub(crate) since: Instant,
    /// When the wallbox was first ready for our calls, since it connected or booted.
    pub(crate) greeted: Option<Instant>,
    pub(crate) in_flight: Option<InFlight>,
    pub(crate) has_told_status: bool,
    pub(crate) was_asked_for_status: bool,
    pub(crate) asked_for_readings: u32,
    /// Only the first frame that makes no sense is reported.
    has_sent_rubbish: bool,
}

/// What the owner was last told, so that nothing is said twice.
#[derive(Debug, Default)]
pub(crate) struct Told {
    readiness: Option<Result<(), &'static str>>,
    car: Option<bool>,
    pub(crate) taken: Option<Limit>,
    no_power: Option<Instant>,
    waiting_since: Option<Instant>,
}

/// It outlives connections, as a wallbox's transaction and profile do.
#[derive(Debug)]
pub struct Central {
    pub(crate) settings: Settings,
    pub(crate) connection: Option<Connection>,
    pub(crate) clock: WallboxClock,
    pub(crate) connector: Connector,
    pub(crate) numbering: Numbering,
    pub(crate) meter: Meter,
    pub(crate) writes: Writes,
    pub(crate) chores: Chores,
    pub(crate) wanted: Option<Limit>,
    /// Since when the present car can be steered.
    pub(crate) car_since: Option<Instant>,
    pub(crate) told: Told,
    pub(crate) outputs: VecDeque<Output>,
}

impl Central {
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            connection: None,
            clock: WallboxClock::default(),
            connector: Connector::default(),
            numbering: Numbering::default(),
            meter: Meter::default(),
            writes: Writes::default(),
            chores: Chores::default(),
            wanted: None,
            car_since: None,
            told: Told::default(),
            outputs: VecDeque::new(),
        }
    }

    /// The new connection replaces any other.
    pub fn handle_connect(&mut self, now: Now) {
        self.end_connection(now);
        self.connection = Some(Connection {
            since: now.instant,
            greeted: None,
            in_flight: None,
            has_told_status: false,
            was_asked_for_status: false,
            asked_for_readings: 0,
            has_sent_rubbish: false,
        });
    }

    pub fn handle_disconnect(&mut self, cause: &str, now: Now) {
        self.end_connection(now);
        (self.told.readiness, self.told.car) = (None, None);
        self.outputs.push_back(Output::Lost(cause.to_owned()));
    }

    pub fn handle_frame(&mut self, text: &str, now: Now) {
        let rubbish = match Frame::parse(text) {
            Some(Frame::Call { id, request }) => {
                let result =
                    request.and_then(|(action, payload)| self.answer(&action, payload, now));
                self.outputs.push_back(Output::Send(frame::answer(&id, &result)));
                result.err().map(|fault| format!("a call that was refused: {}", fault.description))
            }
            Some(Frame::Answer { id, result }) => return self.handle_answer(&id, result, now),
            None => Some("a frame that is not OCPP".to_owned()),
        };
        if let Some((connection, what)) = self.connection.as_mut().zip(rubbish)
            && !std::mem::replace(&mut connection.has_sent_rubbish, true)
        {
            self.outputs.push_back(Output::Warning(format!("it sent {what}")));
        }
    }

    pub fn set_limit(&mut self, limit: Limit) {
        self.wanted = Some(limit);
    }

    /// Takes our profile away for good. A wallbox that cannot do that gets the limit `instead`.
    pub fn release(&mut self, instead: Limit) {
        self.chores.release(instead);
    }

    /// Call this until it returns none.
    pub fn poll(&mut self, now: Now) -> Option<Output> {
        if self.outputs.is_empty() {
            if let Some(it) = &mut self.connection
                && now.instant - it.since >= SPEAKS_WITHIN
            {
                it.greeted.get_or_insert(now.instant);
            }
            self.tell_state(now.instant);
            self.make_call(now);
        }
        self.outputs.pop_front()
    }

    fn end_connection(&mut self, now: Now) {
        self.abandon_call("the connection ended before it answered", now);
        (self.connection, self.car_since) = (None, None);
        self.outputs.retain(|output| !matches!(output, Output::Send(_)));
    }

    fn tell_state(&mut self, now: Instant) {
        let Some(greeted) = self.connection.as_ref().and_then(|it| it.greeted) else { return };
        if self.numbering == Numbering::IdleOnZero && now - greeted >= TELLS_STATUS_WITHIN {
            self.connector.assume_idle();
        }
        let has_car = self.connector.has_car(now);
        if has_car != Ok(true) {
            self.car_since = None;
        } else if self.car_since.is_none() {
            self.car_since = Some(now);
            self.writes.give_new_chance();
        }
        if let Ok(has_car) = has_car
            && self.told.car.replace(has_car) != Some(has_car)
        {
            self.outputs.push_back(Output::Car(has_car));
        }
        let readiness = has_car.map(drop);
        let is_early = self.told.readiness.is_none()
            && self.connector.status().is_none()
            && now - greeted < TELLS_STATUS_WITHIN;
        if (readiness.is_ok() || !is_early)
            && self.told.readiness.replace(readiness) != Some(readiness)
        {
            let output =
                readiness.map_or_else(|cause| Output::Lost(cause.into()), |()| Output::Ready);
            self.outputs.push_back(output);
        }

        self.tell_power_by_status(now);
        if let Some(since) = self.connector.waiting_since()
            && now - since >= STARTS_WITHIN
            && self.told.waiting_since.replace(since) != Some(since)
        {
            let advice = "a car is plugged in, but no transaction has begun; show a card, \
                          or set `remote_start`";
            self.outputs.push_back(Output::Warning(advice.to_owned()));
        }
    }

    /// The owner counts the last power towards the car's need until it is told another.
    fn tell_power_by_status(&mut self, now: Instant) {
        let status = self.connector.status();
        // A wallbox is still paused for a while after it has taken a higher limit.
        let is_paused = status == Some(Status::PausedByCar)
            || status == Some(Status::PausedByWallbox) && self.meter.is_quiet(now);
        if is_paused && self.told.no_power.is_none_or(|told| now - told >= REPEAT_NO_POWER) {
            self.told.no_power = Some(now);
            self.outputs.push_back(Output::Power(Watts(0)));
        } else if status == Some(Status::Charging)
            && self.told.no_power.take().is_some()
            && !self.meter.has_measured()
        {
            self.outputs.extend(self.told.taken.map(|limit| Output::Power(limit.power)));
        }
    }
}
