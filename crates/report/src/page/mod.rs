//! The page of a simulation's report.

mod charts;
mod devices;
mod members;
mod overview;
mod ties;
mod transformers;

use dezent_sim::{Comparison, PlanGains};
use maud::{Markup, html};

use crate::clusters::gains;
use crate::html::{MOST_WARNINGS, basis, links, page, warnings, words};
use crate::record::Record;
use crate::tables::{DEVICES, ENERGY, MEMBERS, TRADE, TRANSFORMERS};
use crate::text::{counted, local_time, rounded};

pub(crate) fn index(
    record: &Record<'_>,
    comparison: Option<&Comparison>,
    gains: Option<&PlanGains>,
) -> Markup {
    let (scenario, millis) = (record.setting.scenario, record.setting.plan.millis());
    let [from, to] = [millis.start, millis.end].map(|it| local_time(it, &scenario.timezone));
    let members = counted(scenario.members.len(), "member");
    let groups = counted(scenario.groups.len(), "group");
    let header = html! {
        p { "dezent simulation" }
        h1 { "What a local market would do for " (words(&scenario.name)) } "\n"
        p { (members) " in " (groups) ", from " (from) " to " (to) }
    };
    let main = html! {
        (overview::answer(record))
        (warnings(&scenario.warnings, MOST_WARNINGS))
        (overview::money(record))
        (charts::energy(record))
        (charts::prices(record))
        (members::savings(record))
        @if let Some(comparison) = comparison { (devices::gains(record, comparison)) }
        @if let Some(gains) = gains { (gains::by_member(scenario, gains)) }
        (ties::trade(record))
        (transformers::peaks(record))
        (charts::negotiation(record))
        (assumptions(record, comparison.is_some()))
    };
    page(&format!("{}: a simulated local market", scenario.name), "", header, main)
}

fn assumptions(record: &Record<'_>, has_devices: bool) -> Markup {
    let (setting, rules) = (record.setting, record.setting.scenario.rules);
    let (price, refund) = (rules.reserve_price, rules.reserve_refund);
    let (periods, period) = (counted(record.tally.periods as usize, "period"), setting.plan.period);
    let call = if rules.closing_call { "on" } else { "off" };
    let mut files = vec![ENERGY, TRADE, MEMBERS, TRANSFORMERS];
    files.extend(has_devices.then_some(DEVICES));
    let mut rows = vec![
        ("Reserve", html! { "charges " (price) " and pays " (refund) " per kWh" }),
        ("Market", html! { (rules.floor) " to " (rules.ceiling) " per kWh, closing call " (call) }),
        ("Clearing", html! { (periods) " of at most " (period) }),
        ("Learner", html! { (words(setting.learner)) ", seed " (setting.seed) }),
        ("Time zone", words(setting.scenario.timezone.iana_name().unwrap_or("a fixed offset"))),
        ("Left out", words("taxes, grid fees, line losses, and what devices cost to buy")),
        ("Tables", links(&files)),
    ];
    let kwh = record.tally.in_clusters.as_kwh();
    if kwh > 0.0 {
        rows.insert(2, ("Clusters", html! { "traded " (rounded(kwh)) " kWh among their members" }));
    }
    basis(&rows)
}
