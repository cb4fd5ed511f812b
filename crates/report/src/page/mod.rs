//! The page of a simulation's report.

mod answer;
mod charts;
mod devices;
mod members;
mod networks;
mod overview;
mod ties;
mod transformers;

use dezent_sim::{Comparison, PlanGains};
use maud::{Markup, html};

use crate::clusters::gains;
use crate::html::{MOST_WARNINGS, basis, links, page, warnings, words};
use crate::record::Record;
use crate::tables::{BRANCHES, BUSES, DEVICES, ENERGY, GRID, MEMBERS, TRADE, TRANSFORMERS};
use crate::text::{counted, grouped, local_time, rounded};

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
    let lag = record.setting.plan.caution(scenario);
    let cautions: Vec<_> = lag.into_iter().chain(scenario.warnings.iter().cloned()).collect();
    let main = html! {
        (answer::headline(record))
        (warnings(&cautions, MOST_WARNINGS))
        (answer::by_kind(record))
        (overview::money(record))
        (charts::energy(record))
        (charts::prices(record))
        (members::savings(record))
        @if let Some(comparison) = comparison { (devices::gains(record, comparison)) }
        @if let Some(gains) = gains { (gains::by_member(scenario, gains)) }
        (ties::trade(record))
        (networks::loading(record))
        (transformers::peaks(record))
        @if scenario.agent_count() > 0 { (charts::negotiation(record)) }
        (assumptions(record, comparison.is_some()))
    };
    page(&format!("{}: a simulated local market", scenario.name), "", header, main)
}

fn assumptions(record: &Record<'_>, has_devices: bool) -> Markup {
    let (setting, pricing) = (record.setting, &record.setting.scenario.pricing);
    let rules = pricing.tariff.mean_rules(&setting.plan.range);
    let mean = if pricing.tariff.definition().is_constant() { "" } else { " on average" };
    let (price, refund) = (rules.reserve_price, rules.reserve_refund);
    let (periods, period) = (counted(record.tally.periods as usize, "period"), setting.plan.period);
    let [call, meter_call] =
        [rules.closing_call, pricing.billing.meter_call].map(|it| if it { "on" } else { "off" });
    let (agents, members) = (setting.scenario.agent_count(), setting.scenario.members.len());
    let fees = if pricing.fees.is_empty() { "taxes, grid fees" } else { "fixed charges" };
    let clearing = match setting.plan.sampling {
        Some(_) => html! { "every " (period) ", for which " (periods) " stand" },
        None => html! { (periods) " of at most " (period) },
    };
    let mut files = vec![ENERGY, TRADE, MEMBERS, TRANSFORMERS];
    files.extend(has_devices.then_some(DEVICES));
    let has_networks = record.networks.count() > 0;
    files.extend([GRID, BRANCHES, BUSES].into_iter().filter(|_| has_networks));
    let losses = if has_networks { "the cost of losses" } else { "line losses" };
    let mut rows = vec![
        ("Reserve", html! { "charges " (price) " and pays " (refund) " per kWh" (mean) }),
        (
            "Market",
            html! { (rules.floor) " to " (rules.ceiling) " per kWh" (mean) ", closing call " (call) },
        ),
        ("Meter call", words(meter_call)),
        ("Agents", html! { (grouped(agents as f64, 0)) " for " (counted(members, "member")) }),
        ("Clearing", clearing),
        ("Time zone", words(setting.scenario.timezone.iana_name().unwrap_or("a fixed offset"))),
        ("Left out", html! { (fees) ", " (losses) ", and what devices cost to buy" }),
        ("Tables", links(&files)),
    ];
    if agents > 0 {
        rows.insert(4, ("Learner", html! { (words(setting.learner)) ", seed " (setting.seed) }));
        let chance = match record.other_seeds {
            0 => html! { "no other seed was run" },
            others => html! {
                "a range shows where " (counted(others + 1, "seed")) " differ by more than 5 %"
            },
        };
        rows.insert(5, ("Chance", chance));
    }
    let kwh = record.tally.in_clusters.as_kwh();
    if kwh > 0.0 {
        rows.insert(2, ("Clusters", html! { "traded " (rounded(kwh)) " kWh among their members" }));
    }
    basis(&rows)
}
