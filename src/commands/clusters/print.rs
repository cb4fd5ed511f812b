//! What `dezent clusters` says before and after it forms clusters.

use std::io::{self, BufWriter, Write};
use std::ops::Range;

use dezent_clusters::{Cluster, Mismatch};
use dezent_report::clusters::{ClusteredWindow, Score, Study};
use dezent_scenario::Scenario;
use jiff::Timestamp;
use serde::Serialize;

use crate::summary::GainList;
use crate::table::{print_figures, print_json};

/// A cluster's line names this many members besides its coordinator.
const MOST_NAMES: usize = 3;

pub(super) fn preamble(scenario: &Scenario, windows: &[Range<Timestamp>], warnings: &[String]) {
    scenario.notes.iter().for_each(|note| eprintln!("note: {note}"));
    warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    let [from, to] =
        [windows[0].start, windows[windows.len() - 1].end].map(|it| scenario.format_time(it));
    let name = scenario.name.escape_debug();
    eprintln!("clustering {name} from {from} to {to} (--from and --to change that)");
}

pub(super) fn tables(study: &Study<'_>) -> io::Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    study.windows.iter().try_for_each(|window| clusters(&mut out, study, window))?;
    out.flush()?;

    let window = |ClusteredWindow { range, indicators: it, .. }: &ClusteredWindow| {
        [
            study.scenario.format_time(range.start),
            it.clusters.len().to_string(),
            format!("{:.3}", it.average_mismatch_kw),
            format!("{:.3}", it.average_negative_mismatch_kw),
            format!("{:.4}", it.average_negative_mismatch_per_member_kw),
            format!("{:.1}", it.total.shortage_kwh()),
            format!("{:.1}", it.total.absolute_kwh()),
        ]
    };
    let way = |it: Score| {
        [
            study.label(it.way).to_owned(),
            format!("{:.3}", it.average_negative_mismatch_kw),
            format!("{:.4}", it.average_negative_mismatch_per_member_kw),
            format!("{:.1}", it.shortage_kwh),
            format!("{:.1}", it.absolute_mismatch_kwh),
        ]
    };
    let [negative, per_member, shortage, absolute] =
        ["negative kW per cluster", "per member", "shortage kWh", "absolute kWh"];
    let heading = ["window", "clusters", "average kW", negative, per_member, shortage, absolute];
    print_figures(heading, study.windows.iter().map(window), 1)?;
    writeln!(io::stdout())?;
    let heading = ["in all", negative, per_member, shortage, absolute];
    print_figures(heading, study.scores().into_iter().map(way), 1)
}

fn clusters(out: &mut impl Write, study: &Study<'_>, window: &ClusteredWindow) -> io::Result<()> {
    let [from, to] =
        [window.range.start, window.range.end].map(|it| study.scenario.format_time(it));
    writeln!(out, "{from} to {to}")?;
    let clusters = window.clusters.iter().zip(&window.indicators.clusters);
    let (shared, alone): (Vec<_>, Vec<_>) = clusters.partition(|it| it.0.members.len() > 1);
    if !shared.is_empty() {
        writeln!(out, "  size  mismatch kWh  absolute kWh  coordinator: members")?;
    }
    for (Cluster { coordinator, members }, mismatch) in shared {
        let others = members.iter().filter(|&member| member != coordinator);
        writeln!(
            out,
            "{:>6}{:>14.1}{:>14.1}  {}: {}",
            members.len(),
            mismatch.net_kwh(),
            mismatch.absolute_kwh(),
            study.name(*coordinator),
            some_names(study, others.copied().collect())
        )?;
    }
    if !alone.is_empty() {
        let members = alone.iter().map(|it| it.0.coordinator).collect();
        writeln!(out, "  alone: {}", some_names(study, members))?;
    }
    writeln!(out)
}

fn some_names(study: &Study<'_>, members: Vec<usize>) -> String {
    let shown = if members.len() > MOST_NAMES + 1 { MOST_NAMES } else { members.len() };
    let names: Vec<_> = members[..shown].iter().map(|&member| study.name(member)).collect();
    match members.len() - shown {
        0 => names.join(", "),
        more => format!("{} and {more} more", names.join(", ")),
    }
}

#[derive(Serialize)]
struct StudyJson<'a> {
    members: usize,
    mechanism: String,
    seed: u64,
    messages: u64,
    absolute_mismatch_kwh: f64,
    shortage_kwh: f64,
    average_negative_mismatch_kw: f64,
    average_negative_mismatch_per_member_kw: f64,
    comparison: Vec<Score>,
    #[serde(skip_serializing_if = "Option::is_none")]
    plan_gains: Option<GainList>,
    windows: Vec<WindowJson<'a>>,
}

#[derive(Serialize)]
struct WindowJson<'a> {
    start: String,
    end: String,
    #[serde(flatten)]
    mismatch: MismatchJson,
    average_mismatch_kw: f64,
    average_negative_mismatch_kw: f64,
    average_negative_mismatch_per_member_kw: f64,
    clusters: Vec<ClusterJson<'a>>,
}

#[derive(Serialize)]
struct ClusterJson<'a> {
    coordinator: &'a str,
    members: Vec<&'a str>,
    #[serde(flatten)]
    mismatch: MismatchJson,
}

#[derive(Serialize)]
struct MismatchJson {
    mismatch_kwh: f64,
    absolute_mismatch_kwh: f64,
    shortage_kwh: f64,
}

impl From<Mismatch> for MismatchJson {
    fn from(it: Mismatch) -> Self {
        let (mismatch_kwh, shortage_kwh) = (it.net_kwh(), it.shortage_kwh());
        Self { mismatch_kwh, absolute_mismatch_kwh: it.absolute_kwh(), shortage_kwh }
    }
}

pub(super) fn json(study: &Study<'_>, plan_gains: Option<GainList>) -> io::Result<()> {
    let stamp = |time| dezent_report::stamp(time, &study.scenario.timezone);
    let cluster = |(cluster, &mismatch): (&Cluster, &Mismatch)| ClusterJson {
        coordinator: study.name(cluster.coordinator),
        members: cluster.members.iter().map(|&member| study.name(member)).collect(),
        mismatch: mismatch.into(),
    };
    let window =
        |ClusteredWindow { range, clusters, indicators, .. }: &ClusteredWindow| WindowJson {
            start: stamp(range.start),
            end: stamp(range.end),
            mismatch: indicators.total.into(),
            average_mismatch_kw: indicators.average_mismatch_kw,
            average_negative_mismatch_kw: indicators.average_negative_mismatch_kw,
            average_negative_mismatch_per_member_kw: indicators
                .average_negative_mismatch_per_member_kw,
            clusters: clusters.iter().zip(&indicators.clusters).map(cluster).collect(),
        };
    print_json(&StudyJson {
        members: study.scenario.members.len(),
        mechanism: study.settings.mechanism.to_string(),
        seed: study.settings.seed,
        messages: study.messages,
        absolute_mismatch_kwh: study.total(Mismatch::absolute_kwh),
        shortage_kwh: study.total(Mismatch::shortage_kwh),
        average_negative_mismatch_kw: study.mean(|it| it.indicators.average_negative_mismatch_kw),
        average_negative_mismatch_per_member_kw: study
            .mean(|it| it.indicators.average_negative_mismatch_per_member_kw),
        comparison: study.scores(),
        plan_gains,
        windows: study.windows.iter().map(window).collect(),
    })
}
