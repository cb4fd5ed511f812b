//! Clusters that repeat every day, for a market to trade by.

mod group;

use std::collections::BTreeSet;
use std::fmt::Display;

use dezent_base::ClockTime;
use jiff::Timestamp;
use jiff::tz::{TimeZone, TimeZoneDatabase};

pub use self::group::GroupPlan;

/// One for every quarter hour.
pub const MAX_WINDOWS: usize = 96;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum PlanError {
    #[error("{0:?} is no time zone; give a name such as Europe/Berlin")]
    UnknownZone(String),
    #[error("a plan has 1 to {MAX_WINDOWS} windows, and this one has {0}")]
    WindowCount(usize),
    #[error("the windows that start at {0} and at {1} overlap; a plan covers at most one day")]
    Overlap(ClockTime, ClockTime),
    #[error("\"{member}\" is named twice in the window from {start}; keep it in one cluster")]
    NamedTwice { member: String, start: ClockTime },
}

/// A part of every day, and its clusters.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PlanWindow<M> {
    pub start: ClockTime,
    /// Exclusive. Unless it is later than `start`, it is on the next day.
    pub end: ClockTime,
    /// Each with its coordinator first.
    pub clusters: Vec<Vec<M>>,
}

impl<M> PlanWindow<M> {
    fn contains(&self, time: ClockTime) -> bool {
        if self.start < self.end {
            (self.start..self.end).contains(&time)
        } else {
            time >= self.start || time < self.end
        }
    }
}

/// `M` is what members go by: names in a file, and account numbers in a journal.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct DailyPlan<M> {
    zone: TimeZone,
    /// In the order of their starts.
    windows: Vec<PlanWindow<M>>,
}

impl<M: Ord + Display> DailyPlan<M> {
    pub fn new(zone: &str, mut windows: Vec<PlanWindow<M>>) -> Result<Self, PlanError> {
        // A group and its auditor must read the same clock, whatever their machines have installed.
        let zone = TimeZoneDatabase::bundled()
            .get(zone)
            .ok()
            .filter(|zone| zone.iana_name().is_some())
            .ok_or_else(|| PlanError::UnknownZone(zone.to_owned()))?;
        if !(1..=MAX_WINDOWS).contains(&windows.len()) {
            return Err(PlanError::WindowCount(windows.len()));
        }
        windows.sort_by_key(|window| window.start);
        for (window, next) in windows.iter().zip(windows.iter().cycle().skip(1)) {
            if windows.len() > 1 && window.contains(next.start) {
                return Err(PlanError::Overlap(window.start, next.start));
            }
            let mut named = BTreeSet::new();
            if let Some(member) = window.clusters.iter().flatten().find(|it| !named.insert(*it)) {
                let (member, start) = (member.to_string(), window.start);
                return Err(PlanError::NamedTwice { member, start });
            }
        }
        Ok(Self { zone, windows })
    }
}

impl<M> DailyPlan<M> {
    pub fn zone_name(&self) -> &str {
        self.zone.iana_name().unwrap_or_default()
    }

    pub fn windows(&self) -> &[PlanWindow<M>] {
        &self.windows
    }

    /// The position of the window that holds at `time`. Between windows there are no clusters.
    pub fn window_at(&self, time: Timestamp) -> Option<usize> {
        let clock = ClockTime::at(time, &self.zone);
        self.windows.iter().position(|window| window.contains(clock))
    }

    /// Everybody who is in some window.
    pub fn members(&self) -> BTreeSet<&M>
    where
        M: Ord,
    {
        self.windows.iter().flat_map(|window| window.clusters.iter().flatten()).collect()
    }

    /// The plan for one group. `own` says what a member goes by there, if it is at home there, and
    /// gives no two the same. Who is left alone in a cluster has nobody to trade with, and is
    /// left out.
    pub fn among<N>(&self, own: impl Fn(&M) -> Option<N>) -> DailyPlan<N> {
        let window = |window: &PlanWindow<M>| {
            let parts = window.clusters.iter().map(|it| it.iter().filter_map(&own).collect());
            let clusters = parts.filter(|part: &Vec<N>| part.len() > 1).collect();
            PlanWindow { start: window.start, end: window.end, clusters }
        };
        DailyPlan { zone: self.zone.clone(), windows: self.windows.iter().map(window).collect() }
    }

    pub fn has_clusters(&self) -> bool {
        self.windows.iter().any(|window| !window.clusters.is_empty())
    }
}
