//! The network operators' formats.

mod mscons;
mod record;
mod report;
mod sdat;

use dezent_meters::{Delivery, Direction, ExactKwh, Meter, Options, Quality};

#[track_caller]
fn delivery(file: impl AsRef<[u8]>) -> Delivery {
    dezent_meters::read_meters_in(file.as_ref(), &Options::default()).unwrap()
}

#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, cause: &str) {
    let outcome = dezent_meters::read_meters_in(file.as_ref(), &Options::default());
    let message = outcome.unwrap_err().to_string();
    assert!(message.contains(cause), "{cause:?} is not in: {message}");
}

#[track_caller]
fn assert_left_out(delivery: &Delivery, reason: &str) {
    let lines = &delivery.left_out;
    assert!(lines.iter().any(|line| line.contains(reason)), "{reason:?} is not in: {lines:?}");
}

/// Each value in kWh with its start in UTC, as in `10:15 0.5/0.25?`. The allocation follows the
/// slash; `~` marks a substitute and `?` a provisional value.
fn values(meter: &Meter, direction: Direction) -> Vec<String> {
    let shown = |(place, interval): (usize, &dezent_meters::Interval)| {
        let value = meter.profile.value(place, direction)?;
        let shared = value.shared.map(|shared| format!("/{}", ExactKwh(shared)));
        let mark = match value.quality {
            Quality::Measured => "",
            Quality::Substitute => "~",
            Quality::Provisional => "?",
        };
        let (start, energy) = (interval.start.strftime("%R"), ExactKwh(value.energy));
        Some(format!("{start} {energy}{}{mark}", shared.unwrap_or_default()))
    };
    meter.profile.intervals.iter().enumerate().filter_map(shown).collect()
}

/// The [`values`] of import, of a file's only meter.
#[track_caller]
fn imports(file: impl AsRef<[u8]>) -> Vec<String> {
    values(&delivery(file).pick(None).unwrap(), Direction::Import)
}
