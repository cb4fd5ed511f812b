//! Which stretch of time to simulate, and in periods of what length.

use std::ops::Range;
use std::time::Duration;

use dezent_market::{PeriodLength, Rules};
use dezent_scenario::{Scenario, ScenarioError};
use jiff::{SignedDuration, Timestamp};

use crate::pace::Sampling;

/// Work is counted in members times periods. A range that nobody asked for stays below this.
const MOST_WORK: i64 = 25_000_000;
/// Or below this if it is sampled, so that a cooperative gets its whole year.
const MOST_SAMPLED_WORK: i64 = 300_000_000;
/// A run gets as many periods as stay below this, if that is more than it needs.
const LIGHT_WORK: i64 = 8_000_000;
/// Clearing a group costs about as much as this many members.
const WORK_PER_GROUP: usize = 10;
/// A step of the profiles needs this many periods, for savings to be those of the live market.
pub(crate) const PERIODS_PER_STEP: i64 = 96;
/// A short step brings small changes, and needs only a period in so many milliseconds.
const FINE_MS: i64 = 2_000;
/// A shorter step has too few periods to sample it, so they are evenly long.
const SHORTEST_SAMPLED_MS: i64 = 30_000;

const MINUTE_MS: i64 = 60_000;
const HOUR_MS: i64 = 60 * MINUTE_MS;
const DAY_MS: i64 = 24 * HOUR_MS;

/// What the user asked for.
#[derive(Debug, Clone, Copy, Default)]
pub struct Wishes {
    pub from: Option<Timestamp>,
    /// Exclusive.
    pub to: Option<Timestamp>,
    pub period: Option<PeriodLength>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Plan {
    pub range: Range<Timestamp>,
    pub period: PeriodLength,
    /// With it, only the first periods after each change have that length, and later ones stand for
    /// many.
    pub sampling: Option<Sampling>,
}

impl Plan {
    /// Fills in what `wishes` leave open, such that savings are those of the live market, and a run
    /// takes minutes at most.
    pub fn choose(scenario: &Scenario, wishes: Wishes) -> Result<Self, ScenarioError> {
        let live = scenario.rules.period;
        let live_ms = i64::from(live.millis());
        let asked = wishes.period.or(Some(live).filter(|&it| it != Rules::default().period));
        let step_ms = (scenario.step().as_millis() as i64).clamp(500, 15 * MINUTE_MS);
        let work = (scenario.members.len() + WORK_PER_GROUP * scenario.groups.len()) as i64;

        let needed = match asked {
            Some(period) => step_ms / i64::from(period.millis()),
            None => (step_ms / FINE_MS).min(PERIODS_PER_STEP),
        };
        let needed = needed.max(1);
        let may_sample = asked.is_none() && step_ms >= SHORTEST_SAMPLED_MS;
        let most = if may_sample { MOST_SAMPLED_WORK } else { MOST_WORK };
        let range = choose_range(scenario, wishes, (most / work).max(1) * step_ms / needed);
        scenario.check_range(&range)?;

        let light = LIGHT_WORK / work * step_ms / length_ms(&range).max(1);
        let periods = needed.max(light);
        let evenly = |period| Self { range: range.clone(), period, sampling: None };
        Ok(match asked {
            Some(period) => evenly(period),
            None if periods * live_ms >= step_ms => evenly(live),
            None if !may_sample => {
                let millis = (step_ms / periods).unsigned_abs().next_multiple_of(500);
                evenly(PeriodLength::new(Duration::from_millis(millis)).unwrap_or(live))
            }
            None => Self { sampling: Some(Sampling { periods, millis: step_ms }), ..evenly(live) },
        })
    }

    /// A warning if periods that somebody asked for are too long to show the live market.
    pub fn caution(&self, scenario: &Scenario) -> Option<String> {
        let (period, live) = (self.period, scenario.rules.period);
        let lags = period.millis() > live.millis().max(FINE_MS as u32);
        (lags && scenario.agent_count() > 0).then(|| {
            format!(
                "Learners lag in periods of {period}, so a member's savings can be far from those \
                 of the live market at {live}. Without --period they are close."
            )
        })
    }

    /// The range in Unix milliseconds.
    pub fn millis(&self) -> Range<i64> {
        self.range.start.as_millisecond()..self.range.end.as_millisecond()
    }
}

fn choose_range(scenario: &Scenario, wishes: Wishes, most_ms: i64) -> Range<Timestamp> {
    let all = scenario.default_range();
    let is_all = length_ms(&all) <= most_ms;
    let unit = [DAY_MS, HOUR_MS, MINUTE_MS].into_iter().find(|&unit| unit <= most_ms).unwrap_or(1);
    let length = if is_all { length_ms(&all) } else { most_ms - most_ms % unit };
    let data = scenario.span().unwrap_or(Timestamp::MIN..Timestamp::MAX);
    let from = |start: Timestamp| {
        let end = shifted(start, length);
        start..if data.contains(&start) { end.min(data.end) } else { end }
    };
    match (wishes.from, wishes.to) {
        (Some(start), Some(end)) => start..end,
        (Some(start), None) => from(start),
        (None, Some(end)) if all.start < end => all.start..end,
        (None, Some(end)) => shifted(end, -length)..end,
        (None, None) if is_all => all,
        (None, None) => {
            let lively = scenario.default_start();
            let midnight = lively.to_zoned_datetime(scenario.timezone.clone()).start_of_day().ok();
            let start = midnight.filter(|_| unit == DAY_MS).map_or(lively, |it| it.timestamp());
            from(start.clamp(all.start, shifted(all.end, -length)))
        }
    }
}

fn length_ms(range: &Range<Timestamp>) -> i64 {
    range.end.as_millisecond() - range.start.as_millisecond()
}

fn shifted(time: Timestamp, millis: i64) -> Timestamp {
    time.saturating_add(SignedDuration::from_millis(millis)).unwrap_or(time)
}
