//! When a bridge asks for which window.

use std::time::Duration;

use dezent_market::PeriodLength;
use jiff::Timestamp;

use crate::Window;
use crate::window::first_open_period;

/// The time that a demand for a whole window usually has.
const CALM_MS: i64 = 3_000;
/// By then the neighbours have cleared the same period, and have a forecast too.
const LONGEST_WAIT_AFTER_GATE: Duration = Duration::from_secs(1);

#[derive(Debug, Default)]
pub(super) struct Schedule {
    /// The start of the last whole window that was asked for, in Unix milliseconds.
    asked_ms: Option<i64>,
    /// Periods to let pass before the next demand for the rest of a window.
    pause: u32,
    next_pause: u32,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Ask {
    pub(super) window: Window,
    pub(super) answer_until: Timestamp,
}

impl Schedule {
    pub(super) fn wait_after_gate(length: PeriodLength) -> Duration {
        (length.duration() / 2).min(LONGEST_WAIT_AFTER_GATE)
    }

    /// Windows are whole periods, and begin at multiples of their length, so that neighbours'
    /// windows coincide.
    pub(super) fn window_length(wanted: Duration, length: PeriodLength) -> Duration {
        let periods = wanted.as_millis().div_ceil(length.millis().into()).max(1);
        length.duration() * periods as u32
    }

    /// Something has changed that makes asking worth it again.
    pub(super) fn hurry(&mut self) {
        (self.pause, self.next_pause) = (0, 0);
    }

    /// Call it once a period. It asks for the rest of the present window if that `lacks` much,
    /// less and less often, and for the next window when that is near. A bridge that `is_growing`
    /// asks for a single period in place of the rest, because that puts the least at risk.
    pub(super) fn asks(
        &mut self,
        now: Timestamp,
        length: PeriodLength,
        window: Duration,
        is_growing: bool,
        lacks: impl Fn(Window) -> bool,
    ) -> [Option<Ask>; 2] {
        let (now_ms, period_ms) = (now.as_millisecond(), i64::from(length.millis()));
        let window_ms = window.as_millis() as i64;
        let earliest_ms = first_open_period(now, length).as_millisecond();
        let next_ms = round_up(earliest_ms, window_ms);
        let ask = |from_ms: i64, until_ms| {
            let time = |millis| Timestamp::from_millisecond(millis).ok();
            let answer_until = time(now_ms + (from_ms - period_ms - now_ms).min(CALM_MS) / 2)?;
            Some(Ask { window: Window::new(time(from_ms)?, time(until_ms)?).ok()?, answer_until })
        };

        self.pause = self.pause.saturating_sub(1);
        let rest = ask(earliest_ms, next_ms).filter(|ask| self.pause == 0 && lacks(ask.window));
        if rest.is_some() {
            self.next_pause =
                (self.next_pause * 2).clamp(2, (window_ms / period_ms / 4).max(2) as u32);
            self.pause = self.next_pause;
        }
        let is_near = next_ms == earliest_ms || next_ms - period_ms - now_ms <= CALM_MS;
        let is_due = is_near && self.asked_ms.replace(next_ms) != Some(next_ms);
        let single = ask(earliest_ms, earliest_ms + period_ms);
        let soon = if is_growing && !(is_due && next_ms == earliest_ms) { single } else { rest };
        [soon, ask(next_ms, next_ms + window_ms).filter(|_| is_due)]
    }
}

fn round_up(millis: i64, step: i64) -> i64 {
    -(-millis).div_euclid(step) * step
}
