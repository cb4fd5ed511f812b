//! The seven agents, as state machines. Time is an argument, in Unix milliseconds, and what they
//! want done goes into an [`Outbox`].

mod imbalance;
mod known_station;
mod leeway;
mod mechanism;
mod outbox;
mod payments;
mod prosumer;
mod recommender;
mod registry;
mod requests;
mod station;
mod vehicle;

pub use imbalance::ImbalanceAgent;
pub use leeway::Leeway;
pub use mechanism::Mechanism;
pub use outbox::{Event, Message, Outbox};
pub use payments::{Payment, Payments};
pub use prosumer::{Flow, ProsumerAgent};
pub use recommender::Recommender;
pub use station::{Load, Receipt, Station, StationMemory, StationSettings, Traded};
pub use vehicle::{Errand, Vehicle};

use crate::protocol::{Envelope, Party, Topic};
use crate::{Imbalance, SlotTariff};

/// How often agents repeat what they have said, whether or not it has changed.
const REFRESH_MS: i64 = 60_000;

pub trait Role {
    fn party(&self) -> Party;

    /// The link to the broker is up, with all of the party's subscriptions.
    fn handle_connected(&mut self, now: i64, out: &mut Outbox);

    fn handle_disconnected(&mut self, _now: i64, _out: &mut Outbox) {}

    fn handle_message(&mut self, now: i64, topic: &Topic, envelope: &Envelope, out: &mut Outbox);

    /// To be called several times a second.
    fn handle_tick(&mut self, now: i64, out: &mut Outbox);
}

/// The imbalance in a message, if it is a sound one.
fn read_imbalance(got: &Envelope) -> Option<Imbalance> {
    got.answer::<Imbalance>().ok().filter(|imbalance| imbalance.check().is_ok())
}

/// The tariff that comes with an imbalance or with prices, if there is a sound one.
fn read_tariff(got: &Envelope) -> Option<SlotTariff> {
    #[derive(serde::Deserialize)]
    struct Body {
        tariff: SlotTariff,
    }
    got.body::<Body>().ok().map(|body| body.tariff).filter(|tariff| tariff.check().is_ok())
}

/// When something was last done. A clock that has jumped, either way, makes it due.
#[derive(Debug, Clone, Copy, Default)]
struct Last(Option<i64>);

impl Last {
    fn at(now: i64) -> Self {
        Self(Some(now))
    }

    fn is_older(self, now: i64, millis: i64) -> bool {
        self.0.is_none_or(|last| (now - last).abs() >= millis)
    }

    /// If it is older, it becomes `now`.
    fn take_turn(&mut self, now: i64, millis: i64) -> bool {
        let is_due = self.is_older(now, millis);
        if is_due {
            *self = Self::at(now);
        }
        is_due
    }
}
