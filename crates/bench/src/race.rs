//! Timing several pieces of work against each other.

use std::time::{Duration, Instant};

/// Runs the runners in turns for about `length`, and returns the median seconds of each. Taking
/// turns lets a busy moment of the machine hit all of them alike.
pub(crate) fn race<const N: usize>(
    length: Duration,
    mut runners: [&mut dyn FnMut() -> Duration; N],
) -> [f64; N] {
    // Not counted: it warms buffers and caches.
    for runner in &mut runners {
        runner();
    }
    let (started, mut laps) = (Instant::now(), [const { Vec::new() }; N]);
    loop {
        for (runner, laps) in runners.iter_mut().zip(&mut laps) {
            laps.push(runner().as_secs_f64());
        }
        if started.elapsed() >= length {
            return laps.map(median);
        }
    }
}

pub(crate) fn time(work: impl FnOnce()) -> Duration {
    let started = Instant::now();
    work();
    started.elapsed()
}

/// The upper of two middles, and NaN for no value.
pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}
