//! A comparison as one HTML page, its charts as SVG files, and the cars' power as a CSV table.

use std::fmt::{self, Display, Formatter};
use std::path::{Path, PathBuf};

use dezent_charging::instant;
use dezent_report::files::{CsvFile, write};
use dezent_report::text::{Escaped, counted, grouped, local_time, number_cell};
use dezent_report::{STYLE, WriteError, stamp};
use jiff::tz::TimeZone;

use crate::charts::kw;
use crate::{Assumptions, Comparison, Run};

const POWER_FILE: &str = "power.csv";

pub(crate) struct Report<'a> {
    pub(crate) comparison: &'a Comparison,
    assumptions: &'a Assumptions,
    pub(crate) zone: &'a TimeZone,
}

/// Writes into a folder that exists, and returns the page's path.
pub fn write_report(
    folder: &Path,
    comparison: &Comparison,
    assumptions: &Assumptions,
    zone: &TimeZone,
) -> Result<PathBuf, WriteError> {
    let report = Report { comparison, assumptions, zone };
    let columns = comparison
        .runs
        .iter()
        .map(|run| format!("{}_{}_kw", run.pricing, run.scheduler).replace('-', "_"));
    let first = ["start", "scenario_kw"].map(String::from);
    let mut table = CsvFile::create(&folder.join(POWER_FILE), first.into_iter().chain(columns))?;
    for (index, &base) in comparison.base.iter().enumerate() {
        let start = stamp(instant(comparison.slots.window(index).start), zone);
        let powers = [base].into_iter().chain(comparison.runs.iter().map(|run| run.powers[index]));
        table.row([start].into_iter().chain(powers.map(|power| number_cell(kw(power), 3))))?;
    }
    table.finish()?;
    for runs in report.by_pricing() {
        for (name, _, chart) in report.charts(runs) {
            write(&folder.join(format!("{}-{name}.svg", runs[0].pricing)), chart.file())?;
        }
    }
    let page = folder.join("index.html");
    write(&page, &report).map(|()| page)
}

impl Report<'_> {
    fn by_pricing(&self) -> impl Iterator<Item = &[Run]> {
        self.comparison.runs.chunk_by(|a, b| a.pricing == b.pricing)
    }

    fn table(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let alone = self.comparison.without_cars;
        writeln!(
            f,
            r#"<section><h2>Cost, peak and imbalance</h2><p>Cost is the drivers' bills and their
batteries' wear. Without cars, the peak is <strong>{} kW</strong> and the imbalance
<strong>{} kWh</strong>.</p><div class="table"><table><thead><tr><th>scheduler</th><th>cost</th>
<th>saving</th><th>peak</th><th>cars' peak</th><th>imbalance</th><th class="wide">discharged</th>
<th class="wide">left short</th></tr></thead><tbody>"#,
            grouped(kw(alone.peak), 1),
            grouped(alone.imbalance, 0),
        )?;
        for run in &self.comparison.runs {
            writeln!(
                f,
                r#"<tr><th>{}<small>{} prices</small></th><td>{} €</td><td>{}</td><td>{} kW</td>
<td>{} kW</td><td>{} kWh</td><td class="wide">{} kWh</td><td class="wide">{}</td></tr>"#,
                run.scheduler,
                run.pricing,
                grouped(run.cost.as_ct() / 100.0, 2),
                run.saving_percent.map_or("–".into(), |it| format!("{} %", grouped(it, 1))),
                grouped(kw(run.figures.peak), 1),
                grouped(kw(run.charging_peak), 1),
                grouped(run.figures.imbalance, 0),
                grouped(run.discharged_kwh, 0),
                run.short_sessions,
            )?;
        }
        writeln!(f, "</tbody></table></div></section>")
    }

    fn basis(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let rows = [
            ("Cars", Escaped(&self.assumptions.to_string()).to_string()),
            (
                "Prices",
                "from forecasts of the scenario's supply and demand, and the other stations' plans"
                    .into(),
            ),
            ("Left out", "charging losses, taxes and grid fees".into()),
            ("Table", format!(r#"<a href="{POWER_FILE}">{POWER_FILE}</a>"#)),
        ];
        writeln!(f, "<section><h2>What this rests on</h2><dl>")?;
        rows.iter().try_for_each(|(term, value)| writeln!(f, "<dt>{term}</dt><dd>{value}</dd>"))?;
        writeln!(f, "</dl></section>")
    }
}

impl Display for Report<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let comparison = self.comparison;
        let (name, sessions) =
            (Escaped(&comparison.scenario), counted(comparison.sessions, "session"));
        let [from, to] =
            [comparison.start, comparison.end].map(|it| local_time(it.as_millisecond(), self.zone));
        writeln!(
            f,
            r#"<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{name}: three ways to charge</title>
<style>
{STYLE}</style></head><body>
<header><p>dezent charging</p><h1>Three ways to charge cars in {name}</h1>
<p>{sessions}, from {from} to {to}</p></header><main>"#
        )?;
        self.table(f)?;
        let remarks = comparison.remarks();
        if !remarks.is_empty() {
            writeln!(
                f,
                r#"<section class="warnings"><h2>Before you trust these figures</h2><ul>"#
            )?;
            remarks.iter().try_for_each(|remark| writeln!(f, "<li>{}</li>", Escaped(remark)))?;
            writeln!(f, "</ul></section>")?;
        }
        for runs in self.by_pricing() {
            writeln!(f, "<section><h2>With {} prices</h2>", runs[0].pricing)?;
            for (_, sentence, chart) in self.charts(runs) {
                writeln!(f, "<p>{sentence}</p>{}", chart.figure())?;
            }
            writeln!(f, "</section>")?;
        }
        self.basis(f)?;
        writeln!(f, "</main></body></html>")
    }
}

impl Comparison {
    /// What was left out or cannot be charged, and the warnings, for people.
    pub fn remarks(&self) -> Vec<String> {
        let unusable = self.unusable.iter().map(|it| {
            let lines: Vec<String> = it.lines.iter().map(usize::to_string).collect();
            let more = if it.rows > lines.len() { ", …" } else { "" };
            format!(
                "{} left out: {} (line {}{more})",
                counted(it.rows, "row"),
                it.reason,
                lines.join(", ")
            )
        });
        let impossible = (self.impossible_sessions > 0).then(|| {
            let count = counted(self.impossible_sessions, "session");
            format!("{count} cannot be charged in time at this power, and get what can")
        });
        unusable.chain(impossible).chain(self.warnings.iter().cloned()).collect()
    }
}
