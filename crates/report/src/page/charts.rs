//! Energy and prices over time, and one negotiation.

use std::collections::BTreeSet;
use std::ops::Range;

use dezent_market::{Account, Energy, Level, Price, Round, Rules, Side, quote_curve};
use dezent_sim::Tally;
use maud::{Markup, html};

use super::overview::percent;
use crate::html::{section, words};
use crate::record::{Negotiation, Record, levels, negotiated};
use crate::svg::{Axis, BLUE, Chart, GREEN, GREY, INK, Mark, ORANGE, PURPLE, Series};
use crate::text::{counted, instant, local_time, rounded};

const LEVEL_AREAS: [&str; 4] = ["#2f9c82", "#7cc4b0", "#c5e5da", "#d9d3ea"];
const TIE_AREA: &str = "#a9c4ea";
const SHARED_AREA: &str = "#f3d9a4";
const SHARED_LINE: &str = "#c08a1e";
const LEVEL_LINES: [&str; 4] = [GREEN, BLUE, PURPLE, ORANGE];
/// For each side of a negotiation, and for its contracts.
const MOST_CURVES: usize = 150;

/// A value that holds through each point's time, and breaks off where there is none.
pub(super) fn over_time(
    record: &Record<'_>,
    (name, colour, mark): (&str, &'static str, Mark),
    value: impl Fn(&Tally, &Range<i64>) -> Option<f64>,
) -> Series {
    let mut runs = vec![Vec::new()];
    for (millis, tally) in &record.points {
        let (start, end) = (millis.start as f64, millis.end as f64);
        match (value(tally, millis), runs.last_mut()) {
            (Some(value), Some(run)) => run.extend([(start, value), (end, value)]),
            _ => runs.push(Vec::new()),
        }
    }
    Series { name: name.to_owned(), colour, mark, runs }
}

pub(super) fn time_axis(record: &Record<'_>) -> Axis {
    Axis::time(&record.setting.plan.millis(), &record.setting.scenario.timezone)
}

pub(super) fn energy(record: &Record<'_>) -> Markup {
    let totals = &record.tally.totals;
    let [bought, sold] = record.tally.reserve();
    let local = |all: Energy, reserve: Energy| percent(all - reserve.min(all), all);
    let (met, used) = (local(totals.demand, bought), local(totals.supply, sold));
    let [demand, supply, bought, sold] =
        [totals.demand, totals.supply, bought, sold].map(|energy| rounded(energy.as_kwh()));
    let hours = |millis: &Range<i64>| (millis.end - millis.start) as f64 / 3_600_000.0;
    let mean_kw = totals.demand.max(totals.supply).as_kwh() / hours(&record.setting.plan.millis());
    let (unit, kw) = if mean_kw > 2_000.0 { ("MW", 1_000.0) } else { ("kW", 1.0) };
    let power = |style: (&str, &'static str, Mark), energy: &dyn Fn(&Tally) -> Energy| {
        over_time(record, style, |it, millis| Some(energy(it).as_kwh() / hours(millis) / kw))
    };

    let mut series = Vec::new();
    if record.tally.shared > Energy::ZERO {
        let name =
            format!("shared by the meter call: {} kWh", rounded(record.tally.shared.as_kwh()));
        series.push(power((&name, SHARED_AREA, Mark::Area), &Tally::passed));
    }
    if totals.bridged > Energy::ZERO {
        let tied =
            record.tally.passed().as_kwh() - (record.tally.shared + totals.traded()).as_kwh();
        let name = format!("over ties: {} kWh", rounded(tied.max(0.0)));
        let style = (name.as_str(), TIE_AREA, Mark::Area);
        series.push(power(style, &|it| it.passed() - it.shared));
    }
    let has_trade = totals.traded() > Energy::ZERO;
    for level in levels(record.setting.scenario).into_iter().rev().filter(|_| has_trade) {
        let traded = rounded(totals.traded_by_level[level.index()].as_kwh());
        let name = format!("traded on level {level}: {traded} kWh");
        let style = (name.as_str(), LEVEL_AREAS[level.index() % 4], Mark::Area);
        series.push(power(style, &|it| {
            it.totals.traded_by_level[..=level.index()].iter().copied().sum()
        }));
    }
    series.push(power(("supply", ORANGE, Mark::Line), &|it| it.totals.supply));
    series.push(power(("demand", INK, Mark::Line), &|it| it.totals.demand));
    let unit = format!("{unit}, means over {}", slot_length(record));
    let chart = Chart::new("Supply, demand and trade", time_axis(record), &unit, 0.0, series);
    let text = html! {
        "Members drew " strong { (demand) " kWh" } " and fed in " strong { (supply) " kWh" }
        @if record.setting.scenario.has_batteries() { ", before their batteries" }
        ". The reserve delivered " (bought) " kWh and took " (sold) " kWh."
        @if totals.demand.min(totals.supply) > Energy::ZERO {
            " The community met " (met) " of its demand itself, and used " (used) " of its surplus."
        }
        @if has_trade {
            " Level 1 is trade behind one transformer, and each level above reaches further."
        }
    };
    section("Supply, demand and trade", html! { p { (text) } "\n" (chart.figure()) })
}

/// The time that a point of a chart stands for, such as "15m".
pub(super) fn slot_length(record: &Record<'_>) -> String {
    let millis = record.points.first().map_or(0, |(slot, _)| slot.end - slot.start);
    format!("{:#}", jiff::SignedDuration::from_millis(millis))
}

pub(super) fn prices(record: &Record<'_>) -> Markup {
    let tariff = &record.setting.scenario.pricing.tariff;
    let price = |Tally { totals, .. }: &Tally, level: Level| {
        totals.paid_by_level[level.index()].per(totals.traded_by_level[level.index()])
    };
    let reserve = |name, of: fn(Rules) -> Price| {
        over_time(record, (name, GREY, Mark::Dashed), |_, millis| {
            Some(of(tariff.mean_rules(&(instant(millis.start)..instant(millis.end)))).as_ct())
        })
    };
    let mut series = vec![
        reserve("the reserve's price and refund", |rules| rules.reserve_price),
        reserve("", |rules| rules.reserve_refund),
    ];
    let shared = |tally: &Tally| tally.paid_for_shared.per(tally.shared).map(Price::as_ct);
    if let Some(mean) = shared(&record.tally) {
        let name = format!("the meter call: {mean:.1} ct on average");
        series.push(over_time(record, (&name, SHARED_LINE, Mark::Line), |it, _| shared(it)));
    }
    for level in levels(record.setting.scenario).into_iter().rev() {
        let Some(mean) = price(&record.tally, level) else { continue };
        let name = format!("level {level}: {:.1} ct on average", mean.as_ct());
        let style = (name.as_str(), LEVEL_LINES[level.index() % 4], Mark::Line);
        series.push(over_time(record, style, |it, _| price(it, level).map(Price::as_ct)));
    }
    let chart = Chart::new("Prices", time_axis(record), "ct/kWh", 0.0, series);
    let text = html! {
        "What buyers paid other members, with any surcharge and without fees. "
        "A gap means that nothing passed between members."
    };
    section("Prices", html! { p { (text) } (chart.figure()) })
}

pub(super) fn negotiation(record: &Record<'_>) -> Markup {
    let Some(negotiation) = &record.negotiation else {
        let text = "No contract was made in the periods that were looked at.";
        return section("One negotiation", html! { "\n" p { (text) } });
    };
    let (scenario, Negotiation { inputs, clearing, .. }) = (record.setting.scenario, negotiation);
    let text = html! {
        "Group " (words(scenario.groups[negotiation.group].name.as_str()))
        " on " (local_time(negotiation.at, &scenario.timezone)) ": "
        (counted(inputs.book.entries().len(), "order")) " made "
        (counted(negotiated(clearing).len(), "contract")) ". Bids rise and offers fall over ten \
        rounds, and a contract is made where they come within " (inputs.rules.similarity) ". A \
        curve ends when its order is filled. Members with the same strategy share a curve."
    };
    let contracts: BTreeSet<_> = negotiated(clearing)
        .iter()
        .map(|it| (it.round, it.buyer_price.mean(it.seller_price)))
        .collect();
    let has_call = contracts.last().is_some_and(|(round, _)| *round == Round::CLOSING_CALL);
    let (title, last) =
        if has_call { ("round (10 is the closing call)", 10.0) } else { ("round", 9.0) };
    let dots = thinned(contracts).map(|(round, price)| (f64::from(round.0), price.as_ct()));
    let series = vec![
        curves(negotiation, Side::Buy),
        curves(negotiation, Side::Sell),
        Series::new("contracts", INK, Mark::Dots, dots),
    ];
    let middle = inputs.rules.floor.mean(inputs.rules.ceiling).as_ct();
    let chart =
        Chart::new("One negotiation", Axis::over(title, 0.0..last), "ct/kWh", middle, series);
    section("One negotiation", html! { "\n" p { (text) } "\n" (chart.figure()) })
}

fn curves(Negotiation { inputs, clearing, .. }: &Negotiation, side: Side) -> Series {
    let entries = inputs.book.entries();
    let mut last_rounds = vec![0; entries.len()];
    for contract in clearing.contracts() {
        let order = if side == Side::Buy { contract.buyer } else { contract.seller };
        last_rounds[order as usize] = usize::from(contract.round.0);
    }
    let orders = entries.iter().zip(clearing.fills()).zip(last_rounds);
    let distinct: BTreeSet<Vec<Price>> = orders
        .filter(|((entry, _), _)| entry.order.side() == side && entry.account != Account::BRIDGE)
        .filter_map(|((entry, fill), last_round)| {
            let rounds =
                if fill.watts < entry.order.watts() { Round::COUNT } else { last_round + 1 };
            let quotes = quote_curve(&entry.order, &inputs.rules, inputs.level)?;
            Some(quotes.into_iter().take(rounds).collect())
        })
        .collect();
    let points =
        |quotes: Vec<Price>| (0..).map(f64::from).zip(quotes.into_iter().map(Price::as_ct));
    let (name, colour) = if side == Side::Buy { ("bids", BLUE) } else { ("offers", ORANGE) };
    let runs = thinned(distinct).map(|quotes| points(quotes).collect()).collect();
    Series { name: name.to_owned(), colour, mark: Mark::Thin, runs }
}

fn thinned<T>(all: BTreeSet<T>) -> impl Iterator<Item = T> {
    let stride = all.len().div_ceil(MOST_CURVES).max(1);
    all.into_iter().step_by(stride)
}
