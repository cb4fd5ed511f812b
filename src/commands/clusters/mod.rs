//! `dezent clusters`: which neighbours should share power.

mod args;
mod experiment;
mod inputs;
mod plan;
mod print;
mod scale;
mod study;

use anyhow::Context;
use dezent_scenario::Scenario;

use self::args::StudyArgs;
use super::{operator, simulate};
use crate::failure::{Blame, CommandResult};
use crate::summary::GainList;

#[derive(Debug, clap::Args)]
#[command(args_conflicts_with_subcommands = true)]
pub struct Args {
    #[command(subcommand)]
    command: Option<Command>,

    #[command(flatten)]
    study: StudyArgs,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    #[command(flatten)]
    Live(operator::plan::Action),
    /// Repeat the experiment of the paper on virtual clusters
    Experiment(experiment::Args),
    /// Measure messages and time per agent in towns of several sizes
    Scale(scale::Args),
}

pub fn run(args: &Args) -> CommandResult {
    match &args.command {
        None => form(&args.study),
        Some(Command::Live(action)) => operator::plan::run(action),
        Some(Command::Experiment(args)) => experiment::run(args),
        Some(Command::Scale(args)) => scale::run(args),
    }
}

fn form(args: &StudyArgs) -> CommandResult {
    let scenario = Scenario::load(&args.scenario, &args.set).bad_input()?;
    let windows = inputs::windows(args, &scenario).bad_input()?;
    let earlier = args.revise.as_deref().map(|path| plan::remnants(path, &scenario, &windows));
    let earlier = earlier.transpose().context("--revise").bad_input()?;
    if let Some(folder) = &args.report {
        dezent_report::create_folder(folder).context("--report").bad_input()?;
    }
    if args.plan.is_some() {
        plan::check_windows(&scenario, &windows).context("--plan").bad_input()?;
    }
    let (sites, guess) = inputs::sites(&scenario, args.within_groups);
    let warnings: Vec<_> = scenario.warnings.iter().cloned().chain(guess).collect();
    print::preamble(&scenario, &windows, &warnings);

    let range = windows[0].start..windows[windows.len() - 1].end;
    let job = study::Job { args, scenario: &scenario, sites, windows, earlier };
    let study =
        dezent_sim::with_threads(args.threads.count(), || job.run(warnings))?.bad_input()?;
    let mut gains = None;
    if let Some(path) = &args.plan {
        let plan = plan::write(path, &study).context("--plan").bad_input()?;
        let compare = || simulate::plan_gains(&scenario, range, plan, study.settings.seed);
        gains = dezent_sim::with_threads(args.threads.count(), compare)??;
    }
    if let Some(folder) = &args.report {
        eprintln!("the report is at {}", study.write(folder, gains.as_ref())?.display());
    }
    let gains = gains.map(|gains| GainList::new(&scenario, &gains));
    if args.json {
        return Ok(print::json(&study, gains)?);
    }
    print::tables(&study)?;
    Ok(gains.iter().try_for_each(GainList::print)?)
}
