//! The flags of `dezent clusters`.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::RangedU64ValueParser;
use dezent_base::{Distance, parse_duration};
use dezent_clusters::{Mechanism, Settings};
use dezent_scenario::Override;

use crate::commands::simulate::Threads;

#[derive(Debug, clap::Args)]
pub(super) struct StudyArgs {
    /// village, paper, a SimBench folder or a TOML file
    #[arg(default_value = "village")]
    pub scenario: String,

    /// The start, such as 2016-06-21 or 2016-06-21T13:00, in the scenario's time zone
    #[arg(long, value_name = "TIME")]
    pub from: Option<String>,

    /// The end, exclusive [default: a day later]
    #[arg(long, value_name = "TIME")]
    pub to: Option<String>,

    /// How often clusters form anew, such as 24h, 8h or 1h
    #[arg(long, value_name = "D", default_value = "24h", value_parser = window_length)]
    pub every: Duration,

    /// Supply and demand are compared as sums over this time
    #[arg(long, value_name = "D", default_value = "15m", value_parser = sample_length)]
    pub sample: Duration,

    /// Keep each cluster within one home group, so that it can trade
    #[arg(long)]
    pub within_groups: bool,

    /// swaps, or paper for clusters that only merge
    #[arg(long, value_name = "NAME", default_value_t)]
    pub mechanism: Mechanism,

    #[command(flatten)]
    pub tuning: Tuning,

    /// Also run geographic k-means, and the other mechanism within the same limits
    #[arg(long)]
    pub compare: bool,

    /// Keep this plan's clusters, and change only those near members who have joined or left
    #[arg(long, value_name = "PLAN")]
    pub revise: Option<PathBuf>,

    /// Write the clusters as a daily plan, and show what each member gains or loses by it
    #[arg(long, value_name = "FILE")]
    pub plan: Option<PathBuf>,

    /// Write index.html with a map, agreements.csv and clusters.geojson into this folder
    #[arg(long, value_name = "DIR")]
    pub report: Option<PathBuf>,

    /// Override a key of the scenario, such as member.bakery.prefers=wind; may repeat
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<Override>,

    #[command(flatten)]
    pub threads: Threads,

    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

/// The mechanism's parameters.
#[derive(Debug, clap::Args)]
pub(super) struct Tuning {
    /// The most members of a cluster
    #[arg(long, value_name = "N", default_value_t = Settings::DEFAULT.max_size)]
    #[arg(value_parser = count(1, 100_000))]
    max_size: usize,

    /// Between any two members of a cluster: 500m, 2km or none [default: 2km; none for paper]
    #[arg(long, value_name = "LENGTH")]
    max_distance: Option<Distance>,

    /// How many neighbours a member knows
    #[arg(long, value_name = "N", default_value_t = Settings::DEFAULT.view)]
    #[arg(value_parser = count(1, 1_000))]
    view: usize,

    /// How many offers a coordinator makes at a time
    #[arg(long, value_name = "N", default_value_t = Settings::DEFAULT.offers)]
    #[arg(value_parser = count(1, 1_000))]
    offers: usize,

    /// How often coordinators may make a deal
    #[arg(long, value_name = "N", default_value_t = Settings::DEFAULT.iterations)]
    #[arg(value_parser = count(0, 10_000))]
    iterations: usize,

    /// The same seed gives the same clusters
    #[arg(long, value_name = "N", default_value_t = Settings::DEFAULT.seed)]
    seed: u64,
}

impl Tuning {
    pub fn settings(&self, mechanism: Mechanism) -> Settings {
        let Self { max_size, view, offers, iterations, seed, .. } = *self;
        let max_distance = self.max_distance.unwrap_or(match mechanism {
            Mechanism::Swaps => Settings::DEFAULT.max_distance,
            Mechanism::Paper => Distance::Unlimited,
        });
        Settings { mechanism, view, offers, max_size, max_distance, iterations, seed }
    }
}

pub(super) fn count(least: u64, most: u64) -> RangedU64ValueParser<usize> {
    (least..=most).into()
}

fn window_length(text: &str) -> Result<Duration, String> {
    whole_seconds(text, Duration::from_mins(1), Duration::from_hours(366 * 24), "1m to 366d")
}

fn sample_length(text: &str) -> Result<Duration, String> {
    whole_seconds(text, Duration::from_secs(1), Duration::from_hours(24), "1s to 24h")
}

fn whole_seconds(
    text: &str,
    least: Duration,
    most: Duration,
    range: &str,
) -> Result<Duration, String> {
    let length = parse_duration(text).map_err(|error| error.to_string())?;
    let is_fine = (least..=most).contains(&length) && length.subsec_nanos() == 0;
    is_fine.then_some(length).ok_or_else(|| format!("use whole seconds, from {range}"))
}
