//! What the substation's meter shows beyond the orders.
//!
//! The fills depend on this estimate, and the readings on the fills. A fill that the meter has not
//! seen yet must therefore never pass for a load that has gone, or it would make room for the next.

use std::collections::VecDeque;
use std::time::Duration;

use dezent_market::{NetPower, Unbooked, Watts};
use dezent_winzent::Window;
use jiff::{SignedDuration, Timestamp};

use crate::Now;

/// A meter's delay and a device's reaction together. A reading takes room away if no period of
/// this time explains it.
const USUAL_LAG: SignedDuration = SignedDuration::from_secs(10);
/// A reading gives room only if no period of this time explains it.
const LONGEST_LAG: SignedDuration = SignedDuration::from_secs(60);
/// An older reading says little about now.
const MAX_READING_AGE: Duration = Duration::from_secs(60);
/// A working meter shows a change of this many watts, or of this part of its reading if that is more.
const RESOLUTION_W: u64 = 2_000;
const RESOLUTION_PARTS: u64 = 50;

#[derive(Debug, Default)]
pub(crate) struct Remainder {
    /// What the meter would have shown in the latest periods if all power were in the book.
    booked: VecDeque<(Window, NetPower)>,
    latest: Option<Unbooked>,
    /// On the steady clock.
    fresh_until: Option<Duration>,
    shown: Option<Shown>,
}

/// The value that the meter has shown since it last changed.
#[derive(Debug, Clone, Copy)]
struct Shown {
    reading: NetPower,
    /// What that left unexplained when it was new.
    remainder: NetPower,
    has_missed_a_change: bool,
}

impl Remainder {
    pub(crate) fn note_period(&mut self, time: Window, booked: NetPower) {
        // A period is answered before it begins, so the one before it is still to be measured.
        let oldest = before(time.from(), LONGEST_LAG + time.until().duration_since(time.from()));
        self.booked.retain(|(earlier, _)| (oldest..=time.from()).contains(&earlier.until()));
        self.booked.push_back((time, booked));
    }

    /// None says that the meter has failed.
    pub(crate) fn note_reading(&mut self, now: Now, reading: Option<NetPower>) {
        let Some(reading) = reading else {
            self.fresh_until = None;
            return;
        };
        let (Some(usual), Some(widest)) = (
            self.explanations(now, USUAL_LAG, reading),
            self.explanations(now, LONGEST_LAG, reading),
        ) else {
            return;
        };
        if self.has_missed_a_change(reading, usual.expected) {
            return;
        }
        let earlier = self.fresh(now).unwrap_or(widest);
        let least = earlier.least.clamp(widest.least, usual.most);
        let most = earlier.most.clamp(usual.least, widest.most);
        let expected = earlier.expected.clamp(usual.least, usual.most).max(least).min(most);
        self.latest = Some(Unbooked { least, expected, most });
        self.fresh_until = Some(now.steady + MAX_READING_AGE);
    }

    pub(crate) fn fresh(&self, now: Now) -> Option<Unbooked> {
        self.latest.filter(|_| self.fresh_until.is_some_and(|until| now.steady < until))
    }

    /// Whether the meter has failed by repeating a value that the orders have left behind.
    pub(crate) fn is_frozen(&self, now: Now) -> bool {
        self.shown.is_some_and(|shown| shown.has_missed_a_change)
            && self.fresh_until.is_some_and(|until| now.steady >= until)
    }

    /// Without a reading or a margin, the last remainder may be there still, or not.
    pub(crate) fn unbooked(&self, now: Now, margin: Option<Watts>) -> Unbooked {
        match (self.fresh(now), margin) {
            (Some(remainder), None) => remainder,
            // A meter with the wrong sign would otherwise turn each fill into room for two.
            (Some(Unbooked { least, expected, most }), Some(margin)) => {
                let margin = Unbooked::margin(margin, margin);
                Unbooked { least: least.min(margin.most), expected, most: most.max(margin.least) }
            }
            (None, Some(margin)) => Unbooked::margin(margin, margin),
            (None, None) => {
                let (last, none) = (self.latest.unwrap_or_default(), NetPower(0));
                Unbooked { least: last.least.min(none), expected: none, most: last.most.max(none) }
            }
        }
    }

    /// Once it has, that holds until the meter shows another value.
    fn has_missed_a_change(&mut self, reading: NetPower, remainder: NetPower) -> bool {
        self.shown.take_if(|shown| shown.reading != reading);
        let shown =
            self.shown.get_or_insert(Shown { reading, remainder, has_missed_a_change: false });
        let resolution = RESOLUTION_W.max(reading.0.unsigned_abs() / RESOLUTION_PARTS);
        shown.has_missed_a_change |= shown.remainder.0.abs_diff(remainder.0) > resolution;
        shown.has_missed_a_change
    }

    /// The remainders with which the periods within `lag` would give `reading`. The newest period's
    /// is the expected one.
    fn explanations(&self, now: Now, lag: SignedDuration, reading: NetPower) -> Option<Unbooked> {
        let oldest = before(now.wall, lag);
        let seen =
            self.booked.iter().filter(|(it, _)| it.from() <= now.wall && it.until() > oldest);
        let each = seen.map(|(_, booked)| NetPower(reading.0.saturating_sub(booked.0)));
        Some(Unbooked {
            least: each.clone().min()?,
            expected: each.clone().next_back()?,
            most: each.max()?,
        })
    }
}

fn before(time: Timestamp, span: SignedDuration) -> Timestamp {
    time.checked_sub(span).unwrap_or(Timestamp::MIN)
}
