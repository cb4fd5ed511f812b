//! Doubts about a meter that are worth one warning, and do not stop trading.

use jiff::{SignedDuration, Timestamp};

use super::sample::{Counters, Sample};

/// Many meters give local time without saying where they are.
const CLOCK_TOLERANCE: SignedDuration = SignedDuration::from_hours(24);

#[derive(Debug, Default)]
pub(crate) struct Checks {
    has_doubted_clock: bool,
    has_doubted_sign: bool,
    stretch: Option<Stretch>,
}

/// The time since the counters last moved.
#[derive(Debug, Clone, Copy)]
struct Stretch {
    counters: Counters,
    least_watts: f64,
    most_watts: f64,
}

impl Checks {
    pub(crate) fn warnings(&mut self, sample: &Sample, clock: Timestamp) -> Vec<String> {
        [self.clock(sample, clock), self.sign(sample)].into_iter().flatten().collect()
    }

    fn clock(&mut self, sample: &Sample, clock: Timestamp) -> Option<String> {
        let time = sample.time.filter(|time| time.duration_since(clock).abs() > CLOCK_TOLERANCE)?;
        let day = time.strftime("%Y-%m-%d");
        first_time(&mut self.has_doubted_clock)
            .then(|| format!("the meter's clock says {day}; its power is used as it arrives"))
    }

    fn sign(&mut self, sample: &Sample) -> Option<String> {
        let (counters, watts) = (sample.counters?, sample.watts);
        let fresh = Stretch { counters, least_watts: watts, most_watts: watts };
        let stretch = self.stretch.get_or_insert(fresh);
        stretch.least_watts = stretch.least_watts.min(watts);
        stretch.most_watts = stretch.most_watts.max(watts);
        if stretch.counters == counters {
            return None;
        }
        let Stretch { counters: before, least_watts, most_watts } = self.stretch.replace(fresh)?;
        let (imported, exported) =
            (counters.import - before.import, counters.export - before.export);
        let (sign, counter) = match (imported, exported) {
            (0.0, rise) if rise > 0.0 && least_watts > 0.0 => ("positive", "export"),
            (rise, 0.0) if rise > 0.0 && most_watts < 0.0 => ("negative", "import"),
            _ => return None,
        };
        first_time(&mut self.has_doubted_sign).then(|| {
            format!(
                "the power is {sign} while only the {counter} counter rises, so its sign seems \
                 wrong; --invert turns it round"
            )
        })
    }
}

fn first_time(has_happened: &mut bool) -> bool {
    !std::mem::replace(has_happened, true)
}
