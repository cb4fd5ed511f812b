//! What each member gains or loses by a plan of clusters, as a table and on a page.

use std::path::Path;

use dezent_base::spreadsheet_text;
use dezent_market::Money;
use dezent_scenario::Scenario;
use dezent_sim::PlanGains;
use maud::{Markup, html};

use crate::files::{self, CsvFile, WriteError};
use crate::html::{links, name_cell, ranking, section, verdict};
use crate::tables::{ct, kwh};
use crate::text::{Currency, counted, rounded};

pub const FILE: &str = "plan_gains.csv";

/// Without `gains`, it removes the table that an earlier run has left in `folder`.
pub(crate) fn write(
    folder: &Path,
    scenario: &Scenario,
    gains: Option<&PlanGains>,
) -> Result<(), WriteError> {
    let path = folder.join(FILE);
    let Some(gains) = gains else { return files::remove(&path) };
    let columns = "member group savings_without_plan_ct savings_ct gain_ct bought_in_cluster_kwh \
        sold_in_cluster_kwh";
    let mut file = CsvFile::create(&path, columns.split(' '))?;
    for it in gains.best_first() {
        let member = &scenario.members[it.member];
        let names = [member.name.as_str(), scenario.groups[member.group].name.as_str()];
        let money = [it.savings_without_plan, it.savings, it.gain()].map(ct);
        let energy = [it.bought_in_cluster, it.sold_in_cluster].map(kwh);
        file.row(names.map(spreadsheet_text).into_iter().chain(money).chain(energy))?;
    }
    file.finish()
}

pub(crate) fn by_member(scenario: &Scenario, gains: &PlanGains) -> Markup {
    let members = gains.best_first();
    let largest = members.iter().map(|it| it.savings.max(it.savings_without_plan)).max();
    let currency = Currency::for_amounts_up_to(largest.unwrap_or_default());
    let losing = members.iter().filter(|it| it.gain() < Money::ZERO).count();
    let rows = members.iter().map(|it| {
        let (member, gain) = (&scenario.members[it.member], currency.show(it.gain()));
        html! {
            (name_cell(member.name.as_str(), scenario.groups[member.group].name.as_str()))
            td.wide { (rounded((it.bought_in_cluster + it.sold_in_cluster).as_kwh())) }
            td { (currency.show(it.savings_without_plan)) } td { (currency.show(it.savings)) }
            td class=(verdict(&gain)) { b { (gain) } }
        }
    });
    let head = html! {
        th { "Member" } th.wide { "Traded in its cluster, kWh" }
        th { "Saved without" } th { "With the plan" } th { "Gain" }
    };
    let content = html! {
        p {
            "The market was simulated with the plan of clusters and without it. With the plan, "
            strong { (counted(losing, "member")) " would save less" }
            ". The exact figures are in " (links(&[FILE])) "."
        } "\n"
        (ranking(&head, &rows.collect::<Vec<_>>(), "member", FILE))
    };
    section("Who gains by the plan", content)
}
