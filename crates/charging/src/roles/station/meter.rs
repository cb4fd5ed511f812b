//! A charger's own counters, which count for more than its set-points.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::Station;
use super::stay::Stay;
use crate::protocol::{Envelope, Id, MeterReading, Plug, StayState};
use crate::{NetEnergy, decimal, instant};

/// A car that has left this much untaken is full, or at fault.
const STALLED: NetEnergy = NetEnergy(200 * NetEnergy::WH.0);
/// How old a reading may be when it arrives.
const DELAY_MS: i64 = 60_000;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Metering {
    reading: MeterReading,
    read_at: Timestamp,
    /// By the set-points since that reading.
    #[serde(rename = "unconfirmed_kwh", with = "decimal")]
    unconfirmed: NetEnergy,
    /// By the set-points since the counters last moved.
    #[serde(skip)]
    untaken: NetEnergy,
}

impl Metering {
    pub(super) fn unconfirmed(&self) -> NetEnergy {
        self.unconfirmed
    }
}

impl Stay {
    /// Books what a set-point has let flow.
    pub(super) fn book(&mut self, time: i64, energy: NetEnergy) {
        match &mut self.metering {
            Some(metering) => metering.unconfirmed += energy,
            None => self.account.book(time, energy),
        }
    }

    /// Its set-point stays, but nothing is ordered for it.
    pub(super) fn is_stalled(&self) -> bool {
        self.metering.as_ref().is_some_and(|metering| metering.untaken >= STALLED)
    }

    /// The first reading is the baseline. After a counter's reset or glitch the set-points count.
    fn read_meter(&mut self, now: i64, reading: MeterReading, plug: &Plug) {
        let mut untaken = NetEnergy::ZERO;
        if let Some(last) = self.metering.take() {
            let millis = (now - last.read_at.as_millisecond()).max(0) + DELAY_MS;
            let is_possible = |energy, rating| {
                (NetEnergy::ZERO..=NetEnergy::at_most(rating, millis + millis / 4))
                    .contains(&energy)
            };
            let charged = reading.charged - last.reading.charged;
            let discharged = reading.discharged - last.reading.discharged;
            if is_possible(charged, plug.charge) && is_possible(discharged, plug.discharge) {
                self.account.book(now, charged);
                self.account.book(now, -discharged);
            } else {
                self.account.book(now, last.unconfirmed);
            }
            if reading == last.reading {
                untaken = last.untaken + last.unconfirmed.positive();
            }
        }
        let (read_at, unconfirmed) = (instant(now), NetEnergy::ZERO);
        self.metering = Some(Metering { reading, read_at, unconfirmed, untaken });
    }
}

impl Station {
    pub(super) fn handle_meter(&mut self, now: i64, plug: &Id, got: &Envelope) {
        let number = plug.as_str().parse().unwrap_or(0);
        let stay = self.memory.stays.iter_mut().find(|stay| {
            stay.plug == number && stay.state == StayState::Plugged && stay.window().contains(now)
        });
        if let (Some(stay), Some(plug), Ok(reading)) =
            (stay, self.settings.info.plug(number), got.body())
        {
            stay.read_meter(now, reading, plug);
        }
    }
}
