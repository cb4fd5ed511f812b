//! From a file's series to its meters.

use std::collections::HashMap;

use dezent_base::Energy;
use dezent_tables::{Error, Notes, counted, listed, quoted};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::flow::Flow;
use super::overlay::Layer;
use super::series::{Collector, Sample};
use crate::merge::{MAX_MILLIJOULES, report_gaps};
use crate::profile::Remark;
use crate::{Delivery, Direction, Gap, Interval, Meter, Options, Profile, Provenance, Share};

const MAX_POINTS: usize = 20_000;
const REASONS_SHOWN: usize = 5;

pub fn delivery(mut found: Collector, options: &Options) -> Result<Delivery, Error> {
    found.ignore(&[
        ("direction", options.direction.is_some()),
        ("unit", options.unit.is_some()),
        ("values", options.values.is_some()),
        ("stamps", options.stamps.is_some()),
        ("step", options.step.is_some()),
        ("time", !options.time.is_empty()),
        ("header-line", options.header_line.is_some()),
    ]);
    let created: Vec<_> = found.documents.iter().map(|document| document.created).collect();
    let zone = options.timezone.clone().unwrap_or(TimeZone::UTC);
    let mut delivery =
        Delivery { created: created.iter().copied().max().flatten(), ..Delivery::default() };
    for mut layers in by_point(&mut found)? {
        let id = layers[0].series.point.clone();
        let name = layers.iter().find_map(|layer| layer.series.name.clone());
        let mut notes = Notes::default();
        let mut flow = |direction| -> Result<Flow, Error> {
            let flow = Flow::of(&mut layers, direction, &mut notes)?;
            if flow.metered.is_empty() && !flow.rest.is_empty() {
                let reason = "it has the rest that the community left to the supplier, but not \
                              the metered energy";
                found.leave_out(&id, reason);
            }
            delivery.allocations.extend(flow.unmatched_shares(&id, direction, &created));
            Ok(flow)
        };
        let flows = [flow(Direction::Import)?, flow(Direction::Export)?];
        let (mut profile, mut provenance) = profile(&id, &flows, &created, &mut notes)?;
        provenance.community = found.communities.remove(&id);
        delivery.provenances.insert(id.clone(), provenance);
        if !profile.intervals.is_empty() {
            report_gaps(&profile.gaps, &zone, &mut notes);
            profile.warnings = [&found.notes.warnings[..], &notes.warnings].concat();
            delivery.meters.push(Meter { id: Some(id), name, profile });
        }
    }
    delivery.loose_end = (!found.cancelled_elsewhere.is_empty()).then(|| {
        format!(
            "it cancels the message {} without naming its time; if that was imported and has not \
             been replaced, take it back with `dezent readings withdraw`",
            listed(found.cancelled_elsewhere.iter().map(String::as_str))
        )
    });
    if delivery.meters.is_empty() && delivery.allocations.is_empty() && !found.has_parts {
        let reasons = found.left_out.iter().take(REASONS_SHOWN).chain(&delivery.loose_end);
        let reasons: String = reasons.map(|it| format!("\n  - {it}")).collect();
        return Err(Error::new(format!("the file holds no readings of metered energy{reasons}")));
    }
    Ok(Delivery { left_out: found.left_out, ..delivery })
}

/// In the order of the file.
fn by_point(found: &mut Collector) -> Result<Vec<Vec<Layer>>, Error> {
    let (mut points, mut places) = (Vec::<Vec<Layer>>::new(), HashMap::new());
    for (place, document) in found.documents.drain(..).enumerate() {
        for mut series in document.series {
            series.samples.iter_mut().for_each(|sample| sample.document = place as u32);
            let point = *places.entry(series.point.clone()).or_insert_with(|| {
                points.push(Vec::new());
                points.len() - 1
            });
            points[point].push(Layer { rank: (document.created, place), series });
        }
        if points.len() > MAX_POINTS {
            let cause =
                format!("the file has more than {MAX_POINTS} meters, the most that is read");
            return Err(Error::new(cause));
        }
    }
    Ok(points)
}

/// `created` is by document.
fn profile(
    id: &str,
    flows: &[Flow; 2],
    created: &[Option<Timestamp>],
    notes: &mut Notes,
) -> Result<(Profile, Provenance), Error> {
    let [imports, exports] = flows.each_ref().map(|flow| &flow.metered);
    let total: i128 = imports.iter().chain(exports).map(|it| i128::from(it.millijoules)).sum();
    if total > MAX_MILLIJOULES {
        let cause = "add up to more than a terawatt-hour, the most that is read";
        return Err(Error::new(format!("the values of {} {cause}", quoted(id))));
    }
    let span = |samples: &[Sample]| Some(samples.first()?.start.into()..samples.last()?.end.into());
    let usual_count = imports.len().max(exports.len());
    let mut profile = Profile {
        intervals: Vec::with_capacity(usual_count),
        lines: Vec::with_capacity(usual_count),
        remarks: Vec::with_capacity(usual_count),
        has_import: !imports.is_empty(),
        has_export: !exports.is_empty(),
        import_span: span(imports),
        export_span: span(exports),
        ..Profile::default()
    };
    let (mut provenance, mut clashes, mut excessive) = (Provenance::default(), 0, 0);
    let mut ahead = [imports, exports].map(|samples| samples.iter().peekable());
    while let Some((start, end)) =
        ahead.iter_mut().filter_map(|rest| rest.peek().map(|it| (it.start, it.end))).min()
    {
        let samples =
            ahead.each_mut().map(|rest| rest.next_if(|it| (it.start, it.end) == (start, end)));
        let (start, end) = (Timestamp::from(start), Timestamp::from(end));
        match profile.intervals.last() {
            Some(last) if last.end > start => {
                clashes += 1;
                continue;
            }
            Some(last) if last.end < start => {
                profile.gaps.push(Gap { start: last.end, end: start })
            }
            _ => {}
        }
        let mut remark = |metered: &Sample, side: usize| {
            let share = flows[side].share_of(metered);
            let most = u128::from(metered.millijoules) + Share::ROUNDING.0;
            excessive += usize::from(share.is_some_and(|it| u128::from(it.millijoules) > most));
            let newest = share.iter().chain([metered]).map(|it| created[it.document as usize]);
            provenance.note(side, metered.start.into(), newest.max().flatten());
            Remark {
                quality: metered.quality.max(share.map(|it| it.quality).unwrap_or_default()),
                shared: share.map(|it| it.millijoules.min(metered.millijoules)),
            }
        };
        profile.remarks.push([0, 1].map(|side| samples[side].map(|it| remark(it, side))));
        let [import, export] = samples.map(|it| Energy(it.map_or(0, |it| it.millijoules.into())));
        profile.intervals.push(Interval { start, end, import, export });
        let largest = samples.into_iter().flatten().max_by_key(|it| it.millijoules);
        profile.lines.push(largest.map_or(0, |it| it.line as usize));
    }
    if clashes > 0 {
        let values = counted(clashes, "value");
        notes.warn(format!("{values} left out, where import and export have different intervals"));
    }
    if excessive > 0 {
        let intervals = counted(excessive, "interval");
        notes.warn(format!("the allocation is cut to the metered energy in {intervals}"));
    }
    Ok((profile, provenance))
}
