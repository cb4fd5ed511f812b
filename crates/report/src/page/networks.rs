//! What the cables, transformers and voltages went through.

use dezent_market::Energy;
use dezent_sim::{GridTally, Millionths};
use maud::{Markup, html};

use super::charts::{over_time, slot_length, time_axis};
use super::overview::kwh;
use crate::html::{links, name_cell, section, table};
use crate::record::{Element, Kind, Record};
use crate::svg::{BLUE, Chart, GREY, INK, Mark, ORANGE, PURPLE, Series};
use crate::tables::{BRANCHES, BUSES};
use crate::text::{counted, grouped, local_time, rounded};

/// The rest of a ranking is in its file.
const MOST_LINES: usize = 6;
const MOST_TRANSFORMERS: usize = 3;
const MOST_BUSES: usize = 6;

pub(super) fn loading(record: &Record<'_>) -> Markup {
    let (networks, grid) = (&record.networks, &record.tally.grid);
    if networks.count() == 0 {
        return html! {};
    }
    let groups = record.setting.scenario.groups.len();
    let [lines, transformers, buses] =
        [Kind::Line, Kind::Transformer, Kind::Bus].map(|kind| networks.worst_first(kind));
    let branches: Vec<_> =
        transformers.iter().take(MOST_TRANSFORMERS).chain(lines.iter().take(MOST_LINES)).collect();
    let content = html! {
        p {
            "An AC power flow of every period, with what really passed the members' meters"
            @if networks.count() < groups {
                ", in " (networks.count()) " of " (counted(groups, "group")) ". The others have no network"
            }
            ". " strong { (verdict(grid)) } " " (causes(grid))
        } "\n"
        @if record.setting.scenario.members.iter().any(|it| it.has_trading_device()) {
            p { (held_back(grid)) } "\n"
        }
        @if !branches.is_empty() {
            h3 { "Currents" }
            (currents(record).figure())
            (ranked(record, "Busiest", "Peak current", &branches)) "\n"
        }
        @if !buses.is_empty() {
            h3 { "Voltages" }
            (voltages(record).figure())
            (ranked(record, "Closest to a limit", "Voltage", &buses.iter().take(MOST_BUSES).collect::<Vec<_>>())) "\n"
            p { "All cables, transformers and nodes are in " (links(&[BRANCHES, BUSES])) "." } "\n"
        }
        @if grid.losses > Energy::ZERO {
            h3 { "Losses" }
            p { "Cables and transformers lost " strong { (kwh(grid.losses)) } ". No bill here includes that." }
            (losses(record).figure())
        }
    };
    section("Cables and voltages", content)
}

/// In a unit in which a time above zero never shows as zero.
fn time(millis: f64) -> String {
    match millis {
        ..60_000.0 => format!("{}\u{a0}s", rounded((millis / 1_000.0).max(0.01))),
        ..3_600_000.0 => format!("{}\u{a0}min", rounded(millis / 60_000.0)),
        _ => format!("{}\u{a0}h", rounded(millis / 3_600_000.0)),
    }
}

fn verdict(grid: &GridTally) -> String {
    match grid.violated_millis {
        0 => "No current and no voltage passed its limit.".to_owned(),
        millis => format!("A limit was passed for {}.", time(millis as f64)),
    }
}

fn causes(grid: &GridTally) -> String {
    let time = |millis: u64| time(millis as f64);
    let firm = match grid.firm_violated_millis {
        0 if grid.violated_millis == 0 => None,
        0 => Some("Firm power alone would have passed none.".to_owned()),
        millis => Some(format!(
            "Firm power alone, which the market cannot hold back, would have passed a limit for {}.",
            time(millis)
        )),
    };
    let worsened = match grid.worsened_millis {
        0 if grid.violated_millis == 0 => None,
        0 => Some("Trade never took anything further beyond a limit.".to_owned()),
        millis => Some(format!(
            "For {}, devices took something further beyond a limit than firm power would have. \
             That can happen where a device is slow, where a group misjudges power for which it has \
             no order, or where one group's trade loads the network of another.",
            time(millis)
        )),
    };
    let unsolved = (grid.unsolved_millis > 0).then(|| {
        format!(
            "For {}, a network could not carry its power at any voltage. The figures below leave it \
             out for that time.",
            time(grid.unsolved_millis)
        )
    });
    [firm, worsened, unsolved].into_iter().flatten().collect::<Vec<_>>().join(" ")
}

