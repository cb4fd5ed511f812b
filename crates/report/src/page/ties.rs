//! What each group bought and sold over its ties.

use dezent_market::Money;
use maud::{Markup, html};

use super::overview::kwh;
use crate::html::{name_cell, section, table};
use crate::record::Record;
use crate::text::Currency;

pub(super) fn trade(record: &Record<'_>) -> Markup {
    let Some(largest) = record.bridges.iter().map(|it| Money(it.gain.0.abs())).max() else {
        return html! {};
    };
    let (scenario, currency) = (record.setting.scenario, Currency::for_amounts_up_to(largest));
    let rows = record.bridges.iter().map(|it| {
        let ends =
            scenario.ties.iter().map(|tie| tie.between).filter(|ends| ends.contains(&it.group));
        let peers: Vec<_> =
            ends.map(|[a, b]| scenario.groups[a + b - it.group].name.as_str()).collect();
        let remark = format!("tied to {}", peers.join(", "));
        html! {
            (name_cell(scenario.groups[it.group].name.as_str(), &remark))
            td { (kwh(it.received)) } td { (kwh(it.sent)) } td { (currency.show(it.gain)) }
        }
    });
    let head = html! { th { "Group" } th { "Received" } th { "Sent" } th { "The bridge keeps" } };
    let text = "Groups that are joined by a tie line buy blocks of power from each other, seconds \
        ahead. A group's bridge passes a block on to the members at a margin, and bears what they \
        do not take and what the line loses.";
    section("Ties", html! { p { (text) } "\n" (table(&head, rows)) "\n" })
}
