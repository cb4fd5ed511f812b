//! A device that is a set of Home Assistant's entities. Each is read before it is written, and
//! read back afterwards, because a call on a missing entity succeeds too.

mod api;
mod attempts;
mod entities;
mod entity;
mod panel;
mod watchdog;

use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use dezent_agent::Device;

use self::api::Api;
use self::attempts::{Attempts, Step};
use self::entities::Entities;
pub use self::entity::EntityId;
use self::entity::{Setting, State};
use self::panel::{Panel, Settings};
use super::way::{Command, Hardware, Port, Report, SetPoint};
use crate::link::Login;
use crate::{Endpoint, LinkSettings};

const POLL: Duration = Duration::from_secs(1);
/// Home Assistant notifies its owner of each refused token, and may ban the address.
const AFTER_FAILURE: Duration = crate::link::LONGEST_WAIT;
const USUAL_WATCHDOG: Duration = Duration::from_secs(60);

#[derive(Clone)]
pub(crate) struct Link {
    api: Api,
    entities: Entities,
    /// How long the agent may be silent; none if its owner does without a watchdog.
    watchdog: Option<Duration>,
}

impl Link {
    pub(super) fn check(
        url: &Endpoint,
        keys: &LinkSettings,
        hardware: Hardware,
    ) -> anyhow::Result<Self> {
        ensure!(
            url.is_bare(),
            "give only home-assistant://HOST[:PORT], and the token in a file, as `token_file`"
        );
        let file = keys.token_file.as_ref().or(keys.password_file.as_ref());
        let file =
            file.context("`token_file` is missing; put a long-lived access token in a file")?;
        let login = Login::of(url, Some(file))?;
        let watchdog = match keys.watchdog.as_ref().map(|it| it.0.as_str()) {
            None => Some(USUAL_WATCHDOG),
            Some("off" | "false") => None,
            Some(text) => {
                let allowed = Duration::from_secs(5)..=Duration::from_secs(3_600);
                let wait = dezent_base::parse_duration(text).ok().filter(|it| allowed.contains(it));
                Some(wait.context("`watchdog`: expected \"off\", or from \"5s\" to \"1h\"")?)
            }
        };
        Ok(Self {
            api: Api::new(url, login.password().unwrap_or_default().trim())?,
            entities: Entities::check(keys, hardware)?,
            watchdog,
        })
    }
}

pub(super) async fn run(link: Link, port: Port) {
    let mut driver = Driver {
        link: &link,
        port,
        panel: None,
        found: Vec::new(),
        sensed: None,
        attempts: Attempts::default(),
        armed_at: None,
    };
    loop {
        let wait = match driver.round().await {
            Ok(()) => POLL,
            Err(cause) => {
                driver.port.report(Report::Lost(cause));
                AFTER_FAILURE
            }
        };
        if let Some(end @ (Command::Release | Command::Restore)) = driver.port.latest() {
            return driver.leave(end).await;
        }
        tokio::time::timeout(wait, driver.port.next()).await.ok();
    }
}

struct Driver<'a> {
    link: &'a Link,
    port: Port,
    /// As the controls last stated it. None until the device has been taken over.
    panel: Option<Panel<'a>>,
    /// The controls before the first write.
    found: Settings<'a>,
    sensed: Option<State>,
    attempts: Attempts,
    armed_at: Option<Instant>,
}

impl<'a> Driver<'a> {
    /// An error is one of Home Assistant as a whole.
    async fn round(&mut self) -> Result<(), String> {
        let entities = &self.link.entities;
        let mut states = Vec::new();
        for (_, entity) in &entities.controls {
            states.push(self.read(entity).await?);
        }
        let sensor = self.read_sensors().await?;
        let faults: Vec<_> = states.iter().filter_map(|it| it.clone().err()).collect();
        let known: Vec<_> = states.iter().flatten().collect();
        let panel =
            if faults.is_empty() { Panel::new(entities, &known) } else { Err(faults.join("; ")) };
        let is_first = self.panel.is_none();
        let faults: Vec<_> = [panel.clone().err(), sensor.err()].into_iter().flatten().collect();
        if let Some(panel) = panel.ok().filter(|_| faults.is_empty() || !is_first) {
            self.keep_watchdog(&panel).await?;
            self.port.report(Report::Reach(panel.reach()));
            self.panel = Some(panel);
        }
        self.port.report(if faults.is_empty() {
            Report::Ready
        } else {
            Report::Lost(faults.join("; "))
        });
        if is_first {
            // The set-point so far was chosen without the sensors, and is not worth a write.
            let found = entities.controls.iter().zip(known);
            let found =
                found.filter_map(|((_, it), state)| Some((it, state.as_setting(it.kind())?)));
            self.found = found.collect();
        } else if let Some(Command::Set(set_point)) = self.port.latest() {
            match self.set(set_point, &states).await {
                Ok(true) => self.port.report(Report::Taken(set_point)),
                Ok(false) => {}
                Err(cause) => self.port.report(Report::Refused(cause)),
            }
        }
        Ok(())
    }

