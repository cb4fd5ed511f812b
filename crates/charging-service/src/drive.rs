//! Runs a vehicle until it is done.

use std::path::Path;
use std::time::Duration;

use dezent_charging::protocol::{Reason, Reservation};
use dezent_charging::roles::{Event, Outbox, Role, Vehicle};
use tokio::time::Instant;

use crate::broker::Arrival;
use crate::host::ticks;
use crate::{Broker, Result, ServiceError, now};

const TICK: Duration = Duration::from_millis(100);

/// Calls `tell` with each news of the stay. The errand must be done within `patience`; a stay that
/// is being followed outlasts any outage.
pub async fn drive(
    broker: &Broker,
    password_file: Option<&Path>,
    mut vehicle: Vehicle,
    patience: Duration,
    mut tell: impl FnMut(&Reservation),
) -> Result {
    let mut link = broker.link(&vehicle.party(), password_file)?;
    let (mut ticks, started, mut outage) = (ticks(TICK), Instant::now(), None);
    loop {
        let mut out = Outbox::default();
        tokio::select! {
            _ = ticks.tick() => vehicle.handle_tick(now(), &mut out),
            arrival = link.next() => {
                arrival.hand_to(&mut vehicle, now(), &mut out);
                match arrival {
                    Arrival::Lost { cause, is_refused: true } => return Err(ServiceError::Run(cause)),
                    Arrival::Lost { cause, .. } => outage = Some(cause),
                    Arrival::Linked(_) => outage = None,
                    Arrival::Message(..) => {}
                }
            }
        }
        for message in out.messages {
            // The vehicle repeats what is not answered.
            link.send(message);
        }
        for event in &out.events {
            if let Event::Told(reservation) = event {
                tell(reservation);
            }
        }
        match (vehicle.result(), vehicle.hold_up()) {
            (Some(Ok(())), _) => return Ok(()),
            (Some(Err(it)), _) if it.reason == Reason::Invalid => {
                return Err(ServiceError::setup(it));
            }
            (Some(Err(refusal)), _) => return Err(ServiceError::run(refusal)),
            (None, Some(cause)) if started.elapsed() >= patience => {
                return Err(ServiceError::Run(outage.unwrap_or(cause)));
            }
            (None, _) => {}
        }
    }
}
