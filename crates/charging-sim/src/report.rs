//! A comparison as one HTML page, its charts as SVG files, and the cars' power as a CSV table.

use std::path::{Path, PathBuf};

use dezent_charging::instant;
use dezent_report::files::{CsvFile, write};
use dezent_report::html::{
    PAGE_FILE, basis, links, name_cell, page, section, table, warnings, words,
};
use dezent_report::text::{counted, grouped, local_time, number_cell};
use dezent_report::{WriteError, stamp};
use jiff::tz::TimeZone;
use maud::{Markup, html};

use crate::charts::kw;
use crate::{Assumptions, Comparison, Run};

const POWER_FILE: &str = "power.csv";

struct Report<'a> {
    comparison: &'a Comparison,
    assumptions: &'a Assumptions,
    zone: &'a TimeZone,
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
        for (name, _, chart) in comparison.charts(runs, zone) {
            write(&folder.join(format!("{}-{name}.svg", runs[0].pricing)), chart.file())?;
        }
    }
    let path = folder.join(PAGE_FILE);
    write(&path, report.index()).map(|()| path)
}

impl Report<'_> {
    fn by_pricing(&self) -> impl Iterator<Item = &[Run]> {
        self.comparison.runs.chunk_by(|a, b| a.pricing == b.pricing)
    }

    fn index(&self) -> Markup {
        let Comparison { scenario, sessions, start, end, .. } = self.comparison;
        let [from, to] = [start, end].map(|it| local_time(it.as_millisecond(), self.zone));
        let header = html! {
            p { "dezent charging" } h1 { "Three ways to charge cars in " (words(scenario)) } "\n"
            p { (counted(*sessions, "session")) ", from " (from) " to " (to) }
        };
        let prices =
            "from forecasts of the scenario's supply and demand, and the other stations' plans";
        let main = html! {
            (self.costs())
            (warnings(&self.comparison.remarks(), usize::MAX))
            @for runs in self.by_pricing() {
                section { h2 { "With " (runs[0].pricing) " prices" } "\n"
                    @for (_, sentence, chart) in self.comparison.charts(runs, self.zone) { p { (sentence) } (chart.figure()) "\n" }
                } "\n"
            }
            (basis(&[
                ("Cars", words(&self.assumptions.to_string())),
                ("Prices", html! { (prices) }),
                ("Left out", html! { "charging losses, taxes and grid fees" }),
                ("Table", links(&[POWER_FILE])),
            ]))
        };
        page(&format!("{scenario}: three ways to charge"), "", header, main)
    }

    fn costs(&self) -> Markup {
        let head = html! {
            th { "scheduler" } th { "cost" } "\n"
            th { "saving" } th.wide { "stations' gap" }
            th { "peak" } th { "cars' peak" } th { "imbalance" } th.wide { "discharged" } "\n"
            th.wide { "left short" }
        };
        let rows = self.comparison.runs.iter().map(|run| {
            html! {
                (name_cell(&run.scheduler.to_string(), &format!("{} prices", run.pricing)))
                td { (grouped(run.cost.as_ct() / 100.0, 2)) " €" }
                td { (run.saving_percent.map_or("–".into(), |it| format!("{} %", grouped(it, 1)))) }
                td.wide { (grouped(run.gap.as_ct() / 100.0, 2)) " €" }
                td { (grouped(kw(run.figures.peak), 1)) " kW" } "\n"
                td { (grouped(kw(run.charging_peak), 1)) " kW" }
                td { (grouped(run.figures.imbalance, 0)) " kWh" }
                td.wide { (grouped(run.discharged_kwh, 0)) " kWh" } td.wide { (run.short_sessions) }
            }
        });
        let alone = self.comparison.without_cars;
        let text = html! {
            "Cost is the drivers' bills and their\nbatteries' wear. "
            "The stations' gap is the bills, less what the power cost the stations. "
            "Without cars, the peak is "
            strong { (grouped(kw(alone.peak), 1)) " kW" } " and the imbalance\n"
            strong { (grouped(alone.imbalance, 0)) " kWh" } "."
        };
        section("Cost, peak and imbalance", html! { p { (text) } (table(&head, rows)) })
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