    /// The inner error is the entity's.
    async fn read(&self, entity: &EntityId) -> Result<Result<State, String>, String> {
        Ok(match self.link.api.state(entity).await? {
            None => Err(format!("Home Assistant has no entity {entity}")),
            Some(it) if it.state == "unavailable" => Err(format!("{entity} is unavailable")),
            Some(state) => Ok(state),
        })
    }

    async fn read_sensors(&mut self) -> Result<Result<(), String>, String> {
        let entities = &self.link.entities;
        let state = self.read(&entities.sensor).await?;
        let report = state.clone().and_then(|state| entities.read_sensor(&state));
        // A charge that has stood still is no news, and the controller comes to doubt it.
        if std::mem::replace(&mut self.sensed, state.ok()) != self.sensed {
            let unknown =
                (entities.hardware.device == Device::Battery).then_some(Report::Charge(None));
            report.clone().ok().or(unknown).into_iter().for_each(|it| self.port.report(it));
        }
        if let Some(entity) = &entities.power {
            let power = self.read(entity).await?.and_then(|it| entities.read_power(entity, &it));
            self.port.report(power.unwrap_or_else(Report::NoPower));
        }
        Ok(report.map(drop))
    }

    async fn keep_watchdog(&mut self, panel: &Panel<'a>) -> Result<(), String> {
        let Some(wait) = self.link.watchdog else { return Ok(()) };
        let age = self.armed_at.map_or(Duration::MAX, |at| at.elapsed());
        if age >= wait {
            // It may have set the entities since.
            self.attempts = Attempts::default();
        }
        if age >= wait / 3 {
            let (now, device) = (Instant::now(), &self.link.entities.controls[0].1);
            let script = watchdog::script(device, wait, &panel.safe_settings());
            self.link.api.start_script(script).await.map_err(|cause| {
                format!(
                    "cannot start the watchdog, so nothing is set: {cause}; with `watchdog=off`, \
                     the device is run without one and keeps its set-point if the agent dies"
                )
            })?;
            self.armed_at = Some(now);
        }
        Ok(())
    }

    /// Says whether all entities show the set-point. To stop a device, it sets those that it can.
    async fn set(
        &mut self,
        set_point: SetPoint,
        states: &[Result<State, String>],
    ) -> Result<bool, String> {
        let Some(panel) = &self.panel else { return Ok(false) };
        let (stops, mut result) = (set_point.power.0 == 0, Ok(true));
        if !stops && states.iter().any(Result::is_err) {
            return Ok(false);
        }
        for (entity, setting) in panel.settings(set_point) {
            let mut controls = self.link.entities.controls.iter().zip(states);
            let shown = match controls.find(|((_, it), _)| it == entity) {
                Some((_, Ok(state))) => self.write(entity, &setting, state).await,
                _ => Ok(false),
            };
            result = result.and_then(|all| shown.map(|it| all && it));
            if result.is_err() && !stops {
                break;
            }
        }
        result
    }

    /// Says whether the entity shows `setting`.
    async fn write(
        &mut self,
        entity: &EntityId,
        setting: &Setting,
        state: &State,
    ) -> Result<bool, String> {
        let now = Instant::now();
        if state.shows(setting) && !self.attempts.is_moving(entity, setting, now) {
            return Ok(true);
        }
        match self.attempts.step(entity, setting, now) {
            Step::Wait => Ok(false),
            Step::Complain(cause) => Err(cause),
            Step::Write => {
                let called = self.link.api.call(&entity.call(setting)).await;
                let called =
                    called.map_err(|cause| format!("cannot set {entity} to {setting}: {cause}"));
                self.attempts.note(entity, setting, now, called.clone().err());
                called.map(|()| false)
            }
        }
    }

    /// The watchdog is called off only once the entities show what they should.
    async fn leave(mut self, end: Command) {
        let Some(panel) = self.panel.take() else { return };
        let mut settings = panel.safe_settings();
        if end == Command::Restore {
            // What stops the device goes first.
            let stops = panel.settings(SetPoint::new(dezent_market::NetPower(0), None));
            settings = std::mem::take(&mut self.found);
            settings.sort_by_key(|it| !stops.contains(it));
        }
        loop {
            let mut result = Ok(true);
            for (entity, setting) in &settings {
                let shown = match self.read(entity).await.flatten() {
                    Ok(state) => self.write(entity, setting, &state).await,
                    Err(cause) => Err(cause),
                };
                result = result.and_then(|all| shown.map(|it| all && it));
            }
            match result {
                Ok(true) => break,
                Ok(false) => tokio::time::sleep(POLL / 4).await,
                Err(cause) => return self.port.report(Report::Refused(cause)),
            }
        }
        if self.armed_at.is_some() {
            let data = watchdog::event_data(&self.link.entities.controls[0].1);
            let posted = self.link.api.post(&format!("events/{}", watchdog::EVENT), &data).await;
            posted.unwrap_or_else(|cause| self.port.report(Report::Refused(cause)));
        }
    }
}
