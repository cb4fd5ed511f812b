//! The page of the clusters' report.

use dezent_base::{Distance, Location};
use dezent_clusters::{Cluster, Mismatch};
use dezent_sim::PlanGains;
use maud::{Markup, html};

use super::map::{Map, coloured};
use super::{AGREEMENTS, ClusteredWindow, GEOJSON, Study, gains};
use crate::html::{
    MOST_WARNINGS, basis, cards, links, page, ranking, section, table, warnings, words,
};
use crate::text::{counted, grouped, local_time, rounded};

/// Maps stop after this many dots in all, because browsers get slow.
const MOST_DOTS: usize = 130_000;
const ENERGIES: [&str; 3] = ["Shared, kWh", "Surplus, kWh", "Shortage, kWh"];

pub(super) fn index(study: &Study<'_>, gains: Option<&PlanGains>) -> Markup {
    let Study { scenario, windows, .. } = study;
    let end = windows[windows.len() - 1].range.end.as_millisecond();
    let header = html! {
        p { "dezent clusters" }
        h1 { "Who should share power with whom in " (words(&scenario.name)) }
        p {
            (counted(scenario.members.len(), "member")) " in " (counted(windows.len(), "window"))
            ", from " (start(study, &windows[0])) " to " (local_time(end, &scenario.timezone))
        }
    };
    let main = html! {
        (overview(study)) (warnings(&study.warnings, MOST_WARNINGS)) (comparison(study))
        @if let Some(gains) = gains { (gains::by_member(scenario, gains)) }
        (maps(study)) (indicators(study)) (assumptions(study))
    };
    page(&format!("{}: clusters", scenario.name), include_str!("style.css"), header, main)
}

fn start(study: &Study<'_>, window: &ClusteredWindow) -> String {
    local_time(window.range.start.as_millisecond(), &study.scenario.timezone)
}

fn overview(study: &Study<'_>) -> Markup {
    let scores = study.scores();
    let (demand, least) = (scores[0].shortage_kwh, scores[scores.len() - 1].shortage_kwh);
    let shared = demand - study.total(Mismatch::shortage_kwh);
    let percent = |whole: f64| match whole {
        0.0 => "–".to_owned(),
        _ => format!("{}\u{a0}%", grouped(100.0 * shared / whole, 1)),
    };
    let clusters = study.windows.iter().flat_map(|window| &window.clusters);
    let shared_ones = clusters.filter(|cluster| cluster.members.len() > 1).count();
    let mean = grouped(shared_ones as f64 / study.windows.len() as f64, 0);
    let of_bound = match study.within_groups {
        true => "of what whole groups could share",
        false => "of what could be shared without limits",
    };
    cards(&[
        (mean, "clusters of two or more, in the mean window"),
        (format!("{}\u{a0}kWh", rounded(shared)), "can be shared within clusters"),
        (percent(demand), "of demand can be met within clusters"),
        (percent(demand - least), of_bound),
    ])
}

fn comparison(study: &Study<'_>) -> Markup {
    let scores = study.scores();
    let rows = scores.iter().map(|score| {
        let share = 100.0 * score.absolute_mismatch_kwh / scores[0].absolute_mismatch_kwh.max(1e-9);
        let bar = html! { span.bar.good { i style=(format!("width:{share:.0}%")) {} } };
        html! {
            th { (study.label(score.way)) }
            td { (rounded(score.absolute_mismatch_kwh)) (bar) } td { (rounded(score.shortage_kwh)) }
            td.wide { (grouped(score.average_negative_mismatch_per_member_kw, 3)) }
            td.wide { (grouped(score.average_negative_mismatch_kw, 3)) }
        }
    });
    let head = html! {
        th {} th { "Absolute mismatch, kWh" } th { "Shortage, kWh" }
        th.wide { "Negative mismatch per member, kW" } th.wide { "Per cluster, kW" }
    };
    let text = html! {
        "The " strong { "absolute mismatch" } " is all that clusters draw from the grid and feed \
        into it. The " strong { "shortage" } " is what they draw, and the "
        strong { "negative mismatch" } " is its mean power. The figure per cluster favours small \
        clusters, so compare those per member."
    };
    section("What is left for the grid", html! { p { (text) } "\n" (table(&head, rows)) "\n" })
}

