//! A scenario in coarser steps, for studies over many days.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use dezent_market::{NetPower, PeriodLength};
use jiff::Timestamp;

use crate::time::tick;
use crate::{Profiles, Scenario};

#[derive(Debug)]
struct Held {
    profiles: Arc<dyn Profiles>,
    step: PeriodLength,
}

impl Scenario {
    /// Each member keeps the power with which a `step` begins. Energy is then no longer exact.
    #[must_use]
    pub fn held_for(self, step: PeriodLength) -> Self {
        Self { profiles: Arc::new(Held { profiles: self.profiles, step }), ..self }
    }
}

impl Profiles for Held {
    fn fill(&self, time: Timestamp, first: usize, powers: &mut [NetPower]) {
        let step_ms = self.step.millis().into();
        let start = Timestamp::from_millisecond(tick(time, step_ms) * step_ms).unwrap_or(time);
        self.profiles.fill(start, first, powers);
    }

    fn step(&self) -> Duration {
        self.step.duration()
    }

    fn default_range(&self) -> Range<Timestamp> {
        self.profiles.default_range()
    }

    fn default_start(&self) -> Option<Timestamp> {
        self.profiles.default_start()
    }

    fn span(&self) -> Option<Range<Timestamp>> {
        self.profiles.span()
    }
}
