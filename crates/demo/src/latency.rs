//! Percentiles of a run of any length, in bounded memory.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

/// How often each latency was seen, in tenths of a millisecond, or whole seconds above one.
#[derive(Debug, Default)]
pub struct Latency(BTreeMap<u64, u64>);

#[derive(Debug, PartialEq, serde::Serialize)]
pub struct Percentiles {
    p50: f64,
    p99: f64,
    max: f64,
}

impl Latency {
    pub(crate) fn record(&mut self, latency: Duration) {
        let tenths = (latency.as_micros() as u64).div_ceil(100);
        let bucket = if tenths > 10_000 { tenths.next_multiple_of(10_000) } else { tenths };
        *self.0.entry(bucket).or_default() += 1;
    }

    pub fn percentiles(&self) -> Percentiles {
        Percentiles { p50: self.millis_at(50), p99: self.millis_at(99), max: self.millis_at(100) }
    }

    fn millis_at(&self, percent: u64) -> f64 {
        let rank = (self.0.values().sum::<u64>() * percent).div_ceil(100);
        let mut seen = 0;
        let bucket = self.0.iter().find(|(_, count)| {
            seen += **count;
            seen >= rank
        });
        bucket.map_or(0.0, |(&tenths, _)| tenths as f64 / 10.0)
    }
}

impl fmt::Display for Percentiles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "p50 {:.1} ms, p99 {:.1} ms, max {:.1} ms", self.p50, self.p99, self.max)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_nearest_ranks() {
        let mut latency = Latency::default();
        (1..=200).for_each(|millis| latency.record(Duration::from_millis(millis)));
        assert_eq!(latency.percentiles(), Percentiles { p50: 100.0, p99: 198.0, max: 200.0 });
    }
}
