//! The wallbox's clock, on which profiles begin and expire.
//!
//! A time in the past may come from a clock that is behind, or from a message that was queued while
//! the link was down. They differ in pace: a queue is sent faster than it was filled.

use std::time::{Duration, Instant};

use jiff::civil::DateTime;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};

/// Clocks that differ by less count as the same.
pub(crate) const TOLERANCE: SignedDuration = SignedDuration::from_secs(60);
/// Two times must be this far apart to show their pace, as most come in whole seconds.
pub(crate) const SHOWS_PACE: Duration = Duration::from_secs(4);
const JITTER: Duration = Duration::from_secs(2);
/// The year 3000.
const LATEST: Timestamp = Timestamp::constant(32_503_680_000, 0);

#[derive(Debug, Clone, Copy)]
pub struct Now {
    pub instant: Instant,
    pub clock: Timestamp,
}

#[derive(Debug, Default)]
pub(crate) struct WallboxClock {
    /// Of ours.
    ahead: SignedDuration,
    /// A time from the past: when it came, and how far ahead it would put the clock.
    doubt: Option<(Instant, SignedDuration)>,
}

impl WallboxClock {
    pub(crate) fn read(&self, now: Now) -> Timestamp {
        shifted(now.clock, self.ahead)
    }

    pub(crate) fn ahead(&self) -> SignedDuration {
        self.ahead
    }

    pub(crate) fn doubted_since(&self) -> Option<Instant> {
        self.doubt.map(|(since, _)| since)
    }

    /// Takes the time in a message, and says whether that tells of the present.
    pub(crate) fn observe(&mut self, time: Option<Timestamp>, now: Now) -> bool {
        let Some(seen) = time.map(|time| time.duration_since(now.clock)) else { return true };
        if seen.abs() <= TOLERANCE {
            self.ahead = SignedDuration::ZERO;
        } else if (seen - self.ahead).abs() > TOLERANCE {
            if seen < self.ahead && !self.keeps_pace(seen, now.instant) {
                return false;
            }
            self.ahead = seen;
        }
        self.doubt = None;
        true
    }

    fn keeps_pace(&mut self, seen: SignedDuration, now: Instant) -> bool {
        match self.doubt.map(|(since, first)| (now - since, (seen - first).unsigned_abs())) {
            Some((gap, drift)) if drift <= JITTER + gap / 10 => gap >= SHOWS_PACE,
            _ => {
                self.doubt = Some((now, seen));
                false
            }
        }
    }
}

/// Stays within the years that a wallbox can read.
pub(crate) fn shifted(time: Timestamp, by: SignedDuration) -> Timestamp {
    time.checked_add(by).unwrap_or(time).clamp(Timestamp::UNIX_EPOCH, LATEST)
}

/// A time without a zone is in UTC. A clock that was never set may show 1970.
pub(crate) fn parse(text: &str) -> Option<Timestamp> {
    let in_utc = || Offset::UTC.to_timestamp(text.parse::<DateTime>().ok()?).ok();
    text.parse().ok().or_else(in_utc).filter(|time| (Timestamp::UNIX_EPOCH..LATEST).contains(time))
}

/// In whole seconds, which all firmware reads.
pub(crate) fn format(time: Timestamp) -> String {
    format!("{time:.0}")
}
