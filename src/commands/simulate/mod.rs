//! `dezent simulate`: the market in fast-forward.

mod args;
mod outputs;
mod print;
mod run;

use std::ops::Range;

use anyhow::{Context, anyhow};
use dezent_market::DailyPlan;
use dezent_scenario::Scenario;
use dezent_sim::{Plan, PlanGains, Wishes};
use indicatif::ProgressBar;
use jiff::{SignedDuration, Timestamp};

use self::args::LearnerFlag;
pub use self::args::{Args, Threads};
use self::outputs::Outputs;
use self::run::Run;
use crate::failure::{Blame, CommandResult};

/// Over a longer range chance evens out, and a report runs one more seed instead of two.
const LONG_RANGE: SignedDuration = SignedDuration::from_hours(100 * 24);

pub fn run(args: &Args) -> CommandResult {
    let mut scenario = load(args)?;
    let plan = plan(args, &scenario)?;
    scenario.warn_of_fallback(&plan.range);
    let clusters =
        crate::plan_file::for_scenario(args.clusters.as_deref(), &scenario).bad_input()?;
    let learner = outputs::learner_text(args, &scenario);
    let mut outputs = Outputs::create(args, &scenario, &plan, &learner)?;
    print::preamble(&scenario, &plan);

    let seeds: Vec<u64> = (0..args.seeds.into()).map(|n| args.seed.wrapping_add(n)).collect();
    let millis = plan.millis();
    let has_baseline = scenario.has_devices() && !args.no_baseline;
    let runs =
        u64::from(args.seeds) * (1 + u64::from(has_baseline) + u64::from(clusters.is_some()));
    let program = args.program();
    let shows_chance = args.report.is_some() && !args.no_baseline && program.is_none();
    let is_long = plan.range.end.duration_since(plan.range.start) > LONG_RANGE;
    let others =
        if shows_chance && scenario.agent_count() > 0 { 2 - u64::from(is_long) } else { 0 };
    let other_seeds: Vec<u64> = (1..=others).map(|n| args.seed.wrapping_add(n)).collect();
    let progress = progress_bar(millis.end.abs_diff(millis.start) * (runs + others));
    let run = Run {
        program,
        scenario: &scenario,
        plan: &plan,
        clusters,
        has_baseline,
        progress: &progress,
    };
    let results = dezent_sim::with_threads(args.threads.count(), || match seeds[..] {
        [seed] => {
            let (sums, others) = run.beside_seeds(seed, &other_seeds, &mut outputs)?;
            outputs.add_seeds(&others);
            Ok(vec![sums])
        }
        _ => dezent_sim::side_by_side(&seeds, |&seed| run.once(seed, &mut Outputs::default())),
    });
    progress.finish_and_clear();
    let results = results??;
    outputs.finish(results[0].comparison.as_ref(), results[0].gains.as_ref())?;
    print::results(&scenario, &plan, &seeds, &results, args.json)
}

/// What the members gain by `clusters` within `range`, as `simulate --clusters` finds it.
pub fn plan_gains(
    scenario: &Scenario,
    range: Range<Timestamp>,
    clusters: DailyPlan<usize>,
    seed: u64,
) -> CommandResult<Option<PlanGains>> {
    let wishes = Wishes { from: Some(range.start), to: Some(range.end), period: None };
    let plan = &Plan::choose(scenario, wishes).bad_input()?;
    let progress = &progress_bar(2 * plan.millis().end.abs_diff(plan.millis().start));
    let clusters = Some(clusters);
    let run = Run { program: None, scenario, plan, clusters, has_baseline: false, progress };
    let sums = run.once(seed, &mut Outputs::default());
    progress.finish_and_clear();
    Ok(sums?.gains)
}

/// A bar on stderr, which stays hidden unless that is a terminal.
pub fn progress_bar(length: u64) -> ProgressBar {
    let style = indicatif::ProgressStyle::with_template("{wide_bar} {percent:>3} %  {eta} left");
    ProgressBar::new(length).with_style(style.expect("the template is well formed"))
}

fn load(args: &Args) -> CommandResult<Scenario> {
    let mut overrides = args.set.clone();
    if let Some(LearnerFlag::BuiltIn(name)) = &args.learner {
        overrides.push(format!("learner.name={name}").parse()?);
    }
    let scenario = Scenario::load(&args.scenario, &overrides).bad_input()?;
    if args.program().is_some()
        && scenario.members.iter().all(|it| it.learner.is_some() || !it.has_agent)
    {
        let cause =
            "every member has a learner of its own or no agent, so the program would play nobody";
        return Err(anyhow!("--learner: {cause}")).bad_input();
    }
    Ok(scenario)
}

fn plan(args: &Args, scenario: &Scenario) -> CommandResult<Plan> {
    let time = |text: &Option<String>, flag: &'static str| {
        text.as_deref().map(|text| scenario.parse_time(text)).transpose().context(flag).bad_input()
    };
    let (from, to) = (time(&args.from, "--from")?, time(&args.to, "--to")?);
    let plan = Plan::choose(scenario, Wishes { from, to, period: args.period });
    plan.context("--from and --to").bad_input()
}
