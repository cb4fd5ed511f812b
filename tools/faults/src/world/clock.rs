//! One machine's two clocks.

use std::time::Duration;

use dezent_group::Now;
use jiff::SignedDuration;

use crate::fault::ClockFault;
use crate::trace::true_time;

#[derive(Debug, Default)]
pub(super) struct Clock {
    /// With the time when it began. When it ends, the wall clock is set right.
    pub(super) fault: Option<(Duration, ClockFault)>,
    /// How long the machine has been suspended, which its steady clock does not count.
    pub(super) slept: Duration,
}

impl Clock {
    pub(super) fn read(&self, time: Duration) -> Now {
        let wall = match self.fault {
            None => true_time(time),
            Some((since, ClockFault::Stand)) => true_time(since),
            Some((_, ClockFault::Jump(by))) => true_time(time) + by,
            Some((since, ClockFault::Drift { per_mille })) => {
                let drifting = SignedDuration::from_micros((time - since).as_micros() as i64);
                true_time(time) + drifting * per_mille / 1_000
            }
        };
        Now { wall, steady: time - self.slept }
    }
}
