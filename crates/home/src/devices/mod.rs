//! A member's real meter, together with its real battery and wallbox.

mod complaints;
mod control;
mod home_assistant;
mod knobs;
mod mqtt;
mod ocpp;
mod settings;
mod stays;
mod trial;
mod way;

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use dezent_agent::HouseholdMemory;
use dezent_client::{Meter, Next, PeriodOutcome};
use dezent_market::{MemberName, NetPower, Order};
use tokio::task::JoinSet;
use tokio::time::MissedTickBehavior;

use self::control::{Control, Shared};
pub use self::knobs::{Knob, Knobs, Position};
pub use self::settings::{DeviceSettings, Fallback, LinkSettings};
pub use self::trial::try_device;
use self::way::Port;
pub use self::way::SetPoint;
use crate::LiveMeter;

/// How often the devices are looked after while no outcome does it.
const TICK: Duration = Duration::from_millis(250);
/// How long a way may take to leave its device safe.
const LAST_WORDS: Duration = Duration::from_secs(10);

/// Clones share it. Dropping the last is, to the devices, as if the agent had died.
#[derive(Debug, Clone)]
pub struct LiveHome {
    meter: LiveMeter,
    devices: Option<(Shared, Arc<JoinSet<()>>)>,
}

impl LiveHome {
    /// Connects to the devices, if there are any, on the current tokio runtime.
    pub fn start(
        member: &MemberName,
        meter: LiveMeter,
        settings: &DeviceSettings,
        memory: Option<&HouseholdMemory>,
    ) -> Self {
        if settings.is_empty() {
            return Self { meter, devices: None };
        }
        let control = Control::new(member.clone(), meter.clone(), settings, memory);
        let (shared, mut tasks) = (Shared(Arc::new(Mutex::new(control))), JoinSet::new());
        for (device, way) in settings.ways() {
            let ((about, commands), shared) = (shared.control().line(device), shared.clone());
            let port = Port::new(about, commands, move |it| shared.control().take(device, it));
            tasks.spawn(way.clone().run(port));
        }
        tasks.spawn(look_after(shared.clone()));
        Self { meter, devices: Some((shared, Arc::new(tasks))) }
    }

    /// Begins to put the devices in their safe state for good. The future waits for that.
    pub fn release(&self) -> impl Future<Output = ()> + use<> {
        let ends = self.control().map(|control| {
            control.release();
            control.ends()
        });
        let deadline = tokio::time::Instant::now() + LAST_WORDS;
        async move {
            for end in ends.into_iter().flatten() {
                tokio::time::timeout_at(deadline, end).await.ok();
            }
        }
    }

    /// None without devices.
    pub fn memory(&self) -> Option<HouseholdMemory> {
        self.control().map(|control| control.household.memory())
    }

    fn control(&self) -> Option<MutexGuard<'_, Control>> {
        self.devices.as_ref().map(|(shared, _)| shared.control())
    }
}

async fn look_after(shared: Shared) {
    let mut ticks = tokio::time::interval(TICK);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        ticks.tick().await;
        shared.control().tick(TICK);
    }
}

/// A home for each member of the seat, in its order.
#[derive(Debug, Clone)]
pub struct LiveHomes(pub Vec<LiveHome>);

impl Meter for LiveHomes {
    fn power(&mut self, member: usize, next: &Next) -> Option<NetPower> {
        let home = self.0.get(member)?;
        match home.control() {
            Some(mut control) => control.order(&next.rules),
            None => home.meter.reading().ok(),
        }
    }

    fn flexible(&mut self, member: usize) -> [Option<Order>; 2] {
        let control = self.0.get(member).and_then(LiveHome::control);
        control.map_or([None; 2], |control| control.flexible())
    }

    fn deliver(&mut self, announced: &PeriodOutcome) {
        for (member, home) in self.0.iter().enumerate() {
            if let Some(mut control) = home.control() {
                control.deliver(member, announced);
            }
        }
    }
}