fn held_back(grid: &GridTally) -> Markup {
    html! {
        @if grid.held_back_millis == 0 {
            "The networks and their ratings held back no order of a battery or wallbox."
        } @else {
            "The networks and their ratings held back a part of the batteries' and wallboxes' orders for "
            strong { (time(grid.held_back_millis as f64)) } ", and at most "
            (rounded(grid.held_back_peak.0 as f64 / 1e3)) "\u{a0}kW at once. An order counts \
             whether or not it had a partner, and a device can order again later."
        }
    }
}

type Figure = fn(&GridTally) -> Option<f64>;

/// No series for an element that no network has.
fn extremes<const N: usize>(
    record: &Record<'_>,
    all: [(&str, &'static str, Figure); N],
) -> Vec<Series> {
    let known = all.into_iter().filter(|(.., of)| of(&record.tally.grid).is_some());
    let series = |(name, colour, of): (_, _, Figure)| {
        over_time(record, (name, colour, Mark::Line), |it, _| of(&it.grid))
    };
    known.map(series).collect()
}

fn currents(record: &Record<'_>) -> Chart {
    let mut series = extremes(
        record,
        [
            ("the busiest transformer", PURPLE, |it| {
                it.transformer_peak.map(Millionths::as_percent)
            }),
            ("the busiest cable", BLUE, |it| it.line_peak.map(Millionths::as_percent)),
        ],
    );
    series.insert(0, over_time(record, ("rated", GREY, Mark::Dashed), |_, _| Some(100.0)));
    let unit = format!("% of rated current, peaks in {}", slot_length(record));
    Chart::new("Currents", time_axis(record), &unit, 0.0, series)
}

fn voltages(record: &Record<'_>) -> Chart {
    let series = extremes(
        record,
        [
            ("the highest node", ORANGE, |it| it.highest_voltage.map(Millionths::as_pu)),
            ("the lowest node", BLUE, |it| it.lowest_voltage.map(Millionths::as_pu)),
        ],
    );
    let unit = format!("pu, extremes in {}", slot_length(record));
    Chart::new("Voltages", time_axis(record), &unit, 1.0, series)
}

fn losses(record: &Record<'_>) -> Chart {
    let series = over_time(record, ("lost in all networks", INK, Mark::Line), |it, millis| {
        Some(it.grid.losses.as_kwh() * 3_600_000.0 / (millis.end - millis.start) as f64)
    });
    let unit = format!("kW, means over {}", slot_length(record));
    Chart::new("Losses", time_axis(record), &unit, 0.0, vec![series])
}

fn ranked(record: &Record<'_>, title: &str, measure: &str, elements: &[&Element<'_>]) -> Markup {
    let head = html! { th { (title) } th.wide { "At" } th { "Allowed" } th { (measure) } };
    table(&head, elements.iter().map(|element| row(record, element)))
}

fn row(record: &Record<'_>, element: &Element<'_>) -> Markup {
    let ((worst, _), [least, most]) = (element.worst(), element.limits);
    let percent = |value, decimals| format!("{}\u{a0}%", grouped(value, decimals));
    let (kind, allowed, shown) = match element.kind {
        Kind::Line => ("cable", percent(most, 0), percent(worst.value, 1)),
        Kind::Transformer => ("transformer", percent(most, 0), percent(worst.value, 1)),
        Kind::Bus => ("node", format!("{least} to {most}"), format!("{:.3}\u{a0}pu", worst.value)),
    };
    let [real, firm] = [element.violated_hours, element.firm_violated_hours].map(|it| it * 3.6e6);
    html! {
        (name_cell(element.name, &format!("{kind} in {}", element.group.name)))
        td.wide { (local_time(worst.at, &record.setting.scenario.timezone)) }
        td { (allowed) }
        td class=(if real > 0.0 { "bad" } else { "good" }) {
            (shown)
            @if real > 0.0 { small.range { "beyond for " (time(real)) } }
            @if firm > 0.0 { small.range { "firm power alone: " (time(firm)) } }
        }
    }
}
