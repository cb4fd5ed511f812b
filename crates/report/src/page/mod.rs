//! The report's page: one HTML file that needs no other, and runs no script.

mod charts;
mod devices;
mod members;
mod overview;
pub(crate) mod table;
mod ties;
mod transformers;

use std::fmt::{self, Display, Formatter};

use dezent_sim::Comparison;

use crate::record::Record;
use crate::tables::{DEVICES, ENERGY, MEMBERS, TRADE, TRANSFORMERS};
use crate::text::{Escaped, counted, local_time, rounded};

pub(crate) const FILE: &str = "index.html";
pub const STYLE: &str = include_str!("style.css");
/// Enough to show what kind of trouble the data has. The terminal shows them all.
const MOST_WARNINGS: usize = 20;

#[derive(Debug)]
pub(crate) struct Page<'a>(pub(crate) &'a Record<'a>, pub(crate) Option<&'a Comparison>);

impl Display for Page<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self(record, comparison) = *self;
        header(f, record)?;
        overview::cards(f, record)?;
        warnings(f, &record.setting.scenario.warnings)?;
        overview::money(f, record)?;
        charts::energy(f, record)?;
        charts::prices(f, record)?;
        members::section(f, record)?;
        comparison.map_or(Ok(()), |it| devices::section(f, record, it))?;
        ties::section(f, record)?;
        transformers::section(f, record)?;
        charts::negotiation(f, record)?;
        assumptions(f, record, comparison.is_some())?;
        writeln!(f, "</main></body></html>")
    }
}

fn header(f: &mut Formatter<'_>, record: &Record<'_>) -> fmt::Result {
    let (scenario, millis) = (record.setting.scenario, record.setting.plan.millis());
    let name = Escaped(&scenario.name);
    let [from, to] = [millis.start, millis.end].map(|it| local_time(it, &scenario.timezone));
    let members = counted(scenario.members.len(), "member");
    let groups = counted(scenario.groups.len(), "group");
    head(f, format_args!("{name}: a simulated local market"), "")?;
    writeln!(
        f,
        r#"<header><p>dezent simulation</p><h1>What a local market would do for {name}</h1>
<p>{members} in {groups}, from {from} to {to}</p></header><main>"#
    )
}

/// All that comes before a page's content. `title` is HTML, and `style` adds to the style sheet.
pub(crate) fn head(f: &mut Formatter<'_>, title: impl Display, style: &str) -> fmt::Result {
    writeln!(
        f,
        r#"<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
{STYLE}{style}</style></head><body>"#
    )
}

/// The figures at the top of a page, each with its label.
pub(crate) fn cards(f: &mut Formatter<'_>, cards: &[(String, &str)]) -> fmt::Result {
    writeln!(f, r#"<div class="cards">"#)?;
    cards
        .iter()
        .try_for_each(|(figure, label)| writeln!(f, "<div><b>{figure}</b>{label}</div>"))?;
    writeln!(f, "</div>")
}

pub(crate) fn warnings(f: &mut Formatter<'_>, warnings: &[String]) -> fmt::Result {
    if warnings.is_empty() {
        return Ok(());
    }
    writeln!(f, r#"<section class="warnings"><h2>Before you trust these figures</h2><ul>"#)?;
    for warning in warnings.iter().take(MOST_WARNINGS) {
        writeln!(f, "<li>{}</li>", Escaped(warning))?;
    }
    if warnings.len() > MOST_WARNINGS {
        writeln!(f, "<li>and {} more</li>", warnings.len() - MOST_WARNINGS)?;
    }
    writeln!(f, "</ul></section>")
}

fn assumptions(f: &mut Formatter<'_>, record: &Record<'_>, has_devices: bool) -> fmt::Result {
    let (setting, rules) = (record.setting, record.setting.scenario.rules);
    let (periods, period) = (counted(record.tally.periods as usize, "period"), setting.plan.period);
    let closing_call = if rules.closing_call { "on" } else { "off" };
    let files =
        [ENERGY, TRADE, MEMBERS, TRANSFORMERS].into_iter().chain(has_devices.then_some(DEVICES));
    let files =
        files.map(|file| format!(r#"<a href="{file}">{file}</a>"#)).collect::<Vec<_>>().join(", ");
    let mut rows = vec![
        (
            "Reserve",
            format!("charges {} and pays {} per kWh", rules.reserve_price, rules.reserve_refund),
        ),
        (
            "Market",
            format!("{} to {} per kWh, closing call {closing_call}", rules.floor, rules.ceiling),
        ),
        ("Clearing", format!("{periods} of at most {period}")),
        ("Learner", format!("{}, seed {}", Escaped(setting.learner), setting.seed)),
        (
            "Time zone",
            Escaped(setting.scenario.timezone.iana_name().unwrap_or("a fixed offset")).to_string(),
        ),
        ("Left out", "taxes, grid fees, line losses, and what devices cost to buy".to_owned()),
        ("Tables", files),
    ];
    let in_clusters = record.tally.in_clusters.as_kwh();
    if in_clusters > 0.0 {
        rows.insert(
            2,
            ("Clusters", format!("traded {} kWh among their members", rounded(in_clusters))),
        );
    }
    terms(f, &rows)
}

pub(crate) fn terms(f: &mut Formatter<'_>, rows: &[(&str, String)]) -> fmt::Result {
    writeln!(f, "<section><h2>What this rests on</h2><dl>")?;
    rows.iter().try_for_each(|(term, value)| writeln!(f, "<dt>{term}</dt><dd>{value}</dd>"))?;
    writeln!(f, "</dl></section>")
}
