//! Says how a meter is doing, in few lines. Its readings never go to the log.

use std::time::{Duration, Instant};

use dezent_home::LiveMeter;
use dezent_home::feeds::Note;
use dezent_market::MemberName;
use tokio::sync::mpsc::Receiver;
use tokio::time::{Interval, MissedTickBehavior};

const LOOK_EVERY: Duration = Duration::from_millis(500);
/// A bad cable spoils a telegram now and then, all day.
const QUIET_AFTER_SKIP: Duration = Duration::from_secs(60);

/// The first look waits too, so that a meter that answers at once costs no line.
pub(super) fn looks() -> Interval {
    let mut looks = tokio::time::interval_at(tokio::time::Instant::now() + LOOK_EVERY, LOOK_EVERY);
    looks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    looks
}

pub(super) async fn while_trading(member: MemberName, meter: LiveMeter, mut notes: Receiver<Note>) {
    let (mut looks, mut complaint, mut quiet_until) = (looks(), None, Instant::now());
    loop {
        tokio::select! {
            Some(note) = notes.recv() => match note {
                Note::Warning(text) => tracing::warn!("the meter of \"{member}\": {text}"),
                // Without a reading, the next look gives the cause.
                Note::Skipped(cause) if meter.reading().is_ok() && Instant::now() >= quiet_until => {
                    quiet_until = Instant::now() + QUIET_AFTER_SKIP;
                    tracing::warn!("the meter of \"{member}\": {cause}");
                }
                Note::Skipped(_) | Note::Reading { .. } => {}
            },
            _ = looks.tick() => {
                let now = meter.reading().err();
                match &now {
                    _ if now == complaint => {}
                    Some(cause) => tracing::warn!("not ordering for \"{member}\": {cause}"),
                    None => tracing::info!("ordering for \"{member}\": the meter gives readings"),
                }
                complaint = now;
            }
        }
    }
}
