//! The substations' meters, read as an agent reads its own.

use std::collections::BTreeMap;
use std::time::Duration;

use dezent_home::feeds::{NoReading, Note};
use dezent_home::{LiveMeter, MeterSettings};
use dezent_market::GroupName;
use tokio::task::{AbortHandle, JoinSet};
use tokio::time::MissedTickBehavior;

use crate::Result;
use crate::driver::GroupHandle;

const LOOK_EVERY: Duration = Duration::from_millis(500);

/// Dropping it ends the reading.
#[derive(Debug, Default)]
pub(super) struct Meters {
    tasks: JoinSet<()>,
    running: BTreeMap<GroupName, (MeterSettings, AbortHandle)>,
}

impl Meters {
    /// Reads the meter that `wanted` describes, in place of any other that the group had.
    pub(super) fn keep(&mut self, group: &GroupHandle, wanted: Option<&MeterSettings>) {
        if self.running.get(&group.name).map(|(settings, _)| settings) == wanted {
            return;
        }
        if let Some((_, task)) = self.running.remove(&group.name) {
            task.abort();
        }
        while self.tasks.try_join_next().is_some() {}
        if let Some(settings) = wanted {
            let reading = read(group.clone(), settings.clone());
            let task = self.tasks.spawn(async move { drop(reading.await) });
            self.running.insert(group.name.clone(), (settings.clone(), task));
        }
    }
}

async fn read(group: GroupHandle, settings: MeterSettings) -> Result<()> {
    let name = &group.name;
    let (meter, mut notes) = match LiveMeter::start(&settings) {
        Ok(started) => started,
        Err(cause) => {
            tracing::error!(group = %name, "the substation's meter cannot be read: {cause:#}");
            return Ok(());
        }
    };
    let mut looks = tokio::time::interval(LOOK_EVERY);
    looks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let mut has_failed = false;
    loop {
        tokio::select! {
            Some(note) = notes.recv() => match note {
                Note::Warning(text) => tracing::warn!(group = %name, "the substation's meter: {text}"),
                Note::Reading { .. } => {
                    let reading = meter.reading().ok();
                    group.tell(move |hosted, now| hosted.group.handle_meter(now, reading)).await?;
                }
                Note::Skipped(_) => {}
            },
            _ = looks.tick() => match meter.reading() {
                Ok(_) if has_failed => {
                    has_failed = false;
                    tracing::info!(group = %name, "the substation's meter gives readings again");
                }
                Err(cause) if !has_failed && cause != NoReading::NotYet => {
                    has_failed = true;
                    tracing::warn!(group = %name, "no reading from the substation: {cause}");
                    group.tell(|hosted, now| hosted.group.handle_meter(now, None)).await?;
                }
                Ok(_) | Err(_) => {}
            },
        }
    }
}
