//! Each transformer's peak.

use dezent_scenario::Group;
use jiff::tz::TimeZone;
use maud::{Markup, html};

use crate::html::{name_cell, ranking, section};
use crate::record::{Flow, Peak, Record};
use crate::tables::TRANSFORMERS;
use crate::text::{grouped, local_time, rounded};

pub(super) fn peaks(record: &Record<'_>) -> Markup {
    let flows = record.transformers.busiest_first();
    let rated = flows.iter().filter(|(group, _)| group.rating.is_some()).count();
    let verdict = match flows.iter().filter(|(_, flow)| flow.overloaded_hours() > 0.0).count() {
        0 if rated == 0 => "The scenario gives no ratings in kW.".to_owned(),
        0 => "None went over its rating in kW.".to_owned(),
        over => format!("{over} of {rated} went over the rating in kW."),
    };
    let zone = &record.setting.scenario.timezone;
    let rows: Vec<_> = flows.iter().map(|(group, flow)| row(group, flow, zone)).collect();
    let head = html! {
        th { "Group" } th.wide { "Peak at" } th { "Peak draw, kW" } th { "Peak feed-in, kW" }
        th { "Peak of rating" }
    };
    let content = html! {
        p {
            "The net power of all members below each group's transformer, with their devices and \
             less what ties carry. Devices buy and sell only within the rating, but other power \
             flows whatever it is. " strong { (verdict) }
            @if record.networks.count() > 0 {
                " That counts watts alone. The currents above also carry losses and reactive power, \
                 and so can pass their limit sooner."
            }
        } "\n"
        (ranking(&head, &rows, "transformer", TRANSFORMERS))
    };
    section("Transformers", content)
}

fn row(group: &Group, flow: &Flow, zone: &TimeZone) -> Markup {
    let kw = |peak: Option<Peak>| rounded(peak.map_or(0.0, |it| it.watts.0 as f64 / 1_000.0));
    let rating = group.rating.map(|it| format!(", {}\u{a0}kW", rounded(it.0 as f64 / 1_000.0)));
    let remark = format!("level {}{}", group.level, rating.unwrap_or_default());
    let hours = flow.overloaded_hours();
    html! {
        (name_cell(group.name.as_str(), &remark))
        td.wide { (flow.peak().map_or("–".to_owned(), |peak| local_time(peak.at, zone))) }
        td { (kw(flow.draw)) } td { (kw(flow.feed_in)) }
        @if let Some(percent) = flow.peak_percent(group) {
            td class=(if hours > 0.0 { "bad" } else { "good" }) {
                (grouped(percent, 0)) " %"
                span.bar { i style=(format!("width:{:.0}%", percent.min(100.0))) {} }
                @if hours > 0.0 { small { "over for " (rounded(hours)) " h" } }
            }
        } @else { td { "–" } }
    }
}
