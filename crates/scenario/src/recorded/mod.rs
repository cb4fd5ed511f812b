//! Power from recorded series, as in SimBench and in meter exports. Members share the series, so
//! memory grows with the files and not with members times steps.

mod move_year;
mod timeline;

use std::ops::Range;
use std::time::Duration;

use dezent_market::NetPower;
use jiff::Timestamp;
use jiff::tz::TimeZone;

pub(crate) use self::timeline::{Slot, Timeline};
use crate::Profiles;
use crate::document::Year;
use crate::error::{Result, refuse};
use crate::noise::Noise;
use crate::time::{format_range, midsummer};

/// How many series [`Recorded::fill`] remembers the current row of. SimBench has three.
const REMEMBERED_ROWS: usize = 4;

/// One file's values: a row for each interval, and a column for each profile.
#[derive(Debug)]
pub(crate) struct Series {
    label: String,
    timeline: Timeline,
    values: Vec<f64>,
    /// The least and the most of each column, with zero for its gaps.
    extremes: Vec<[f64; 2]>,
}

impl Series {
    pub fn new(label: String, timeline: Timeline, columns: usize, values: Vec<f64>) -> Self {
        let extremes = |column| {
            let values = values.iter().skip(column).step_by(columns);
            values.fold([0.0; 2], |[least, most], value: &f64| [value.min(least), value.max(most)])
        };
        Self { label, timeline, extremes: (0..columns).map(extremes).collect(), values }
    }

    pub fn move_to(&mut self, year: Year, zone: &TimeZone) -> Result<()> {
        let moved = move_year::moved(&self.timeline, year.0, zone);
        self.timeline = moved.map_err(|error| error.at(&self.label))?;
        Ok(())
    }

    pub fn describe(&self, zone: &TimeZone) -> String {
        format_range(&self.timeline.span(), zone)
    }
}

/// A member's net watts: a constant, plus weighted columns.
#[derive(Debug, Clone, Default)]
pub(crate) struct Mix {
    pub constant: f64,
    pub terms: Vec<Term>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Term {
    pub series: usize,
    pub column: usize,
    pub weight: f64,
}

impl Mix {
    /// The power at one instant, not rounded.
    pub fn at(&self, series: &[Series], time: Timestamp) -> f64 {
        self.terms.iter().fold(self.constant, |sum, term| {
            let Series { timeline, values, extremes, .. } = &series[term.series];
            let factor =
                timeline.row_at(time).map(|row| values[row * extremes.len() + term.column]);
            sum + term.weight * factor.unwrap_or(0.0)
        })
    }

    /// A bound on the power in either direction.
    pub fn peak_watts(&self, series: &[Series]) -> f64 {
        let (mut least, mut most) = (self.constant, self.constant);
        for term in &self.terms {
            let [a, b] = series[term.series].extremes[term.column].map(|it| it * term.weight);
            least += a.min(b);
            most += a.max(b);
        }
        most.max(-least)
    }

    /// Where the member's rounding starts. Equal mixes round alike, and others independently.
    fn rounding_phase(&self) -> u32 {
        let weights = self.terms.iter().map(|term| term.weight.to_bits().cast_signed());
        (weights.fold(Noise::named("rounding"), Noise::at).unit() * f64::from(u32::MAX)) as u32
    }
}

/// The time that all series cover. Warns of the data that this leaves out, and of gaps in it.
pub(crate) fn common_span(
    series: &[Series],
    zone: &TimeZone,
    warnings: &mut Vec<String>,
) -> Result<Option<Range<Timestamp>>> {
    let latest = series.iter().max_by_key(|series| series.timeline.span().start);
    let earliest = series.iter().min_by_key(|series| series.timeline.span().end);
    let (Some(latest), Some(earliest)) = (latest, earliest) else { return Ok(None) };
    let span = latest.timeline.span().start..earliest.timeline.span().end;
    if span.is_empty() {
        let [first, second] =
            [earliest, latest].map(|it| format!("{} covers {}", it.label, it.describe(zone)));
        refuse!(
            "the files do not overlap: {first}, and {second}. The key `year` moves files from \
             different years into one; they must still share a part of the year"
        );
    }
    if series.iter().any(|series| series.timeline.span() != span) {
        let (range, first, last) = (format_range(&span, zone), &latest.label, &earliest.label);
        let limits = if first == last {
            format!("{first} is the shortest")
        } else {
            format!("{first} starts last, and {last} ends first")
        };
        warnings.push(format!("the scenario covers only what all files do, {range}: {limits}"));
    }
    for Series { label, timeline, .. } in series {
        warnings.extend(timeline.describe_gaps(&span, zone).map(|gaps| format!("{label}: {gaps}")));
    }
    Ok(Some(span))
}

#[derive(Debug)]
pub(crate) struct Recorded {
    series: Vec<Series>,
    members: Vec<(Mix, u32)>,
    span: Option<Range<Timestamp>>,
    zone: TimeZone,
}

impl Recorded {
    pub fn new(
        series: Vec<Series>,
        mixes: Vec<Mix>,
        span: Option<Range<Timestamp>>,
        zone: &TimeZone,
    ) -> Self {
        let phases: Vec<_> = mixes.iter().map(Mix::rounding_phase).collect();
        Self { series, members: mixes.into_iter().zip(phases).collect(), span, zone: zone.clone() }
    }
}

/// Rounds 1.2 W up in one of five intervals, evenly spread, so that energy totals are unbiased.
/// The threshold stays a hair from 0 and 1, so whole watts with a float's error stay whole.
#[inline]
fn round_evenly(watts: f64, turn: u32) -> NetPower {
    const GOLDEN_RATIO: u32 = 0x9e37_79b9;
    let threshold = f64::from(turn.wrapping_mul(GOLDEN_RATIO)) / 4_294_967_296.0;
    NetPower((watts + threshold.clamp(1e-5, 1.0 - 1e-5).copysign(watts)) as i64)
}

impl Profiles for Recorded {
    fn fill(&self, time: Timestamp, first: usize, powers: &mut [NetPower]) {
        let mut rows = [(usize::MAX, None); REMEMBERED_ROWS];
        let members = &self.members[first..][..powers.len()];
        for (power, (mix, phase)) in powers.iter_mut().zip(members) {
            let (mut watts, mut latest_row) = (mix.constant, 0);
            for term in &mix.terms {
                let series = &self.series[term.series];
                let remembered = &mut rows[term.series % REMEMBERED_ROWS];
                if remembered.0 != term.series {
                    *remembered = (term.series, series.timeline.row_at(time));
                }
                let Some(row) = remembered.1 else { continue };
                watts += term.weight * series.values[row * series.extremes.len() + term.column];
                latest_row = latest_row.max(row);
            }
            *power = round_evenly(watts, phase.wrapping_add(latest_row as u32));
        }
    }

    fn next_change(&self, time: Timestamp) -> Timestamp {
        let changes = self.series.iter().filter_map(|series| series.timeline.next_change(time));
        changes.min().unwrap_or(Timestamp::MAX)
    }

    fn step(&self) -> Duration {
        let steps = self.series.iter().map(|series| series.timeline.step());
        steps.min().unwrap_or(Duration::from_mins(15))
    }

    fn span(&self) -> Option<Range<Timestamp>> {
        self.span.clone()
    }

    fn default_range(&self) -> Range<Timestamp> {
        self.span().unwrap_or_else(|| midsummer(0, &self.zone)..midsummer(24, &self.zone))
    }

    fn default_start(&self) -> Option<Timestamp> {
        self.span.is_none().then(|| midsummer(12, &self.zone))
    }
}
