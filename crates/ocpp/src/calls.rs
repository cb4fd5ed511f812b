//! Our calls to the wallbox, one at a time. It need support none but `SetChargingProfile`.

use std::time::{Duration, Instant};

use dezent_base::excerpt;
use serde_json::{Value, json};

use crate::clock::SHOWS_PACE;
use crate::configuration::{Configuration, keys_to_ask};
use crate::profile::{PROFILE_ID, Profile};
use crate::{Central, Limit, Now, Output, Purpose, RateUnit, frame};

const PROFILE_TIMEOUT: Duration = Duration::from_secs(30);
/// Shorter, because a profile may be waiting behind the call.
const OTHER_TIMEOUT: Duration = Duration::from_secs(8);
/// What a wallbox or the owner is likely to say by itself is waited for this long.
const MOMENT: Duration = Duration::from_secs(2);
/// On one connection, to learn the wallbox's clock.
const MOST_READINGS_ASKED: u32 = 3;

#[derive(Debug)]
enum Call {
    GetConfiguration,
    Configure(&'static str, String),
    Trigger(&'static str),
    RemoteStart,
    Set(Profile),
    Clear,
}

#[derive(Debug)]
pub(crate) struct InFlight {
    id: Value,
    call: Call,
    deadline: Instant,
}

#[derive(Debug, Clone, Copy)]
enum Release {
    Clear { instead: Limit },
    Set(Limit),
    Done,
    Told,
}

/// The calls that are made once, and what they have brought.
#[derive(Debug, Default)]
pub(crate) struct Chores {
    calls_made: u64,
    has_asked_configuration: bool,
    configuration: Configuration,
    /// Names the wait for which a transaction was started.
    started_for: Option<Instant>,
    has_written: bool,
    /// Amps were just refused by a wallbox whose unit is unknown.
    is_trying_watts: bool,
    release: Option<Release>,
}

impl Chores {
    pub(crate) fn release(&mut self, instead: Limit) {
        let first = if self.has_written { Release::Clear { instead } } else { Release::Done };
        self.release.get_or_insert(first);
    }
}

impl Central {
    pub(crate) fn make_call(&mut self, now: Now) {
        let in_flight = self.connection.as_ref().and_then(|it| it.in_flight.as_ref());
        if in_flight.is_some_and(|it| it.deadline <= now.instant) {
            self.abandon_call("it did not answer", now);
        }
        match (self.chores.release, &self.connection) {
            (Some(Release::Told), _) => return,
            (Some(release @ Release::Done), _) | (Some(release), None) => {
                if !matches!(release, Release::Done) {
                    self.fail_to_release("it is not connected");
                }
                self.chores.release = Some(Release::Told);
                return self.outputs.push_back(Output::Released);
            }
            _ => {}
        }
        let idle = self.connection.as_ref().filter(|it| it.in_flight.is_none());
        let Some(greeted) = idle.and_then(|it| it.greeted) else { return };
        let Some(call) = self.next_call(greeted, now) else { return };

        self.chores.calls_made += 1;
        let id = Value::from(self.chores.calls_made.to_string());
        let (action, payload) = self.request(&call, now);
        self.outputs.push_back(Output::Send(frame::call(&id, action, &payload)));
        let is_write = matches!(call, Call::Set(_));
        self.chores.has_written |= is_write;
        let deadline = now.instant + if is_write { PROFILE_TIMEOUT } else { OTHER_TIMEOUT };
        if let Some(connection) = &mut self.connection {
            connection.in_flight = Some(InFlight { id, call, deadline });
        }
    }

    /// One that comes after its call was given up is passed over.
    pub(crate) fn handle_answer(&mut self, id: &Value, result: Result<Value, String>, now: Now) {
        let asked = self.connection.as_mut().and_then(|it| it.in_flight.take_if(|it| it.id == *id));
        if let Some(InFlight { call, .. }) = asked {
            self.conclude(call, result.map_err(|code| format!("it answered {code}")), now);
        }
    }

    pub(crate) fn abandon_call(&mut self, cause: &str, now: Now) {
        if let Some(asked) = self.connection.as_mut().and_then(|it| it.in_flight.take()) {
            self.conclude(asked.call, Err(cause.to_owned()), now);
        }
    }

    pub(crate) fn refuse(&mut self, cause: String) {
        self.told.taken = None;
        self.outputs.push_back(Output::Refused(cause));
    }

    fn fail_to_release(&mut self, cause: &str) {
        if self.writes.has_standing() {
            self.refuse(format!("its last limit holds until the profile expires, because {cause}"));
        }
    }

    fn known_unit(&self) -> Option<RateUnit> {
        self.settings.unit.or(self.chores.configuration.unit)
    }

    fn next_call(&mut self, greeted: Instant, now: Now) -> Option<Call> {
        match self.chores.release {
            Some(Release::Set(limit)) => return Some(Call::Set(self.profile(limit, now))),
            Some(_) => return Some(Call::Clear),
            None => {}
        }
        if !std::mem::replace(&mut self.chores.has_asked_configuration, true)
            && !keys_to_ask(&self.settings).is_empty()
        {
            return Some(Call::GetConfiguration);
        }
        if self.writes.must_clear() {
            return Some(Call::Clear);
        }
        if let Some(profile) = self.next_profile(now) {
            return Some(Call::Set(profile));
        }
        let has_passed = |since: Instant, time: Duration| now.instant - since >= time;
        if let Some(since) = self.connector.waiting_since()
            && self.settings.remote_start.is_some()
            && has_passed(since, MOMENT)
            && self.chores.started_for.replace(since) != Some(since)
        {
            return Some(Call::RemoteStart);
        }
        let connection = self.connection.as_mut()?;
        if !connection.has_told_status
            && has_passed(greeted, MOMENT)
            && !std::mem::replace(&mut connection.was_asked_for_status, true)
        {
            return Some(Call::Trigger("StatusNotification"));
        }
        // A reading tells the transaction's id and the wallbox's time.
        let asked = connection.asked_for_readings;
        let lacks_id = asked == 0 && self.connector.transaction.is_none();
        let is_doubted = |since| has_passed(since, SHOWS_PACE * (asked + 1));
        if self.car_since.is_some_and(|since| has_passed(since, MOMENT))
            && asked < MOST_READINGS_ASKED
            && (lacks_id || self.clock.doubted_since().is_some_and(is_doubted))
        {
            connection.asked_for_readings += 1;
            return Some(Call::Trigger("MeterValues"));
        }
        self.chores.configuration.changes.pop().map(|(key, value)| Call::Configure(key, value))
    }

    fn next_profile(&mut self, now: Now) -> Option<Profile> {
        let wanted = self.profile(self.wanted?, now);
        self.connector.has_car(now.instant).ok()?;
        // The pause may be left from the time in which the owner could not steer a car.
        let is_new = self.car_since.is_some_and(|since| now.instant - since < MOMENT);
        if is_new && wanted.limit.is_pause() {
            return None;
        }
        let needs_id = self.settings.purpose == Purpose::OneTransaction;
        if !needs_id || wanted.has_car {
            let next = self.writes.next(wanted, self.settings.expiry, now.instant);
            if next.is_some() {
                return next;
            }
        }
        if !self.writes.has_failed() {
            self.tell_taken(wanted.limit);
        }
        None
    }

    fn tell_taken(&mut self, limit: Limit) {
        if self.told.taken.replace(limit) != Some(limit) {
            self.outputs.push_back(Output::Taken(limit));
        }
    }

    fn profile(&self, limit: Limit, now: Now) -> Profile {
        let guess = if self.chores.is_trying_watts { RateUnit::Watts } else { RateUnit::Amps };
        let unit = self.known_unit().unwrap_or(guess);
        let is_bound = self.settings.purpose == Purpose::OneTransaction;
        let transaction = self.connector.transaction.filter(|_| is_bound).map(|it| it.id);
        let (written, has_car) = (self.clock.read(now), self.connector.is_running());
        Profile { limit, unit, written, transaction, has_car }
    }

    fn request(&self, call: &Call, now: Now) -> (&'static str, Value) {
        let connector = self.settings.connector;
        match call {
            Call::GetConfiguration => {
                ("GetConfiguration", json!({"key": keys_to_ask(&self.settings)}))
            }
            Call::Configure(key, value) => {
                ("ChangeConfiguration", json!({"key": key, "value": value}))
            }
            Call::Trigger(message) => {
                ("TriggerMessage", json!({"requestedMessage": message, "connectorId": connector}))
            }
            Call::RemoteStart => {
                let tag = &self.settings.remote_start;
                ("RemoteStartTransaction", json!({"connectorId": connector, "idTag": tag}))
            }
            Call::Set(profile) => {
                let since = self.connector.transaction.and_then(|it| it.since);
                let age = since.map(|since| now.instant - since);
                ("SetChargingProfile", profile.payload(&self.settings, age))
            }
            Call::Clear => ("ClearChargingProfile", json!({"id": PROFILE_ID})),
        }
    }

    fn conclude(&mut self, call: Call, answer: Result<Value, String>, now: Now) {
        let result = answer.as_ref().map_err(String::clone).and_then(|answer| {
            match answer["status"].as_str().unwrap_or("without a status") {
                "Accepted" => Ok(()),
                // There was nothing to clear.
                "Unknown" if matches!(call, Call::Clear) => Ok(()),
                status => Err(format!("it answered {}", excerpt(status))),
            }
        });
        let was_guess =
            matches!(call, Call::Set(_)) && std::mem::take(&mut self.chores.is_trying_watts);
        match (call, result, self.chores.release) {
            (Call::Clear, Err(_), Some(Release::Clear { instead })) => {
                self.chores.release = Some(Release::Set(instead));
            }
            (Call::Clear, _, Some(_)) => self.chores.release = Some(Release::Done),
            (Call::Set(profile), result, Some(Release::Set(_))) => {
                self.chores.release = Some(Release::Done);
                let limit = profile.limit.describe(profile.unit);
                match result {
                    Ok(()) => self.outputs.push_back(Output::Note(format!(
                        "it cannot clear a profile, so it is left one for {limit}"
                    ))),
                    Err(cause) => self.fail_to_release(&cause),
                }
            }
            (Call::Set(_), Err(_), _)
                if answer.is_ok() && self.known_unit().is_none() && !was_guess =>
            {
                self.chores.is_trying_watts = true;
            }
            (Call::Set(profile), Ok(()), _) => {
                self.chores.configuration.unit = Some(profile.unit);
                if self.writes.has_failed() {
                    self.car_since = self.car_since.and(Some(now.instant));
                }
                self.writes.handle_accepted(profile, now.instant);
                self.meter.restart_mean(now.instant);
                self.tell_taken(profile.limit);
            }
            (Call::Set(profile), Err(cause), _) => {
                self.writes.handle_failed(profile.limit, now.instant);
                let limit =
                    profile.limit.describe(if was_guess { RateUnit::Amps } else { profile.unit });
                let advice = match answer {
                    Ok(_) => {
                        "; try another `rate_unit`, `profile_kind`, `profile_purpose` or \
                              `stack_level`"
                    }
                    Err(_) => "; see that its smart charging is switched on",
                };
                self.refuse(format!(
                    "it refused the charging profile for {limit} ({cause}){advice}"
                ));
            }
            (Call::GetConfiguration, ..) => {
                self.chores.configuration =
                    Configuration::read(&answer.unwrap_or_default(), &self.settings);
            }
            (Call::Configure(key, value), result, _) => self.outputs.push_back(match result {
                Ok(()) => Output::Note(format!("its {key} is now {value}")),
                Err(cause) => Output::Warning(format!("{key} was to be {value}, but {cause}")),
            }),
            (Call::RemoteStart, Err(cause), _) => {
                let warning = format!("it was to start a transaction, but {cause}");
                self.outputs.push_back(Output::Warning(warning));
            }
            (Call::RemoteStart | Call::Trigger(_) | Call::Clear, ..) => {}
        }
    }
}