fn maps(study: &Study<'_>) -> Markup {
    let map = Map::new(study);
    let shown = (MOST_DOTS / study.scenario.members.len()).max(1);
    let most_clustered = study.windows.iter().take(shown).min_by_key(|it| it.clusters.len());
    let content = html! {
        @if map.is_some() {
            p { "Each colour is a cluster, and the table below a map has the same colours. \
                 Point at a cluster to see it by itself." } "\n"
        } @else {
            p { "There is no map, because no member has a latitude and a longitude." } "\n"
        }
        @for window in study.windows.iter().take(shown) {
            @let is_open = most_clustered.is_some_and(|it| it.range == window.range);
            details.window name="window" open[is_open] {
                summary { "From " (start(study, window)) } "\n"
                @if let Some(map) = &map { (map.draw(study, window)) }
                (clusters(study, window))
            } "\n"
        }
        @if study.windows.len() > shown {
            p { "The later windows are in " (links(&[AGREEMENTS])) "." } "\n"
        }
    };
    section("The clusters", content)
}

/// Those who share most come first.
fn clusters(study: &Study<'_>, window: &ClusteredWindow) -> Markup {
    let shared =
        window.agreements.iter().map(|all| all.iter().map(|it| it.from_cluster_kwh).sum::<f64>());
    let mut clusters: Vec<_> =
        coloured(window).zip(&window.indicators.clusters).zip(shared).collect();
    clusters.retain(|(((cluster, _), _), _)| cluster.members.len() > 1);
    if clusters.is_empty() {
        return html! { p { "Everybody stays alone." } "\n" };
    }
    clusters.sort_by(|a, b| b.1.total_cmp(&a.1));
    let rows = clusters.into_iter().map(|((it, mismatch), kwh)| row(study, it, *mismatch, kwh));
    let head = html! {
        th { "Coordinator" } th.wide { "Span, m" } @for name in ENERGIES { th { (name) } }
    };
    html! { div.stacked { (ranking(&head, &rows.collect::<Vec<_>>(), "cluster", AGREEMENTS)) } }
}

fn row(
    study: &Study<'_>,
    (cluster, colour): (&Cluster, String),
    mismatch: Mismatch,
    shared_kwh: f64,
) -> Markup {
    let names: Vec<_> = cluster.members.iter().map(|&member| study.name(member)).collect();
    let energies = [shared_kwh, mismatch.surplus_kwh(), mismatch.shortage_kwh()];
    let places = cluster.members.iter().filter_map(|&it| study.scenario.members[it].location);
    html! {
        th {
            i.dot style=(format!("color:{colour}")) {} (words(study.name(cluster.coordinator)))
            details {
                summary { (counted(names.len(), "member")) } small { (words(&names.join(", "))) }
            }
        }
        td.wide { (grouped(Location::span_metres(places), 0)) }
        @for (name, kwh) in ENERGIES.into_iter().zip(energies) {
            td data-label=(name) { (rounded(kwh)) }
        }
    }
}

fn indicators(study: &Study<'_>) -> Markup {
    let columns = [
        "Clusters",
        "Average mismatch, kW",
        "Average negative mismatch, kW",
        "Absolute mismatch, kWh",
    ];
    let rows = study.windows.iter().map(|window| {
        let it = &window.indicators;
        let sizes =
            [it.average_mismatch_kw, it.average_negative_mismatch_kw, it.total.absolute_kwh()];
        let cells = [grouped(it.clusters.len() as f64, 0)].into_iter().chain(sizes.map(rounded));
        html! {
            th { (start(study, window)) }
            @for (name, cell) in columns.iter().zip(cells) { td data-label=(name) { (cell) } }
        }
    });
    let head = html! { th { "From" } @for name in columns { th { (name) } } };
    let table = ranking(&head, &rows.collect::<Vec<_>>(), "window", AGREEMENTS);
    let text = "A mismatch is supply less demand. The first average is over all clusters, and the \
        second over those that are short at the time. A member who stays alone counts as a \
        cluster.";
    section("Window by window", html! { p { (text) } "\n" div.stacked { (table) } })
}

fn assumptions(study: &Study<'_>) -> Markup {
    let settings = study.settings;
    let cluster = html! {
        "up to " (counted(settings.max_size, "member"))
        @if settings.max_distance != Distance::Unlimited {
            ", at most " (settings.max_distance) " apart"
        }
        @if study.within_groups { ", all of one group" }
    };
    let view = counted(settings.view, "neighbour");
    basis(&[
        ("Mechanism", html! { (settings.mechanism) ", seed " (settings.seed) }),
        ("A cluster", cluster),
        ("A member", html! { "knows " (view) ", and its own power in advance" }),
        ("Left out", html! { "batteries, prices, and the lines between members" }),
        ("Files", links(&[AGREEMENTS, GEOJSON])),
    ])
}
