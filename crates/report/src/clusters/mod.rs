//! The report of `dezent clusters`: a page with maps, the agreements, and GeoJSON.

pub mod gains;
mod geojson;
mod map;
mod page;
mod write;

use std::ops::Range;

use dezent_clusters::{Agreement, Cluster, Indicators, Mismatch, Settings};
use dezent_scenario::Scenario;
use jiff::Timestamp;

const AGREEMENTS: &str = "agreements.csv";
const GEOJSON: &str = "clusters.geojson";

/// A scenario's clusters, window by window.
#[derive(Debug)]
pub struct Study<'a> {
    pub scenario: &'a Scenario,
    pub settings: Settings,
    pub within_groups: bool,
    /// At least one.
    pub windows: Vec<ClusteredWindow>,
    /// Between agents, gossip included.
    pub messages: u64,
    /// The scenario's, and those about its coordinates.
    pub warnings: Vec<String>,
}

#[derive(Debug)]
pub struct ClusteredWindow {
    pub range: Range<Timestamp>,
    pub clusters: Vec<Cluster>,
    pub indicators: Indicators,
    /// For each cluster, one for each of its members.
    pub agreements: Vec<Vec<Agreement>>,
    /// The same ways in every window, these clusters among them.
    pub comparison: Vec<Score>,
}

/// A way to put members together.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Way {
    Alone,
    KMeans,
    Paper,
    Swaps,
    LowerBound,
}

/// What a way leaves, in one window or over all.
#[derive(Debug, Clone, Copy, serde::Serialize)]
pub struct Score {
    pub way: Way,
    pub absolute_mismatch_kwh: f64,
    pub shortage_kwh: f64,
    pub average_negative_mismatch_kw: f64,
    pub average_negative_mismatch_per_member_kw: f64,
}

impl Score {
    pub fn new(way: Way, it: &Indicators) -> Self {
        Self {
            way,
            absolute_mismatch_kwh: it.total.absolute_kwh(),
            shortage_kwh: it.total.shortage_kwh(),
            average_negative_mismatch_kw: it.average_negative_mismatch_kw,
            average_negative_mismatch_per_member_kw: it.average_negative_mismatch_per_member_kw,
        }
    }
}

impl Study<'_> {
    pub fn scores(&self) -> Vec<Score> {
        let score = |(index, first): (usize, &Score)| {
            let sum = |kwh: fn(Score) -> f64| {
                self.windows.iter().map(|window| kwh(window.comparison[index])).sum()
            };
            let mean = |kw: fn(Score) -> f64| self.mean(|window| kw(window.comparison[index]));
            Score {
                way: first.way,
                absolute_mismatch_kwh: sum(|it| it.absolute_mismatch_kwh),
                shortage_kwh: sum(|it| it.shortage_kwh),
                average_negative_mismatch_kw: mean(|it| it.average_negative_mismatch_kw),
                average_negative_mismatch_per_member_kw: mean(|it| {
                    it.average_negative_mismatch_per_member_kw
                }),
            }
        };
        self.windows[0].comparison.iter().enumerate().map(score).collect()
    }

    /// A figure of these clusters, summed over all windows.
    pub fn total(&self, kwh: fn(Mismatch) -> f64) -> f64 {
        self.windows.iter().map(|window| kwh(window.indicators.total)).sum()
    }

    /// A power's mean over time. Windows differ in length where the clocks change.
    pub fn mean(&self, kw: impl Fn(&ClusteredWindow) -> f64) -> f64 {
        let seconds =
            |it: &ClusteredWindow| it.range.end.duration_since(it.range.start).as_secs_f64();
        let all: f64 = self.windows.iter().map(seconds).sum();
        self.windows.iter().map(|window| kw(window) * seconds(window)).sum::<f64>() / all
    }

    pub fn label(&self, way: Way) -> &'static str {
        match way {
            Way::Alone => "members alone",
            Way::KMeans => "geographic k-means",
            Way::Paper => "the paper's mechanism",
            Way::Swaps => "with moves and swaps",
            Way::LowerBound if self.within_groups => "each group as one cluster",
            Way::LowerBound => "everybody in one cluster",
        }
    }

    pub fn name(&self, member: usize) -> &str {
        self.scenario.members[member].name.as_str()
    }

    fn group_name(&self, member: usize) -> &str {
        self.scenario.groups[self.scenario.members[member].group].name.as_str()
    }
}
