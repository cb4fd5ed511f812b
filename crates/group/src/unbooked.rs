//! What the substation's meter shows beyond the orders.

use std::collections::VecDeque;
use std::time::Duration;

use dezent_market::{NetPower, Unbooked, Watts};
use dezent_winzent::Window;
use jiff::{SignedDuration, Timestamp};

use crate::Now;

/// A meter's delay and a device's reaction together. A reading may show the flow of any period
/// that was delivered within this time.
const LAG: SignedDuration = SignedDuration::from_secs(10);
/// An older reading says little about now.
const MAX_READING_AGE: Duration = Duration::from_secs(60);

#[derive(Debug, Default)]
pub(crate) struct Remainder {
    /// What the meter would have shown in the latest periods if all power were in the book.
    booked: VecDeque<(Window, NetPower)>,
    latest: Option<NetPower>,
    /// On the steady clock.
    fresh_until: Option<Duration>,
}

impl Remainder {
    pub(crate) fn note_period(&mut self, time: Window, booked: NetPower) {
        // A period is answered before it begins, so the one before it is still to be measured.
        let oldest = before(time.from(), LAG + time.until().duration_since(time.from()));
        self.booked.retain(|(earlier, _)| (oldest..=time.from()).contains(&earlier.until()));
        self.booked.push_back((time, booked));
    }

    /// None says that the meter has failed.
    pub(crate) fn note_reading(&mut self, now: Now, reading: Option<NetPower>) {
        let Some(reading) = reading else {
            self.fresh_until = None;
            return;
        };
        let oldest = before(now.wall, LAG);
        let seen =
            self.booked.iter().filter(|(it, _)| it.from() <= now.wall && it.until() > oldest);
        let remainders = seen.map(|(_, booked)| reading.0.saturating_sub(booked.0));
        let (Some(least), Some(most), Some(newest)) =
            (remainders.clone().min(), remainders.clone().max(), remainders.clone().next_back())
        else {
            return;
        };
        // The estimate moves only as far as none of those periods explains the reading. Otherwise
        // a fill that the meter sees late would pass for a change of the remainder, which would
        // change the next fills, and so on for ever.
        let estimate = self.fresh(now).map_or(newest, |earlier| earlier.0.clamp(least, most));
        self.latest = Some(NetPower(estimate));
        self.fresh_until = Some(now.steady + MAX_READING_AGE);
    }

    pub(crate) fn fresh(&self, now: Now) -> Option<NetPower> {
        self.latest.filter(|_| self.fresh_until.is_some_and(|until| now.steady < until))
    }

    /// Without a reading or a margin, the last remainder may be there still, or not.
    pub(crate) fn unbooked(&self, now: Now, margin: Option<Watts>) -> Unbooked {
        match (self.fresh(now), margin) {
            (Some(remainder), _) => Unbooked::metered(remainder),
            (None, Some(margin)) => Unbooked::margin(margin, margin),
            (None, None) => {
                let last = self.latest.map_or(0, |last| last.0);
                Unbooked { least: NetPower(last.min(0)), most: NetPower(last.max(0)) }
            }
        }
    }
}

fn before(time: Timestamp, span: SignedDuration) -> Timestamp {
    time.checked_sub(span).unwrap_or(Timestamp::MIN)
}
