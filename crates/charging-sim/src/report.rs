//! A comparison as one HTML page, its charts as SVG files, and the cars' power as a CSV table.

use std::path::{Path, PathBuf};

use dezent_charging::plan::Scheduler;
use dezent_charging::{NrgCoin, Pricing, instant};
use dezent_market::Money;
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
const COLUMNS: [(&str, &str); 8] = [
    ("cost", "the drivers' bills and their batteries' wear"),
    ("saving", "against charging at once, under the same prices"),
    ("stations' gap", "the bills, less what the power cost the stations"),
    ("peak", "the most that the scenario and the cars together draw in a quarter hour"),
    ("cars' peak", "the most that the cars alone draw"),
    ("imbalance", "all shortage and all surplus of the scenario and the cars together"),
    ("discharged", "what the cars fed back"),
    ("left short", "sessions that got less than their time and power allow"),
];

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
        let alone = self.comparison.without_cars;
        let content = html! {
            p {
                "The same cars are charged in three ways, under two rules for prices. "
                strong { "Compare costs only within one table." }
                " Each rule asks its own prices, so the same charging costs more under one than under \
                the other. Peaks and imbalance compare across all rows. Without cars, the peak is "
                strong { (grouped(kw(alone.peak), 1)) " kW" } " and the imbalance\n"
                strong { (grouped(alone.imbalance, 0)) " kWh" } "."
            } "\n"
            @for runs in self.by_pricing() {
                h3 { "Under " (runs[0].pricing) " prices" } p { (pricing_in_words(runs[0].pricing)) } "\n"
                (cost_table(runs)) "\n"
            }
            dl { "\n" @for (term, meaning) in COLUMNS { dt { (term) } dd { (meaning) } "\n" } }
        };
        section("Cost, peak and imbalance", content)
    }
}

fn cost_table(runs: &[Run]) -> Markup {
    let euros = |money: Money| format!("{} €", grouped(money.as_ct() / 100.0, 2));
    let head = html! { th { "scheduler" } @for (name, _) in COLUMNS { th { (name) } } };
    let rows = runs.iter().map(|run| {
        let cells = [
            euros(run.cost),
            run.saving_percent.map_or("–".into(), |it| format!("{} %", grouped(it, 1))),
            euros(run.gap),
            format!("{} kW", grouped(kw(run.figures.peak), 1)),
            format!("{} kW", grouped(kw(run.charging_peak), 1)),
            format!("{} kWh", grouped(run.figures.imbalance, 0)),
            format!("{} kWh", grouped(run.discharged_kwh, 0)),
            run.short_sessions.to_string(),
        ];
        html! {
            (name_cell(&run.scheduler.to_string(), scheduler_in_words(run.scheduler)))
            @for ((name, _), cell) in COLUMNS.into_iter().zip(cells) { td data-label=(name) { (cell) } }
        }
    });
    html! { div.stacked { (table(&head, rows)) } }
}

fn scheduler_in_words(scheduler: Scheduler) -> &'static str {
    match scheduler {
        Scheduler::FirstSlot => "charges at once",
        Scheduler::LowestPrices => "waits for the cheapest times",
        Scheduler::V2g => "vehicle-to-grid: also feeds back where that pays",
    }
}

fn pricing_in_words(name: &str) -> &'static str {
    if name == Pricing::NrgCoin(NrgCoin::default()).name() {
        "NRGCoin is a fixed formula. It asks up to 65 ct/kWh, the more the scarcer local supply is, \
         whatever the power costs the station."
    } else {
        "Adaptive prices stay close to what the reserve charges and pays. They rise with the \
         shortage, as steeply as it takes to move the cars."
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
