//! An axis: a range, and a few round values in it.

use std::ops::Range;

use jiff::tz::TimeZone;
use jiff::{Span, Timestamp, ToSpan, civil};

use crate::text::{grouped, instant};

/// More labels than this collide on a phone.
const MOST_TICKS: usize = 6;

#[derive(Debug, Clone)]
pub struct Axis {
    pub(crate) title: String,
    pub(crate) range: Range<f64>,
    pub ticks: Vec<(f64, String)>,
}

impl Axis {
    /// From one round number to another, around `values`.
    pub(crate) fn around(title: &str, values: impl IntoIterator<Item = f64>) -> Self {
        let (low, high) = values
            .into_iter()
            .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        let (low, high) =
            if low < high { (low, high) } else { (high.max(0.0), high.max(0.0) + 1.0) };
        let step = round_step(high - low);
        let range = (low / step).floor() * step..(high / step).ceil() * step;
        Self::stepped(title, range, step)
    }

    /// Exactly `range`, with round numbers within it.
    pub fn over(title: &str, range: Range<f64>) -> Self {
        let step = round_step(range.end - range.start).max(1.0);
        Self::stepped(title, range, step)
    }

    fn stepped(title: &str, range: Range<f64>, step: f64) -> Self {
        let decimals = (0..9).find(|&it| step * 10_f64.powi(it) > 0.99).unwrap_or(9) as usize;
        let (first, last) = ((range.start / step - 1e-9).ceil(), (range.end / step + 1e-9).floor());
        let values = (first as i64..=last as i64).map(|number| number as f64 * step);
        let ticks = values.map(|value| (value, grouped(value, decimals))).collect();
        Self { title: title.to_owned(), range, ticks }
    }

    /// Unix milliseconds, marked at round times on the clocks of `zone`.
    pub fn time(millis: &Range<i64>, zone: &TimeZone) -> Self {
        let first = zone.to_datetime(instant(millis.start));
        let (day, year) = (first.start_of_day(), first.first_of_year().start_of_day());
        let minute = day.saturating_add(first.hour().hours().minutes(first.minute()));
        let seconds = [1, 5, 15, 30].map(|it| (minute, it.seconds(), "%H:%M:%S"));
        let minutes = [1, 5, 15, 30, 60, 180, 360, 720].map(|it| (day, it.minutes(), "%H:%M"));
        let days = [1, 2, 3, 7, 14].map(|it| (day, it.days(), "%-d %b"));
        let months = [1, 2, 3, 6].map(|it| (year, it.months(), "%b %Y"));
        let years = [1, 2, 5, 20, 100, 500].map(|it| (year, it.years(), "%Y"));
        let mut choices = seconds.into_iter().chain(minutes).chain(days).chain(months).chain(years);
        let ticks = choices.find_map(|(origin, step, format)| {
            let times = round_times(origin, step, millis, zone);
            let label = |time| {
                let clock = zone.to_datetime(time);
                let is_new_day = format == "%H:%M" && clock.time() == civil::Time::midnight();
                clock.strftime(if is_new_day { "%-d %b" } else { format }).to_string()
            };
            let ticks = times.iter().map(|&time| (time.as_millisecond() as f64, label(time)));
            (times.len() < MOST_TICKS).then(|| ticks.collect())
        });
        let range = millis.start as f64..millis.end as f64;
        Self { title: String::new(), range, ticks: ticks.unwrap_or_default() }
    }

    /// Where `value` lies, from 0 to 1.
    pub(crate) fn share(&self, value: f64) -> f64 {
        (value - self.range.start) / (self.range.end - self.range.start)
    }
}

/// The first few multiples of `step` after `origin` that lie in `millis` or at its end.
fn round_times(
    origin: civil::DateTime,
    step: Span,
    millis: &Range<i64>,
    zone: &TimeZone,
) -> Vec<Timestamp> {
    let times = origin.series(step).filter_map(|clock| zone.to_timestamp(clock).ok());
    let from_start = times.skip_while(|time| time.as_millisecond() < millis.start);
    from_start.take_while(|time| time.as_millisecond() <= millis.end).take(MOST_TICKS).collect()
}

/// 1, 2 or 5 times a power of ten.
fn round_step(extent: f64) -> f64 {
    let least = extent / (MOST_TICKS - 1) as f64;
    let steps = (-9..18).flat_map(|power| [1.0, 2.0, 5.0].map(|it| it * 10_f64.powi(power)));
    steps.into_iter().find(|&step| step >= least).unwrap_or(least)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(axis: &Axis) -> Vec<&str> {
        axis.ticks.iter().map(|(_, label)| label.as_str()).collect()
    }

    #[test]
    fn numbers_are_round_and_an_empty_range_is_widened() {
        assert_eq!(labels(&Axis::around("", [-0.3, 1.2])), ["−0.5", "0.0", "0.5", "1.0", "1.5"]);
        assert_eq!(Axis::around("", [0.0]).range, 0.0..1.0);
    }

    #[test]
    fn times_stay_round_across_a_clock_change() {
        let millis = |text: &str| text.parse::<Timestamp>().unwrap().as_millisecond();
        let day = millis("2016-10-30T00:00+02:00")..millis("2016-10-31T00:00+01:00");
        let axis = Axis::time(&day, &TimeZone::get("Europe/Berlin").unwrap());
        assert_eq!(labels(&axis), ["30 Oct", "06:00", "12:00", "18:00", "31 Oct"]);
    }
}
