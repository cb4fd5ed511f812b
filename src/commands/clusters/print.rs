//! What `dezent clusters` says before and after it forms clusters.

use std::io::{self, BufWriter, Write};
use std::ops::Range;

use dezent_clusters::{Cluster, Mismatch};
use dezent_report::clusters::{Score, Study, Window};
use dezent_scenario::Scenario;
use jiff::Timestamp;
use serde::Serialize;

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
    writeln!(
        out,
        "window           clusters  average mismatch kW  average negative kW  shortage kWh  absolute kWh"
    )?;
    for Window { range, indicators: it, .. } in &study.windows {
        writeln!(
            out,
            "{:<17}{:>8}{:>21.3}{:>21.3}{:>14.1}{:>14.1}",
            study.scenario.format_time(range.start),
            it.clusters.len(),
            it.average_mismatch_kw,
            it.average_negative_mismatch_kw,
            it.total.shortage_kwh(),
            it.total.absolute_kwh()
        )?;
    }
    writeln!(out, "\n{:<26}  shortage kWh  absolute kWh", "in all")?;
    for Score { way, shortage_kwh, absolute_mismatch_kwh } in study.scores() {
        writeln!(out, "{:<26}{shortage_kwh:>14.1}{absolute_mismatch_kwh:>14.1}", study.label(way))?;
    }
    out.flush()
}

fn clusters(out: &mut impl Write, study: &Study<'_>, window: &Window) -> io::Result<()> {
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
    comparison: Vec<Score>,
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

pub(super) fn json(study: &Study<'_>) -> io::Result<()> {
    let stamp = |time| dezent_report::stamp(time, &study.scenario.timezone);
    let cluster = |(cluster, &mismatch): (&Cluster, &Mismatch)| ClusterJson {
        coordinator: study.name(cluster.coordinator),
        members: cluster.members.iter().map(|&member| study.name(member)).collect(),
        mismatch: mismatch.into(),
    };
    let window = |Window { range, clusters, indicators, .. }: &Window| WindowJson {
        start: stamp(range.start),
        end: stamp(range.end),
        mismatch: indicators.total.into(),
        average_mismatch_kw: indicators.average_mismatch_kw,
        average_negative_mismatch_kw: indicators.average_negative_mismatch_kw,
        clusters: clusters.iter().zip(&indicators.clusters).map(cluster).collect(),
    };
    print_json(&StudyJson {
        members: study.scenario.members.len(),
        mechanism: study.settings.mechanism.to_string(),
        seed: study.settings.seed,
        messages: study.messages,
        absolute_mismatch_kwh: study.total(Mismatch::absolute_kwh),
        shortage_kwh: study.total(Mismatch::shortage_kwh),
        comparison: study.scores(),
        windows: study.windows.iter().map(window).collect(),
    })
}

pub(super) fn print_json(value: &impl Serialize) -> io::Result<()> {
    writeln!(io::stdout().lock(), "{}", serde_json::to_string_pretty(value)?)
}
