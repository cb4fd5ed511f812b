//! Each transformer's peak.

use std::fmt::{self, Formatter};

use dezent_scenario::Group;
use jiff::tz::TimeZone;

use super::table::{name_cell, ranking};
use crate::record::{Flow, Peak, Record};
use crate::tables::TRANSFORMERS;
use crate::text::{grouped, local_time, rounded};

const HEAD: &str = r#"<th>Group</th><th class="wide">Peak at</th><th>Peak draw, kW</th><th>Peak feed-in, kW</th><th>Peak of rating</th>"#;

pub(super) fn section(f: &mut Formatter<'_>, record: &Record<'_>) -> fmt::Result {
    let flows = record.transformers.busiest_first();
    let rated = flows.iter().filter(|(group, _)| group.rating.is_some()).count();
    let verdict = match flows.iter().filter(|(_, flow)| flow.overloaded_hours() > 0.0).count() {
        0 if rated == 0 => "The scenario gives no ratings.".to_owned(),
        0 => "None went over its rating.".to_owned(),
        over => format!("{over} of {rated} went over the rating."),
    };
    writeln!(
        f,
        "<section><h2>Transformers</h2><p>The net power of all members below each group's \
         transformer, with their devices and less what ties carry. Devices buy and sell only within the rating, but other \
         power flows whatever it is. <strong>{verdict}</strong></p>"
    )?;
    let zone = &record.setting.scenario.timezone;
    let rows: Vec<_> = flows.iter().map(|(group, flow)| row(group, flow, zone)).collect();
    ranking(f, HEAD, &rows, "transformer", TRANSFORMERS)?;
    writeln!(f, "</section>")
}

fn row(group: &Group, flow: &Flow, zone: &TimeZone) -> String {
    let kw = |peak: Option<Peak>| rounded(peak.map_or(0.0, |it| it.watts.0 as f64 / 1_000.0));
    let rating = group.rating.map(|it| format!(", {}\u{a0}kW", rounded(it.0 as f64 / 1_000.0)));
    let remark = format!("level {}{}", group.level, rating.unwrap_or_default());
    format!(
        r#"{}<td class="wide">{}</td><td>{}</td><td>{}</td>{}"#,
        name_cell(group.name.as_str(), &remark),
        flow.peak().map_or("–".to_owned(), |peak| local_time(peak.at, zone)),
        kw(flow.draw),
        kw(flow.feed_in),
        load_cell(group, flow)
    )
}

fn load_cell(group: &Group, flow: &Flow) -> String {
    let Some(percent) = flow.peak_percent(group) else { return "<td>–</td>".to_owned() };
    let (class, remark) = match flow.overloaded_hours() {
        0.0 => ("good", String::new()),
        hours => ("bad", format!("<small>over for {} h</small>", rounded(hours))),
    };
    let bar =
        format!(r#"<span class="bar"><i style="width:{:.0}%"></i></span>"#, percent.min(100.0));
    format!(r#"<td class="{class}">{} %{bar}{remark}</td>"#, grouped(percent, 0))
}
