//! Each member's savings, from the luckiest to the unluckiest.

use dezent_market::{Money, Price};
use maud::{Markup, html};

use super::answer::estimate_cell;
use crate::html::{name_cell, ranking, section, verdict};
use crate::record::{Account, Record};
use crate::svg::{Axis, Chart, Mark, ORANGE, Series};
use crate::tables::MEMBERS;
use crate::text::{Currency, grouped, rounded};

/// With more members, each column of the chart is the mean of several.
const MOST_COLUMNS: usize = 120;

pub(super) fn savings(record: &Record<'_>) -> Markup {
    let ranked = record.members.luckiest_first();
    let largest = ranked.iter().map(|(_, it)| it.savings).max().unwrap_or_default();
    let currency = Currency::for_amounts_up_to(largest);
    let rows: Vec<_> =
        ranked.iter().map(|&(member, it)| row(record, member, it, currency)).collect();
    let head = html! {
        th { "Member" } th.wide { "Drew, kWh" } th.wide { "Fed in, kWh" } th { "Saved, ct/kWh" }
        th { "Against the reserve" } th { "Against pro rata" }
    };
    let content = html! {
        p {
            "Members stand from the luckiest to the unluckiest, by what they save on each kWh that \
             they draw or feed in."
        } "\n"
        (chart(&ranked).figure())
        (ranking(&head, &rows, "member", MEMBERS))
    };
    section("Who saves how much", content)
}

fn row(record: &Record<'_>, member: usize, account: &Account, currency: Currency) -> Markup {
    let scenario = record.setting.scenario;
    let member = &scenario.members[member];
    let added = account.against_sharing();
    let per_kwh = account.per_kwh(account.savings);
    let agent = if member.has_agent { "" } else { ", no agent" };
    html! {
        (name_cell(member.name.as_str(), &format!("{}{agent}", scenario.groups[member.group].name)))
        td.wide { (rounded(account.demand.as_kwh())) }
        td.wide { (rounded(account.supply.as_kwh())) }
        td { (per_kwh.map_or("–".to_owned(), |it| grouped(it.as_ct(), 2))) }
        td { (estimate_cell(&account.saved(), currency)) }
        td class=(verdict(&currency.about(added.value()))) { (estimate_cell(&added, currency)) }
    }
}

fn chart(ranked: &[(usize, &Account)]) -> Chart {
    let per_column = ranked.len().div_ceil(MOST_COLUMNS);
    let columns = |savings: fn(&Account) -> Money| {
        let column = move |(index, members): (usize, &[(usize, &Account)])| {
            let each = members.iter().filter_map(|(_, it)| it.per_kwh(savings(it)));
            let mean = each.map(Price::as_ct).sum::<f64>() / members.len() as f64;
            let left = (index * per_column) as f64 + 0.5;
            [(left, mean), (left + members.len() as f64, mean)]
        };
        ranked.chunks(per_column).enumerate().flat_map(column)
    };
    let series = vec![
        Series::new("with the market", "#7cc4b0", Mark::Area, columns(|it| it.savings)),
        Series::new("with pro-rata sharing", ORANGE, Mark::Line, columns(|it| it.sharing_savings)),
    ];
    let x = Axis::over("members, luckiest first", 0.5..ranked.len() as f64 + 0.5);
    Chart::new("Each member's savings", x, "ct/kWh saved against the reserve", 0.0, series)
}
