//! Plan files: writing them, and reading them for a revision.

use std::ops::Range;
use std::path::Path;

use anyhow::{Context, ensure};
use dezent_base::ClockTime;
use dezent_clusters::plan_to_json;
use dezent_clusters::{Cluster, Remnant};
use dezent_market::{DailyPlan, MemberName, PlanWindow};
use dezent_report::clusters::{ClusteredWindow, Study};
use dezent_scenario::Scenario;
use jiff::Timestamp;

use crate::plan_file;

/// Refuses windows that cannot repeat daily, before their clusters cost any time.
pub(super) fn check_windows(
    scenario: &Scenario,
    windows: &[Range<Timestamp>],
) -> anyhow::Result<()> {
    let [start, end] = [windows[0].start, windows[windows.len() - 1].end];
    let [start, end] = [start, end].map(|time| scenario.timezone.to_datetime(time));
    ensure!(
        end.duration_since(start) <= jiff::SignedDuration::from_hours(24),
        "a plan repeats every day, so it covers at most one; bring --from and --to closer together"
    );
    plan(scenario, windows.iter().map(|range| on_the_clock(scenario, range, Vec::new()))).map(drop)
}

/// Returns the plan by positions in the scenario's members.
pub(super) fn write(path: &Path, study: &Study<'_>) -> anyhow::Result<DailyPlan<usize>> {
    let members = &study.scenario.members;
    let names = |cluster: &Cluster| {
        let others = cluster.members.iter().filter(|&&member| member != cluster.coordinator);
        [&cluster.coordinator]
            .into_iter()
            .chain(others)
            .map(|&it| members[it].name.clone())
            .collect()
    };
    let window = |it: &ClusteredWindow| {
        on_the_clock(study.scenario, &it.range, it.clusters.iter().map(names).collect())
    };
    let plan = plan(study.scenario, study.windows.iter().map(window))?;
    std::fs::write(path, plan_to_json(&plan))
        .with_context(|| format!("cannot write {}", path.display()))?;

    let spans_groups = |cluster: &Cluster| {
        cluster.members.iter().any(|&it| members[it].group != members[cluster.coordinator].group)
    };
    if study.windows.iter().flat_map(|window| &window.clusters).any(spans_groups) {
        eprintln!(
            "note: in a market, a cluster counts only among members of one home group; \
             --within-groups forms such clusters"
        );
    }
    let positions = plan_file::positions(study.scenario);
    Ok(plan.among(|name| positions.get(name).copied()))
}

/// For each of `windows`, what is left of the plan's clusters in `scenario`.
pub(super) fn remnants(
    path: &Path,
    scenario: &Scenario,
    windows: &[Range<Timestamp>],
) -> anyhow::Result<Vec<Vec<Remnant>>> {
    let plan = plan_file::read(path)?;
    let positions = plan_file::positions(scenario);
    let remnant = |names: &Vec<MemberName>| {
        let members: Vec<_> =
            names.iter().filter_map(|name| positions.get(name).copied()).collect();
        Remnant { has_lost_members: members.len() < names.len(), members }
    };
    let window = |range: &Range<Timestamp>| {
        let PlanWindow { start, end, .. } = on_the_clock(scenario, range, Vec::new());
        let same = plan.windows().iter().find(|it| (it.start, it.end) == (start, end));
        let same = same.with_context(|| {
            format!(
                "{} has no window from {start} to {end}; give the --every and the hours that it \
                 was made with",
                path.display()
            )
        })?;
        Ok(same.clusters.iter().map(remnant).collect())
    };
    windows.iter().map(window).collect()
}

fn on_the_clock(
    scenario: &Scenario,
    range: &Range<Timestamp>,
    clusters: Vec<Vec<MemberName>>,
) -> PlanWindow<MemberName> {
    let [start, end] = [range.start, range.end].map(|it| ClockTime::at(it, &scenario.timezone));
    PlanWindow { start, end, clusters }
}

fn plan(
    scenario: &Scenario,
    windows: impl Iterator<Item = PlanWindow<MemberName>>,
) -> anyhow::Result<DailyPlan<MemberName>> {
    Ok(DailyPlan::new(scenario.timezone.iana_name().unwrap_or("UTC"), windows.collect())?)
}
