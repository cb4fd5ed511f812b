//! The report's pictures.

use dezent_charging::instant;
use dezent_charging::plan::Scheduler;
use dezent_market::NetPower;
use dezent_report::svg::{Axis, BLUE, Chart, GREEN, GREY, Mark, ORANGE, Series};
use jiff::tz::TimeZone;

use crate::{Comparison, Run};

const SLOTS_A_DAY: usize = 96;
/// Enough for the page's width.
const MOST_POINTS: usize = 400;

impl Comparison {
    /// Each with its file's name, and a sentence about it.
    pub(crate) fn charts(
        &self,
        runs: &[Run],
        zone: &TimeZone,
    ) -> [(&'static str, &'static str, Chart); 3] {
        let how_long = "For how much of the time the cars draw at least so much.";
        let around_peak = "The shortage of scenario and cars together, around first slot's peak.";
        [
            ("mean-day", "The cars' power over a mean day.", self.mean_day(runs, zone)),
            ("duration", how_long, duration(runs)),
            ("peak", around_peak, self.peak(runs, zone)),
        ]
    }

    fn mean_day(&self, runs: &[Run], zone: &TimeZone) -> Chart {
        let clocks = self.slots.windows(self.base.len()).map(|window| {
            let clock = zone.to_datetime(instant(window.start));
            clock.hour() as usize * 4 + clock.minute() as usize / 15
        });
        let clocks: Vec<usize> = clocks.collect();
        let lines = runs.iter().map(|run| {
            let mut sums = [(0.0, 0.0); SLOTS_A_DAY];
            for (&clock, &power) in clocks.iter().zip(&run.powers) {
                sums[clock] = (sums[clock].0 + kw(power), sums[clock].1 + 1.0);
            }
            let means =
                sums.into_iter().enumerate().map(|(clock, (sum, days)): (_, (f64, f64))| {
                    ((clock as f64 + 0.5) / 4.0, sum / days.max(1.0))
                });
            series(run, means)
        });
        let mut hours = Axis::over("", 0.0..24.0);
        hours.ticks =
            [0, 6, 12, 18, 24].map(|hour| (f64::from(hour), format!("{hour:02}:00"))).into();
        let title = format!("Charging on a mean day, {} prices", runs[0].pricing);
        Chart::new(&title, hours, "kW", 0.0, lines.collect())
    }

    fn peak(&self, runs: &[Run], zone: &TimeZone) -> Chart {
        let Self { slots, base, .. } = self;
        let peak = (0..base.len()).max_by_key(|&it| base[it] + runs[0].powers[it]).unwrap_or(0);
        let range = peak.saturating_sub(SLOTS_A_DAY / 2)..(peak + SLOTS_A_DAY).min(base.len());
        let points = |cars: Option<&Run>| {
            let steps = range.clone().flat_map(|index| {
                let power = kw(base[index] + cars.map_or(NetPower(0), |run| run.powers[index]));
                [slots.window(index).start, slots.window(index).end]
                    .map(|time| (time as f64, power))
            });
            steps.collect::<Vec<_>>()
        };
        let mut lines = vec![Series::new("without cars", GREY, Mark::Dashed, points(None))];
        lines.extend(runs.iter().map(|run| series(run, points(Some(run)))));
        let time =
            Axis::time(&(slots.window(range.start).start..slots.window(range.end).start), zone);
        Chart::new(&format!("Around the peak, {} prices", runs[0].pricing), time, "kW", 0.0, lines)
    }
}

fn duration(runs: &[Run]) -> Chart {
    let lines = runs.iter().map(|run| {
        let mut powers = run.powers.clone();
        powers.sort_unstable_by(|a, b| b.cmp(a));
        let last = powers.len() - 1;
        let ranks = (0..=MOST_POINTS).map(|point| point * last / MOST_POINTS);
        series(run, ranks.map(|rank| (100.0 * rank as f64 / last.max(1) as f64, kw(powers[rank]))))
    });
    let title = format!("Charging by duration, {} prices", runs[0].pricing);
    Chart::new(&title, Axis::over("% of the time", 0.0..100.0), "kW", 0.0, lines.collect())
}

pub(crate) fn kw(power: NetPower) -> f64 {
    power.0 as f64 / 1e3
}

fn series(run: &Run, points: impl IntoIterator<Item = (f64, f64)>) -> Series {
    let colour = match run.scheduler {
        Scheduler::FirstSlot => ORANGE,
        Scheduler::LowestPrices => BLUE,
        Scheduler::V2g => GREEN,
    };
    Series::new(run.scheduler.to_string(), colour, Mark::Line, points)
}
