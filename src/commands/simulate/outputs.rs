//! The files that a run writes as it goes.

use anyhow::{Context, ensure};
use dezent_demo::SimulatedBooks;
use dezent_market::{Price, Rules};
use dezent_report::{Report, Setting, Trace};
use dezent_scenario::Scenario;
use dezent_sim::{Comparison, MemberSums, Plan, PlanGains, Step};

use super::Args;
use crate::failure::{Blame, CommandResult};
use crate::runtime::demo_failure;

#[derive(Debug, Default)]
pub(super) struct Outputs<'a> {
    report: Option<Report<'a>>,
    trace: Option<Trace<'a>>,
    books: Option<SimulatedBooks<'a>>,
}

impl<'a> Outputs<'a> {
    pub(super) fn create(
        args: &Args,
        scenario: &'a Scenario,
        plan: &'a Plan,
        learner: &'a str,
    ) -> CommandResult<Self> {
        let sharing_price = sharing_price(args.sharing_price, scenario, plan).bad_input()?;
        let traced = traced(&args.trace_member, scenario).bad_input()?;
        // First, so that a refused folder leaves an earlier report as it is.
        let books =
            args.state.as_deref().map(|dir| SimulatedBooks::create(dir, scenario, &plan.range));
        let books = books.transpose().map_err(demo_failure)?;
        let setting = Setting { scenario, plan, seed: args.seed, learner, sharing_price };
        let report = args.report.as_deref().map(|folder| Report::create(folder, setting));
        let trace = args.trace.as_deref().map(|file| Trace::create(file, scenario, &traced));
        Ok(Self {
            report: report.transpose().context("--report").bad_input()?,
            trace: trace.transpose().context("--trace").bad_input()?,
            books,
        })
    }

    pub(super) fn add(&mut self, step: &Step<'_>) -> anyhow::Result<()> {
        self.report.iter_mut().try_for_each(|report| report.add(step))?;
        self.trace.iter_mut().try_for_each(|trace| trace.add(step))?;
        self.books.iter_mut().try_for_each(|books| books.add(step).context("--state"))
    }

    pub(super) fn add_seeds(&mut self, others: &[MemberSums]) {
        if let Some(report) = &mut self.report {
            others.iter().for_each(|sums| report.add_seed(sums));
        }
    }

    pub(super) fn finish(
        self,
        comparison: Option<&Comparison>,
        gains: Option<&PlanGains>,
    ) -> anyhow::Result<()> {
        if let Some(report) = self.report {
            eprintln!("the report is at {}", report.finish(comparison, gains)?.display());
        }
        self.trace.map_or(Ok(()), Trace::finish)?;
        self.books.map_or(Ok(()), SimulatedBooks::finish).context("--state")
    }
}

/// Who traded, in the report's words. A report gets passed on, so it does not quote a command.
pub(super) fn learner_text(args: &Args, scenario: &Scenario) -> String {
    let name = match args.program() {
        Some(_) => "an outside program".to_owned(),
        None => scenario.learner.name().to_string(),
    };
    match scenario.members.iter().filter(|member| member.learner.is_some()).count() {
        0 => name,
        own => format!("{name} (members with their own: {own})"),
    }
}

fn sharing_price(
    asked: Option<Price>,
    scenario: &Scenario,
    plan: &Plan,
) -> anyhow::Result<Option<Price>> {
    let Some(asked) = asked else { return Ok(scenario.pricing.billing.sharing_price_ct) };
    let Rules { reserve_refund: refund, reserve_price: price, .. } =
        scenario.pricing.tariff.mean_rules(&plan.range);
    ensure!(
        (refund..=price).contains(&asked),
        "--sharing-price: at {asked} one side would rather use the reserve; use {refund} to {price}"
    );
    Ok(Some(asked))
}

fn traced(names: &[String], scenario: &Scenario) -> anyhow::Result<Vec<usize>> {
    let position = |name: &String| {
        let found = scenario.members.iter().position(|member| member.name.as_str() == name);
        found.with_context(|| {
            let example = &scenario.members[0].name;
            format!("--trace-member: there is no member {name:?}; one is named \"{example}\"")
        })
    };
    names.iter().map(position).collect()
}
