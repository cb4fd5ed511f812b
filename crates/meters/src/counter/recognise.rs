//! Tells a counter's readings from the energy of intervals.

use dezent_tables::dated::When;
use dezent_tables::{Error, GIVEN, Notes, quoted};

use super::{KWH, Level, percentile};
use crate::meaning::Channel;
use crate::profile::CSV_HEADER;
use crate::sheet::Samples;
use crate::{Options, Values};

/// Interval values do not rise this often without ever easing off.
const LONG_RISE: usize = 12;
/// In a file that is too short for that, so many rises leave a doubt.
const SHORT_RISE: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Is(Values, &'static str),
    /// Too short or too flat to show anything.
    Blank,
    /// The same value throughout, and a high one.
    Still,
    Unclear,
}

pub fn recognise(
    channels: &[Channel],
    samples: &[Samples],
    options: &Options,
    notes: &mut Notes,
) -> Result<Vec<Values>, Error> {
    if options.values == Some(Values::Counter) && channels.iter().any(|c| c.unit.is_power()) {
        return Err(Error::new("a counter counts energy, not power").ask("unit", "Wh|kWh|MWh"));
    }
    let verdicts: Vec<Verdict> = (channels.iter().zip(samples))
        .map(|(channel, samples)| match options.values {
            Some(given) => Verdict::Is(given, GIVEN),
            None => judge(channel, samples),
        })
        .collect();
    // The export counter of a house without a roof stands still beside one that runs.
    let beside =
        |kind| verdicts.iter().any(|v| matches!(v, Verdict::Is(values, _) if *values == kind));
    let runs_beside_still =
        verdicts.contains(&Verdict::Still) && verdicts.contains(&Verdict::Unclear);
    let beside_counter =
        (beside(Values::Counter) || runs_beside_still) && !beside(Values::Interval);
    let decide = |(channel, verdict): (&Channel, &Verdict)| {
        let name = quoted(&channel.series.name);
        let (values, source) = match *verdict {
            Verdict::Is(values, source) => (values, source),
            _ if beside_counter => (Values::Counter, "the other series"),
            Verdict::Blank => (Values::Interval, "no sign of a counter"),
            Verdict::Still | Verdict::Unclear => {
                let cause = format!("{name} may be a running counter or each interval's energy");
                notes.ask(Error::new(cause).ask("values", "interval|counter"));
                (Values::Counter, GIVEN)
            }
        };
        notes.found("values", values, source);
        values
    };
    Ok(channels.iter().zip(&verdicts).map(decide).collect())
}

fn judge(channel: &Channel, samples: &Samples) -> Verdict {
    let rows_are_ranges =
        samples.times.first().is_some_and(|it| matches!(it.when(), When::Between(..)));
    if channel.unit.is_power() {
        return Verdict::Is(Values::Interval, "a unit of power");
    }
    if rows_are_ranges && CSV_HEADER.split(',').any(|name| name == channel.series.name) {
        return Verdict::Is(Values::Interval, "dezent's own format");
    }
    let trend = Trend::of(samples);
    if channel.series.label.counter {
        let behaves = trend.mostly_rises() || trend.stands_high();
        return if behaves { Verdict::Is(Values::Counter, "its name") } else { Verdict::Unclear };
    }
    if !trend.mostly_rises() || !trend.seldom_resets() {
        // A counter may jitter, or run backwards under a roof.
        let barely_moves = trend.rises > 0 && trend.stands_high();
        let interval = Verdict::Is(Values::Interval, "values rise and fall");
        return if barely_moves { Verdict::Unclear } else { interval };
    }
    match trend {
        Trend { rises: 1.., .. } if trend.stands_high() && rows_are_ranges => Verdict::Unclear,
        Trend { rises: 1.., .. } if trend.stands_high() => {
            Verdict::Is(Values::Counter, "values only rise")
        }
        Trend { rises: LONG_RISE.., .. } => Verdict::Unclear,
        _ if trend.creeps() => Verdict::Unclear,
        _ if rows_are_ranges => Verdict::Blank,
        Trend { level, last, .. } if level >= 100 * KWH && last * 1000 <= level => {
            Verdict::Is(Values::Counter, "a high value and then a fresh start")
        }
        Trend { rises: 0, level, .. } if level >= 100 * KWH => Verdict::Still,
        Trend { rises: SHORT_RISE.., resets: 0, .. } => Verdict::Unclear,
        Trend { rises: 0, resets: 0, level, .. } if is_beyond_a_house(level, samples) => {
            Verdict::Still
        }
        _ => Verdict::Blank,
    }
}

/// Whether each row's `energy` would take more power than a house is connected with.
fn is_beyond_a_house(energy: Level, samples: &Samples) -> bool {
    const HOUSE_KW: Level = 30;
    let [first, second, ..] = samples.times else { return false };
    let step = second.on_clock().duration_since(first.on_clock());
    energy * 3600 > HOUSE_KW * KWH * Level::from(step.as_secs().abs().max(900))
}

/// How the values of a series move. Zeros are left out: they are glitches in a counter.
#[derive(Debug, Clone, Copy)]
struct Trend {
    rises: usize,
    /// Falls to more than half.
    dips: usize,
    /// Falls to half or less.
    resets: usize,
    usual_rise: Level,
    /// The first value.
    level: Level,
    last: Level,
}

impl Trend {
    fn mostly_rises(self) -> bool {
        self.dips * 10 <= self.rises
    }

    fn seldom_resets(self) -> bool {
        self.resets <= 1 || self.resets * 5 <= self.rises
    }

    /// Rises only, and by little beside its level.
    fn creeps(self) -> bool {
        let only_rises = self.rises >= 2 && self.dips + self.resets == 0;
        only_rises && self.level >= KWH && self.level >= self.usual_rise * 20
    }

    /// Far above both its own rises and a household's quarter hour.
    fn stands_high(self) -> bool {
        let times = if self.rises >= LONG_RISE && self.mostly_rises() { 50 } else { 200 };
        self.level >= 20 * KWH && self.level >= self.usual_rise * times
    }

    fn of(samples: &Samples) -> Self {
        let mut rows = Vec::with_capacity(samples.times.len());
        rows.extend(samples.iter().filter_map(|sample| {
            let time = sample.timed.fixed().unwrap_or(sample.timed.on_clock());
            Some((time, sample.value.filter(|value| *value != 0)?.abs()))
        }));
        rows.sort_unstable();
        // The two passes of a repeated hour would look like dips.
        let single = || rows.chunk_by(|a, b| a.0 == b.0).filter(|run| run[0] == run[run.len() - 1]);
        let values = || single().map(|run| Level::from(run[0].1));
        let pairs = || values().zip(values().skip(1));
        let rises = || pairs().filter(|(old, new)| new > old).map(|(old, new)| new - old);
        let resets = pairs().filter(|(old, new)| new * 2 <= *old).count();
        Self {
            rises: rises().count(),
            dips: pairs().filter(|(old, new)| new < old).count() - resets,
            resets,
            usual_rise: percentile(rises(), 50).unwrap_or(0),
            level: values().next().unwrap_or(0),
            last: values().next_back().unwrap_or(0),
        }
    }
}
