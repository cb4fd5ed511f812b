//! What `dezent simulate` says before and after a run.

use std::io::{self, Write};

use dezent_scenario::Scenario;
use dezent_sim::Plan;

use super::run::Sums;
use crate::failure::CommandResult;
use crate::summary::{Devices, GainList, Summary};

#[derive(Debug, serde::Serialize)]
struct Results {
    #[serde(flatten)]
    mean: Summary,
    from: String,
    to: String,
    period_ms: u32,
    seed: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    plan_gains: Option<GainList>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    runs: Vec<SeedResult>,
}

#[derive(Debug, serde::Serialize)]
struct SeedResult {
    seed: u64,
    #[serde(flatten)]
    summary: Summary,
}

pub(super) fn preamble(scenario: &Scenario, plan: &Plan) {
    for note in &scenario.notes {
        eprintln!("note: {note}");
    }
    for warning in scenario.warnings.iter().chain(&plan.caution(scenario)) {
        eprintln!("warning: {warning}");
    }
    let (from, to) = (scenario.format_time(plan.range.start), scenario.format_time(plan.range.end));
    eprintln!(
        "simulating {} from {from} to {to} in periods of {} (--from, --to and --period change that)",
        scenario.name.escape_debug(),
        plan.period
    );
    if plan.sampling.is_some() {
        eprintln!(
            "note: once the learners have settled after a change, one period stands for many"
        );
    }
    if plan.period.duration() > scenario.step() {
        eprintln!("note: a period is split wherever a profile changes, so that energy stays exact");
    }
}

pub(super) fn results(
    scenario: &Scenario,
    plan: &Plan,
    seeds: &[u64],
    sums: &[Sums],
    as_json: bool,
) -> CommandResult {
    let stamp = |time| dezent_report::stamp(time, &scenario.timezone);
    let runs = seeds.iter().zip(sums).filter(|_| seeds.len() > 1);
    let mean = Sums::mean(sums);
    let results = Results {
        mean: summary(scenario, &mean),
        plan_gains: mean.gains.as_ref().map(|gains| GainList::new(scenario, gains)),
        from: stamp(plan.range.start),
        to: stamp(plan.range.end),
        period_ms: plan.period.millis(),
        seed: seeds[0],
        runs: runs.map(|(&seed, it)| SeedResult { seed, summary: summary(scenario, it) }).collect(),
    };
    let mut out = io::stdout().lock();
    if as_json {
        writeln!(out, "{}", serde_json::to_string_pretty(&results)?)?;
    } else {
        results.write_table(&mut out)?;
        results.plan_gains.iter().try_for_each(GainList::print)?;
    }
    Ok(())
}

fn summary(scenario: &Scenario, sums: &Sums) -> Summary {
    let devices = Devices::new(scenario, &sums.accounts, sums.comparison.as_ref());
    Summary::new(scenario, &sums.tally, devices)
        .with_bridges(scenario, &sums.bridges)
        .with_held_back(&sums.tally)
}

impl Results {
    fn write_table(&self, out: &mut impl Write) -> io::Result<()> {
        if !self.runs.is_empty() {
            writeln!(out, "{:>8}{:>16}{:>16}", "seed", "traded kWh", "saved ct")?;
            for SeedResult { seed, summary } in &self.runs {
                writeln!(out, "{seed:>8}{:>16.3}{:>16.3}", summary.traded_kwh, summary.savings_ct)?;
            }
            writeln!(out, "\nthe mean of {} seeds:", self.runs.len())?;
        }
        self.mean.write_table(out)
    }
}
