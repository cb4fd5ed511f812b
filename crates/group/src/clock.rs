//! Noticing that the wall clock has jumped.

use std::time::Duration;

use jiff::{SignedDuration, Timestamp};

/// A larger jump pauses the group: it would otherwise bill for periods at the wrong time.
const LARGEST_JUMP: SignedDuration = SignedDuration::from_secs(10);
/// A parent's clock confirms ours when the two are this close.
const AGREEMENT: SignedDuration = SignedDuration::from_secs(1);

/// After a longer pause than this, a start takes the clock for wrong until it is confirmed.
pub(crate) const LONGEST_PAUSE_DAYS: i64 = 90;

/// Whether `time` is too long after `known` to be taken on trust.
pub fn is_far_ahead(time: Timestamp, known: Timestamp) -> bool {
    time.duration_since(known) > SignedDuration::from_hours(24 * LONGEST_PAUSE_DAYS)
}

/// One reading of both clocks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Now {
    pub wall: Timestamp,
    /// The time since some fixed moment, on a clock that never jumps.
    pub steady: Duration,
}

impl Now {
    fn offset(self) -> SignedDuration {
        let steady = SignedDuration::try_from(self.steady).unwrap_or(SignedDuration::MAX);
        self.wall.as_duration().saturating_sub(steady)
    }
}

/// A jump ahead that paused a group.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ClockJump {
    pub to: Timestamp,
    pub by: SignedDuration,
}

impl ClockJump {
    /// In whole milliseconds, as the journal keeps it. Rounding up keeps it a jump.
    pub(crate) fn new(to: Timestamp, by: SignedDuration) -> Self {
        let to = Timestamp::from_millisecond(to.as_millisecond()).unwrap_or(to);
        Self { to, by: SignedDuration::from_millis(by.as_millis() as i64 + 1) }
    }

    /// False if a clock that shows `wall` has been set back since.
    pub(crate) fn may_last_at(self, wall: Timestamp) -> bool {
        self.to.duration_since(wall) <= LARGEST_JUMP
    }
}

#[derive(Debug)]
pub(crate) struct ClockWatch {
    trusted_offset: SignedDuration,
    /// How far our clock was ahead of the parent's last message.
    skew: Option<SignedDuration>,
}

impl ClockWatch {
    /// Trusts the clock, unless it may still be off by a jump that an earlier process saw.
    pub(crate) fn new(now: Now, earlier: Option<ClockJump>) -> Self {
        let lasting = earlier.filter(|jump| jump.may_last_at(now.wall));
        let by = lasting.map_or(SignedDuration::ZERO, |jump| jump.by);
        Self { trusted_offset: now.offset().saturating_sub(by), skew: None }
    }

    /// The jump since the clock was last trusted, if it is too large. A jump back heals it.
    pub(crate) fn jump(&mut self, now: Now) -> Option<SignedDuration> {
        let jump = now.offset().saturating_sub(self.trusted_offset);
        if jump.abs() > LARGEST_JUMP {
            return Some(jump);
        }
        self.confirm(now);
        None
    }

    /// Whether the parent's clock confirms ours.
    pub(crate) fn agrees(&mut self, now: Now, parent_time: Timestamp) -> bool {
        let skew = now.wall.duration_since(parent_time);
        self.skew = Some(skew);
        skew.abs() <= AGREEMENT
    }

    pub(crate) fn confirm(&mut self, now: Now) {
        self.trusted_offset = now.offset();
    }

    pub(crate) fn skew(&self) -> Option<SignedDuration> {
        self.skew
    }
}
