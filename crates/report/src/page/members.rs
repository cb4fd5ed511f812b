//! Each member's savings, from the luckiest to the unluckiest.

use dezent_market::{Money, Price};
use maud::{Markup, html};

use crate::html::{name_cell, ranking, section, verdict};
use crate::record::{Account, Record};
use crate::svg::{Axis, Chart, Mark, ORANGE, Series};
use crate::tables::MEMBERS;
use crate::text::{Currency, counted, grouped, rounded};

/// With more members, each column of the chart is the mean of several.
const MOST_COLUMNS: usize = 120;

pub(super) fn savings(record: &Record<'_>) -> Markup {
    let ranked = record.members.luckiest_first();
    let count = |test: fn(&Account) -> bool| ranked.iter().filter(|(_, it)| test(it)).count();
    // Sharing rounds each part down, which must not count as a difference.
    let better = count(|it| it.per_kwh(it.against_sharing()) > Some(Price(0)));
    let worse = count(|it| it.per_kwh(Money::ZERO - it.against_sharing()) > Some(Price(0)));
    let losers = count(|it| it.per_kwh(Money::ZERO - it.savings) > Some(Price(0)));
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
            "Members stand from the luckiest to the unluckiest, by what they save on each kWh \
             through their meter. "
            @if losers == 0 { "Nobody does" } @else { (counted(losers, "member")) " would do" }
            " worse than with the reserve alone. Against pro-rata sharing, "
            strong {
                "the market is better for " (counted(better, "member"))
                " and worse for " (grouped(worse as f64, 0))
            }
            @if record.setting.scenario.pricing.billing.sharing_price_ct.is_none() {
                ": it pays more to those who supply when power is scarce, and charges less to \
                 those who draw when it is ample"
            }
            "."
        } "\n"
        (chart(&ranked).figure())
        (ranking(&head, &rows, "member", MEMBERS))
    };
    section("Who saves how much", content)
}

fn row(record: &Record<'_>, member: usize, account: &Account, currency: Currency) -> Markup {
    let scenario = record.setting.scenario;
    let member = &scenario.members[member];
    let against_sharing = currency.show(account.against_sharing());
    let per_kwh = account.per_kwh(account.savings);
    let agent = if member.has_agent { "" } else { ", no agent" };
    html! {
        (name_cell(member.name.as_str(), &format!("{}{agent}", scenario.groups[member.group].name)))
        td.wide { (rounded(account.demand.as_kwh())) }
        td.wide { (rounded(account.supply.as_kwh())) }
        td { (per_kwh.map_or("–".to_owned(), |it| grouped(it.as_ct(), 2))) }
        td { (currency.show(account.savings)) }
        td class=(verdict(&against_sharing)) { (against_sharing) }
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
