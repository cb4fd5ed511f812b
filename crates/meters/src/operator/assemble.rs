//! From a file's series to its meters.

use std::collections::HashMap;

use dezent_base::Energy;
use dezent_tables::{Error, Notes, counted, quoted};
use jiff::tz::TimeZone;

use super::overlay::{self, Layer};
use super::series::{Collector, Role, Sample};
use crate::merge::{MAX_MILLIJOULES, report_gaps};
use crate::profile::Remark;
use crate::{Allocation, Delivery, Direction, Gap, Interval, Meter, Options, Profile, Share};

const MAX_POINTS: usize = 20_000;
const REASONS_SHOWN: usize = 5;
/// Senders round each series by itself, so a part may pass its whole by a watt-hour.
const ROUNDING_MILLIJOULES: u64 = 3_600_000;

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
    let created = found.documents.iter().filter_map(|document| document.created).max();
    let zone = options.timezone.clone().unwrap_or(TimeZone::UTC);
    let mut delivery = Delivery { created, ..Delivery::default() };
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
            delivery.allocations.extend(flow.unmatched_shares(&id, direction));
            Ok(flow)
        };
        let flows = [flow(Direction::Import)?, flow(Direction::Export)?];
        let mut profile = profile(&id, &flows, &mut notes)?;
        if !profile.intervals.is_empty() {
            report_gaps(&profile.gaps, &zone, &mut notes);
            profile.warnings = [&found.notes.warnings[..], &notes.warnings].concat();
            delivery.meters.push(Meter { id: Some(id), name, profile });
        }
    }
    if delivery.meters.is_empty() && delivery.allocations.is_empty() && !found.has_parts {
        let reasons = found.left_out.iter().take(REASONS_SHOWN).map(|it| format!("\n  - {it}"));
        let reasons: String = reasons.collect();
        return Err(Error::new(format!("the file holds no readings of metered energy{reasons}")));
    }
    Ok(Delivery { left_out: found.left_out, ..delivery })
}

/// In the order of the file.
fn by_point(found: &mut Collector) -> Result<Vec<Vec<Layer>>, Error> {
    let (mut points, mut places) = (Vec::<Vec<Layer>>::new(), HashMap::new());
    for (place, document) in found.documents.drain(..).enumerate() {
        for series in document.series {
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

/// The series of one point and direction.
struct Flow {
    metered: Vec<Sample>,
    shared: Vec<Sample>,
    rest: Vec<Sample>,
    participating: Vec<Sample>,
    participating_rest: Vec<Sample>,
}

impl Flow {
    fn of(layers: &mut Vec<Layer>, direction: Direction, notes: &mut Notes) -> Result<Self, Error> {
        let mut take = |role| {
            let is_wanted = |Layer { series, .. }: &mut Layer| {
                (series.kind.direction, series.kind.role) == (direction, role)
            };
            overlay::newest(layers.extract_if(.., is_wanted).collect())
        };
        let mut flow = Self {
            metered: take(Role::Metered)?,
            shared: take(Role::Shared)?,
            rest: take(Role::Rest)?,
            participating: take(Role::Participating)?,
            participating_rest: take(Role::ParticipatingRest)?,
        };
        let supplied = take(Role::Supplied)?;
        if flow.metered.is_empty() && !flow.participating.is_empty() {
            flow.metered = flow.participating.clone();
            notes.warn(format!(
                "{direction} is only the energy that takes part in this community (G.01T), \
                 because the file lacks the metered energy (G.01)"
            ));
        }
        if flow.metered.is_empty() && flow.shared.is_empty() && !supplied.is_empty() {
            flow.metered = supplied;
            notes.warn(format!(
                "{direction} is what the supplier bills (P.01), which is less than the metered \
                 energy if the point is in an energy community"
            ));
        } else if flow.rest.is_empty() {
            flow.rest = supplied;
        }
        Ok(flow)
    }

    /// The allocation for the interval of `metered`. Where the file does not state it, it is what
    /// was not left to the supplier.
    fn share_of(&self, metered: &Sample) -> Option<Sample> {
        let difference = |whole: &Sample, rest: &Sample| Sample {
            millijoules: whole.millijoules.saturating_sub(rest.millijoules),
            quality: whole.quality.max(rest.quality),
            ..*whole
        };
        let at = |samples| beside(samples, metered);
        (at(&self.shared).copied())
            .or_else(|| Some(difference(at(&self.participating)?, at(&self.participating_rest)?)))
            .or_else(|| Some(difference(metered, at(&self.rest)?)))
    }

    fn unmatched_shares(&self, id: &str, direction: Direction) -> Option<Allocation> {
        let unmatched = self.shared.iter().filter(|share| beside(&self.metered, share).is_none());
        let share = |it: &Sample| Share {
            during: it.start..it.end,
            energy: Energy(it.millijoules.into()),
            quality: it.quality,
        };
        let shares: Vec<Share> = unmatched.map(share).collect();
        (!shares.is_empty()).then(|| Allocation { meter: id.to_owned(), direction, shares })
    }
}

/// The one of `sorted` that has the same interval as `sample`.
fn beside<'a>(sorted: &'a [Sample], sample: &Sample) -> Option<&'a Sample> {
    let place = sorted.binary_search_by_key(&sample.start, |it| it.start).ok()?;
    Some(&sorted[place]).filter(|it| it.end == sample.end)
}

fn profile(id: &str, flows: &[Flow; 2], notes: &mut Notes) -> Result<Profile, Error> {
    let [imports, exports] = flows.each_ref().map(|flow| &flow.metered);
    let total: i128 = imports.iter().chain(exports).map(|it| i128::from(it.millijoules)).sum();
    if total > MAX_MILLIJOULES {
        let cause = "add up to more than a terawatt-hour, the most that is read";
        return Err(Error::new(format!("the values of {} {cause}", quoted(id))));
    }
    let span = |samples: &[Sample]| Some(samples.first()?.start..samples.last()?.end);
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
    let (mut clashes, mut excessive) = (0, 0);
    let mut ahead = [imports, exports].map(|samples| samples.iter().peekable());
    while let Some((start, end)) =
        ahead.iter_mut().filter_map(|rest| rest.peek().map(|it| (it.start, it.end))).min()
    {
        let samples =
            ahead.each_mut().map(|rest| rest.next_if(|it| (it.start, it.end) == (start, end)));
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
        let mut remark = |metered: &Sample, flow: &Flow| {
            let share = flow.share_of(metered);
            let most = metered.millijoules + ROUNDING_MILLIJOULES;
            excessive += usize::from(share.is_some_and(|it| it.millijoules > most));
            Remark {
                quality: metered.quality.max(share.map(|it| it.quality).unwrap_or_default()),
                shared: share.map(|it| it.millijoules.min(metered.millijoules)),
            }
        };
        profile.remarks.push([0, 1].map(|side| samples[side].map(|it| remark(it, &flows[side]))));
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
    Ok(profile)
}
