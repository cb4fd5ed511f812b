//! Energy and prices over time, and one negotiation.

use std::collections::BTreeSet;

use dezent_market::{Account, Energy, Level, Price, Round, Side, Totals, quote_curve};
use maud::{Markup, html};

use crate::html::{section, words};
use crate::record::{Negotiation, Record, levels, negotiated};
use crate::svg::{Axis, BLUE, Chart, GREEN, GREY, INK, Mark, ORANGE, PURPLE, Series};
use crate::text::{counted, local_time, rounded};

const LEVEL_AREAS: [&str; 4] = ["#2f9c82", "#7cc4b0", "#c5e5da", "#d9d3ea"];
const TIE_AREA: &str = "#a9c4ea";
const LEVEL_LINES: [&str; 4] = [GREEN, BLUE, PURPLE, ORANGE];
/// For each side of a negotiation, and for its contracts.
const MOST_CURVES: usize = 150;

/// A value that holds through each point's time, and breaks off where there is none.
fn over_time(
    record: &Record<'_>,
    (name, colour, mark): (&str, &'static str, Mark),
    value: impl Fn(&Totals, f64) -> Option<f64>,
) -> Series {
    let mut runs = vec![Vec::new()];
    for (millis, tally) in &record.points {
        let (start, end) = (millis.start as f64, millis.end as f64);
        match (value(&tally.totals, (end - start) / 3_600_000.0), runs.last_mut()) {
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
    let [demand, supply, bought, sold] =
        [totals.demand, totals.supply, totals.reserve_bought, totals.reserve_sold]
            .map(|energy| rounded(energy.as_kwh()));
    let hours = (record.setting.plan.millis().count() as f64) / 3_600_000.0;
    let is_large = totals.demand.max(totals.supply).as_kwh() / hours > 2_000.0;
    let (unit, kw) = if is_large { ("MW", 1_000.0) } else { ("kW", 1.0) };
    let power = |energy: Energy, hours: f64| Some(energy.as_kwh() / hours / kw);

    let mut series = Vec::new();
    if totals.bridged > Energy::ZERO {
        let name = format!("over ties: {} kWh", rounded(totals.bridged.as_kwh()));
        let style = (name.as_str(), TIE_AREA, Mark::Area);
        series.push(over_time(record, style, |it, hours| power(it.traded() + it.bridged, hours)));
    }
    for level in levels(record.setting.scenario).into_iter().rev() {
        let traded = rounded(totals.traded_by_level[level.index()].as_kwh());
        let name = format!("traded on level {level}: {traded} kWh");
        let style = (name.as_str(), LEVEL_AREAS[level.index() % 4], Mark::Area);
        series.push(over_time(record, style, |it, hours| {
            power(it.traded_by_level[..=level.index()].iter().copied().sum(), hours)
        }));
    }
    series.push(over_time(record, ("supply", ORANGE, Mark::Line), |it, h| power(it.supply, h)));
    series.push(over_time(record, ("demand", INK, Mark::Line), |it, h| power(it.demand, h)));
    let unit = format!("{unit}, {}", mean_of(record));
    let chart = Chart::new("Supply, demand and trade", time_axis(record), &unit, 0.0, series);
    let text = html! {
        "Members drew " strong { (demand) " kWh" } " and fed in " strong { (supply) " kWh" }
        ". The reserve delivered " (bought) " kWh and took " (sold) " kWh. Level 1 is trade behind \
        one transformer, and each level above reaches further."
    };
    section("Supply, demand and trade", html! { p { (text) } "\n" (chart.figure()) })
}

/// Such as "means over 15m".
fn mean_of(record: &Record<'_>) -> String {
    let millis = record.points.first().map_or(0, |(slot, _)| slot.end - slot.start);
    format!("means over {:#}", jiff::SignedDuration::from_millis(millis))
}

pub(super) fn prices(record: &Record<'_>) -> Markup {
    let rules = &record.setting.scenario.rules;
    let price = |totals: &Totals, level: Level| {
        totals.paid_by_level[level.index()].per(totals.traded_by_level[level.index()])
    };
    let flat =
        |name, it: Price| over_time(record, (name, GREY, Mark::Dashed), |_, _| Some(it.as_ct()));
    let mut series = vec![
        flat("the reserve's price and refund", rules.reserve_price),
        flat("", rules.reserve_refund),
    ];
    for level in levels(record.setting.scenario).into_iter().rev() {
        let Some(mean) = price(&record.tally.totals, level) else { continue };
        let name = format!("level {level}: {:.1} ct on average", mean.as_ct());
        let style = (name.as_str(), LEVEL_LINES[level.index() % 4], Mark::Line);
        series.push(over_time(record, style, |it, _| price(it, level).map(Price::as_ct)));
    }
    let chart = Chart::new("Prices", time_axis(record), "ct/kWh", 0.0, series);
    let text = "What buyers paid other members, surcharge included. The price falls when there is \
        power to spare and rises when it is short. A gap means no trade.";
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
