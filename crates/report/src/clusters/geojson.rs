//! RFC 7946: a point for each member in each window.

use std::fmt::{self, Display};

use dezent_clusters::Agreement;
use serde_json::{Value, json};

use super::Study;
use crate::text::stamp;

pub(super) fn collection<'a>(study: &'a Study<'_>) -> impl Display + 'a {
    fmt::from_fn(move |f| {
        write!(f, r#"{{"type":"FeatureCollection","features":["#)?;
        let mut separator = "";
        for window in &study.windows {
            for agreement in window.agreements.iter().flatten() {
                write!(f, "{separator}\n{}", feature(study, agreement))?;
                separator = ",";
            }
        }
        writeln!(f, "\n]}}")
    })
}

fn feature(study: &Study<'_>, agreement: &Agreement) -> Value {
    let (member, zone) = (&study.scenario.members[agreement.member], &study.scenario.timezone);
    let short = |value: f64| (value * 1e6).round() / 1e6;
    let point = member.location.map(|it| {
        json!({ "type": "Point", "coordinates": [short(it.longitude()), short(it.latitude())] })
    });
    json!({
        "type": "Feature",
        "geometry": point,
        "properties": {
            "start": stamp(agreement.window.start, zone),
            "end": stamp(agreement.window.end, zone),
            "coordinator": study.name(agreement.coordinator),
            "member": member.name,
            "group": study.group_name(agreement.member),
            "expected_kw": short(agreement.expected_kw),
            "generates": member.generates.map(|kind| kind.to_string()),
        },
    })
}
