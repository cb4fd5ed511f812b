//! `dezent clusters experiment`: the paper's sweep, and its three lengths of window.

use std::io::{self, Write};

use anyhow::Context;
use dezent_clusters::experiment::{
    DayFigures, Figures, MECHANISMS, Mix, Run, WINDOW_HOURS, most_balanced, sweep,
};
use dezent_clusters::{Mechanism, Settings};
use indicatif::ProgressBar;
use serde::Serialize;

use super::args::{Tuning, count};
use crate::commands::simulate::{Threads, progress_bar};
use crate::failure::{Blame, CommandResult};
use crate::table::print_json;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// How many agents the town has
    #[arg(long, value_name = "N", default_value_t = 500, value_parser = count(10, 100_000))]
    agents: usize,

    /// How many towns each figure is a mean of, with seeds counting up from --seed
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = count(1, 10_000))]
    runs: usize,

    #[command(flatten)]
    tuning: Tuning,

    #[command(flatten)]
    threads: Threads,

    /// Print JSON, with every window and every hour
    #[arg(long)]
    json: bool,
}

#[derive(Debug, Serialize)]
struct Findings {
    /// Daily clusters by the paper's mechanism.
    sweep: Vec<SweepPoint>,
    chosen: Mix,
    days: Vec<Day>,
}

#[derive(Debug, Serialize)]
struct SweepPoint {
    #[serde(flatten)]
    mix: Mix,
    #[serde(flatten)]
    figures: Figures,
}

#[derive(Debug, Serialize)]
struct Day {
    mechanism: String,
    window_hours: usize,
    shortage_kwh: f64,
    windows: Vec<Figures>,
    hours: Vec<Figures>,
}

pub fn run(args: &Args) -> CommandResult {
    let progress = progress_bar(args.runs as u64 * (1 + MECHANISMS.len() as u64));
    let findings = dezent_sim::with_threads(args.threads.count(), || find(args, &progress));
    progress.finish_and_clear();
    let findings = findings??;
    Ok(if args.json { print_json(&findings) } else { findings.print(&mut io::stdout().lock()) }?)
}

fn find(args: &Args, progress: &ProgressBar) -> CommandResult<Findings> {
    let mixes = sweep();
    let daily = args.mean(Mechanism::Paper, progress, |run| {
        mixes.iter().map(|&mix| run.daily(mix)).collect()
    })?;
    let points = mixes.iter().copied().zip(daily);
    let chosen = most_balanced(points.clone()).context("no mix has enough supply").bad_input()?;
    let mut days = Vec::new();
    for mechanism in MECHANISMS {
        let all_figures = |run: &Run| {
            let days = WINDOW_HOURS.into_iter().map(|hours| run.day(chosen, hours));
            days.flat_map(|DayFigures { windows, hours }| [windows, hours].concat()).collect()
        };
        let mut means = args.mean(mechanism, progress, all_figures)?.into_iter();
        for window_hours in WINDOW_HOURS {
            let windows: Vec<_> = means.by_ref().take(24 / window_hours).collect();
            let shortage_kwh = windows.iter().map(|window| window.shortage_kwh).sum();
            days.push(Day {
                mechanism: mechanism.to_string(),
                window_hours,
                shortage_kwh,
                windows,
                hours: means.by_ref().take(24).collect(),
            });
        }
    }
    let sweep = points.map(|(mix, figures)| SweepPoint { mix, figures }).collect();
    Ok(Findings { sweep, chosen, days })
}

impl Args {
    /// Each of the figures that `measure` gives, as a mean over the runs.
    fn mean(
        &self,
        mechanism: Mechanism,
        progress: &ProgressBar,
        measure: impl Fn(&Run) -> Vec<Figures> + Sync,
    ) -> CommandResult<Vec<Figures>> {
        let first = self.tuning.settings(mechanism);
        let seeds: Vec<_> = (0..self.runs as u64).map(|run| first.seed.wrapping_add(run)).collect();
        let runs = dezent_sim::side_by_side(&seeds, |&seed| {
            progress.inc(1);
            anyhow::Ok(measure(&Run::new(self.agents, Settings { seed, ..first })))
        })?;
        let mean = |at: usize| Figures::mean(&runs.iter().map(|run| run[at]).collect::<Vec<_>>());
        Ok((0..runs[0].len()).map(mean).collect())
    }
}

impl Findings {
    fn print(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "average mismatch of daily clusters in kWh, by the share of producers")?;
        let rows = || self.sweep.chunk_by(|a, b| a.mix.prosumer_percent == b.mix.prosumer_percent);
        write!(out, "prosumers")?;
        for point in rows().take(1).flatten() {
            write!(out, "{:>7} %", point.mix.producer_percent)?;
        }
        for row in rows() {
            write!(out, "\n{:>7} %", row[0].mix.prosumer_percent)?;
            row.iter()
                .try_for_each(|it| write!(out, "{:>9.2}", it.figures.average_mismatch_kwh))?;
        }
        let Mix { prosumer_percent, producer_percent } = self.chosen;
        writeln!(
            out,
            "\n\nwith {prosumer_percent} % prosumers and {producer_percent} % producers:"
        )?;
        writeln!(
            out,
            "mechanism  hours  average mismatch kWh  clusters  mean size  smallest  largest"
        )?;
        for day in self.days.iter().filter(|day| day.window_hours > 1) {
            for (start, it) in (0..).step_by(day.window_hours).zip(&day.windows) {
                writeln!(
                    out,
                    "{:<9}{:>7}{:>22.2}{:>10.1}{:>11.1}{:>10.1}{:>9.1}",
                    day.mechanism,
                    format!("{start}-{}", start + day.window_hours),
                    it.average_mismatch_kwh,
                    it.clusters,
                    it.average_size,
                    it.smallest_size,
                    it.largest_size
                )?;
            }
        }
        writeln!(
            out,
            "\nmechanism  every  shortage kWh  negative kW per cluster  per member  clusters  messages per agent"
        )?;
        for Day { mechanism, window_hours, shortage_kwh, windows, .. } in &self.days {
            let mean = Figures::mean(windows);
            writeln!(
                out,
                "{mechanism:<9}{window_hours:>6}h{shortage_kwh:>14.1}{:>25.3}{:>12.4}{:>10.1}{:>20.0}",
                mean.average_negative_mismatch_kw,
                mean.average_negative_mismatch_per_member_kw,
                mean.clusters,
                mean.messages_per_agent * windows.len() as f64
            )?;
        }
        Ok(())
    }
}
