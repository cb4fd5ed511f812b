//! Forms a scenario's clusters, and those that they are compared with.

use std::ops::Range;

use anyhow::{Context, anyhow};
use dezent_clusters::{
    Cluster, Forecast, Formed, Mechanism, Neighbourhoods, Remnant, Settings, Site, baseline,
};
use dezent_report::clusters::{ClusteredWindow, Score, Study, Way};
use dezent_scenario::Scenario;
use dezent_sim::side_by_side;
use jiff::Timestamp;

use super::args::StudyArgs;
use super::inputs::{self, DAY};
use crate::commands::simulate::progress_bar;

pub(super) struct Job<'a> {
    pub args: &'a StudyArgs,
    pub scenario: &'a Scenario,
    pub sites: Vec<Site>,
    pub windows: Vec<Range<Timestamp>>,
    /// For each window, what is left of the plan that is being revised.
    pub earlier: Option<Vec<Vec<Remnant>>>,
}

/// What windows have in common.
struct Groundwork {
    neighbourhoods: Neighbourhoods,
    /// Each day and its clusters, if shorter windows start from them.
    days: Vec<(Range<Timestamp>, Formed)>,
    alone: Vec<Cluster>,
    k_means: Option<Vec<Cluster>>,
    together: Vec<Cluster>,
}

impl<'a> Job<'a> {
    pub fn run(&self, warnings: Vec<String>) -> anyhow::Result<Study<'a>> {
        let Self { args, scenario, sites, .. } = self;
        let settings = self.settings(args.mechanism);
        let progress = progress_bar(self.windows.len() as u64);
        let neighbourhoods = Neighbourhoods::gossip(sites, &settings);
        let groundwork = Groundwork {
            days: self.days(&neighbourhoods)?,
            neighbourhoods,
            alone: baseline::alone(sites),
            k_means: args.compare.then(|| baseline::k_means(sites, &settings)),
            together: baseline::together(sites),
        };
        let numbers: Vec<_> = (0..self.windows.len()).collect();
        let windows = side_by_side(&numbers, |&number| {
            self.window(number, &groundwork).inspect(|_| progress.inc(1))
        });
        progress.finish_and_clear();
        let (windows, messages): (_, Vec<u64>) = windows?.into_iter().unzip();
        let days = groundwork.days.iter().filter(|_| args.mechanism.starts_from_the_day());
        let messages = days.map(|day| day.1.messages).chain(messages).sum::<u64>()
            + groundwork.neighbourhoods.messages();
        let within_groups = args.within_groups;
        Ok(Study { scenario, settings, within_groups, windows, messages, warnings })
    }

    /// A mechanism that is only compared with keeps to the limits of the chosen one.
    fn settings(&self, mechanism: Mechanism) -> Settings {
        Settings { mechanism, ..self.args.tuning.settings(self.args.mechanism) }
    }

    fn days(
        &self,
        neighbourhoods: &Neighbourhoods,
    ) -> anyhow::Result<Vec<(Range<Timestamp>, Formed)>> {
        let Self { args, windows, .. } = self;
        let is_needed = match args.mechanism.starts_from_the_day() {
            true => self.earlier.is_none(),
            false => args.compare,
        };
        if !is_needed || args.every >= DAY || windows.len() == 1 {
            return Ok(Vec::new());
        }
        let all = windows[0].start..windows[windows.len() - 1].end;
        let days: Vec<_> = dezent_clusters::windows(all, DAY, &self.scenario.timezone).collect();
        let settings = self.settings(Mechanism::Swaps);
        side_by_side(&days, |day| {
            Ok((day.clone(), neighbourhoods.form(&self.forecast(day)?, &settings)))
        })
    }

    /// One window's results, and the messages that its clusters took.
    fn window(
        &self,
        number: usize,
        groundwork: &Groundwork,
    ) -> anyhow::Result<(ClusteredWindow, u64)> {
        let (args, range) = (self.args, self.windows[number].clone());
        let forecast = self.forecast(&range)?;
        let Formed { clusters, messages } = match &self.earlier {
            Some(earlier) => self.revise(&earlier[number], &forecast, groundwork)?,
            None => self.form(args.mechanism, &forecast, groundwork),
        };
        let indicators = forecast.indicators(&clusters);

        let measure = |clusters: &Vec<Cluster>| forecast.indicators(clusters);
        let by = |mechanism| match mechanism == args.mechanism {
            true => Some(indicators.clone()),
            false => {
                args.compare.then(|| measure(&self.form(mechanism, &forecast, groundwork).clusters))
            }
        };
        let ways = [
            (Way::Alone, Some(measure(&groundwork.alone))),
            (Way::KMeans, groundwork.k_means.as_ref().map(measure)),
            (Way::Paper, by(Mechanism::Paper)),
            (Way::Swaps, by(Mechanism::Swaps)),
            (Way::LowerBound, Some(measure(&groundwork.together))),
        ];
        let comparison =
            ways.into_iter().filter_map(|(way, it)| Some(Score::new(way, &it?))).collect();
        let agreements = clusters.iter().map(|cluster| forecast.agreements(cluster)).collect();
        Ok((ClusteredWindow { range, clusters, indicators, agreements, comparison }, messages))
    }

    fn forecast(&self, range: &Range<Timestamp>) -> anyhow::Result<Forecast> {
        inputs::forecast(self.scenario, range, self.args.sample).context("--every")
    }

    fn form(&self, mechanism: Mechanism, forecast: &Forecast, groundwork: &Groundwork) -> Formed {
        let Groundwork { neighbourhoods, days, .. } = groundwork;
        let settings = self.settings(mechanism);
        let day = days.iter().find(|(day, _)| day.contains(&forecast.window().start));
        match day.filter(|_| mechanism.starts_from_the_day()) {
            Some((_, daily)) => neighbourhoods.adapt(forecast, &daily.clusters, &settings),
            None => neighbourhoods.form(forecast, &settings),
        }
    }

    fn revise(
        &self,
        earlier: &[Remnant],
        forecast: &Forecast,
        groundwork: &Groundwork,
    ) -> anyhow::Result<Formed> {
        let settings = self.settings(self.args.mechanism);
        groundwork.neighbourhoods.revise(forecast, earlier, &settings).map_err(|error| {
            anyhow!(
                "--revise: the cluster of \"{}\" breaks --max-size, --max-distance or \
                 --within-groups; give the flags that the plan was made with, or form a new one",
                self.scenario.members[error.member].name
            )
        })
    }
}
