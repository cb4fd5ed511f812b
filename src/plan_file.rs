//! Reading a plan of clusters for a market.

use std::collections::HashMap;
use std::path::Path;

use anyhow::{Context, ensure};
use dezent_clusters::plan_from_json;
use dezent_market::{DailyPlan, MemberName};
use dezent_scenario::Scenario;

const MAX_FILE_BYTES: u64 = 256 << 20;

pub fn read(path: &Path) -> anyhow::Result<DailyPlan<MemberName>> {
    let text = dezent_base::file::read_text(path, MAX_FILE_BYTES)?;
    plan_from_json(&text).with_context(|| path.display().to_string())
}

/// The plan that `--clusters` names, by positions in the scenario's members.
pub fn for_scenario(
    path: Option<&Path>,
    scenario: &Scenario,
) -> anyhow::Result<Option<DailyPlan<usize>>> {
    let Some(path) = path else { return Ok(None) };
    let (plan, positions) = (read(path).context("--clusters")?, positions(scenario));
    check_names(path, &plan, |name| positions.contains_key(name)).context("--clusters")?;
    Ok(Some(plan.among(|name| positions.get(name).copied())))
}

pub fn positions(scenario: &Scenario) -> HashMap<&MemberName, usize> {
    scenario.members.iter().map(|member| &member.name).zip(0..).collect()
}

/// A plan may be for more members than a market has, but not for others alone.
pub fn check_names(
    path: &Path,
    plan: &DailyPlan<MemberName>,
    is_member: impl Fn(&MemberName) -> bool,
) -> anyhow::Result<()> {
    let (known, unknown): (Vec<_>, Vec<_>) =
        plan.members().into_iter().partition(|it| is_member(it));
    let path = path.display();
    ensure!(!known.is_empty(), "{path} names no member of this market; is it another's plan?");
    if let Some(first) = unknown.first() {
        let count = unknown.len();
        eprintln!(
            "warning: {path}: names that are no members here are left out: {count}, such as \"{first}\""
        );
    }
    Ok(())
}
