//! The figures that `dezent profile` prints, in the shape of its JSON.

use dezent_base::Energy;
use dezent_meters::{Delivery, Direction, Gap, Meter, Profile, Quality};
use dezent_tables::Finding;
use jiff::Timestamp;
use serde::Serialize;

#[derive(Serialize)]
pub struct FileSummary<'a> {
    #[serde(flatten)]
    only_meter: Option<MeterSummary<'a>>,
    /// None for a plain export, which is one meter's and says no more.
    #[serde(flatten)]
    contents: Option<Contents<'a>>,
}

#[derive(Serialize)]
struct Contents<'a> {
    created: Option<Timestamp>,
    meters: Vec<MeterSummary<'a>>,
    left_out: &'a [String],
}

#[derive(Clone, Serialize)]
pub struct MeterSummary<'a> {
    #[serde(flatten)]
    pub point: Option<Point<'a>>,
    import_kwh: f64,
    export_kwh: f64,
    has_import: bool,
    has_export: bool,
    pub intervals: usize,
    pub start: Option<Timestamp>,
    pub end: Option<Timestamp>,
    gaps: &'a [Gap],
    warnings: &'a [String],
    findings: &'a [Finding],
}

/// What is said only of a meter that the file names.
#[derive(Clone, Default, Serialize)]
pub struct Point<'a> {
    pub id: Option<&'a str>,
    pub name: Option<&'a str>,
    pub shared_import_kwh: Option<f64>,
    pub shared_export_kwh: Option<f64>,
    pub substitute_seconds: i64,
    pub provisional_seconds: i64,
}

impl<'a> FileSummary<'a> {
    pub fn of(delivery: &'a Delivery) -> Self {
        let meters: Vec<_> = delivery.meters.iter().map(MeterSummary::of).collect();
        let only_meter = meters.first().filter(|_| meters.len() == 1).cloned();
        let is_plain = only_meter.as_ref().is_some_and(|meter| meter.point.is_none())
            && delivery.left_out.is_empty();
        let contents = Contents { created: delivery.created, meters, left_out: &delivery.left_out };
        Self { only_meter, contents: (!is_plain).then_some(contents) }
    }
}

impl<'a> MeterSummary<'a> {
    pub fn of(meter: &'a Meter) -> Self {
        let profile = &meter.profile;
        Self {
            point: meter.label().map(|_| Point {
                id: meter.id.as_deref(),
                name: meter.name.as_deref(),
                shared_import_kwh: shared_kwh(profile, Direction::Import),
                shared_export_kwh: shared_kwh(profile, Direction::Export),
                substitute_seconds: seconds_of(profile, Quality::Substitute),
                provisional_seconds: seconds_of(profile, Quality::Provisional),
            }),
            import_kwh: profile.import().as_kwh(),
            export_kwh: profile.export().as_kwh(),
            has_import: profile.has_import,
            has_export: profile.has_export,
            intervals: profile.intervals.len(),
            start: profile.intervals.first().map(|interval| interval.start),
            end: profile.intervals.last().map(|interval| interval.end),
            gaps: &profile.gaps,
            warnings: &profile.warnings,
            findings: &profile.findings,
        }
    }
}

fn shared_kwh(profile: &Profile, direction: Direction) -> Option<f64> {
    let shares =
        (0..profile.intervals.len()).filter_map(|place| profile.value(place, direction)?.shared);
    shares.reduce(|sum, share| sum + share).map(Energy::as_kwh)
}

/// The time in which the worse direction has this quality.
fn seconds_of(profile: &Profile, quality: Quality) -> i64 {
    let worst = |place| {
        let values = [Direction::Import, Direction::Export].map(|it| profile.value(place, it));
        values.into_iter().flatten().map(|value| value.quality).max()
    };
    let intervals = profile.intervals.iter().enumerate();
    (intervals.filter(|(place, _)| worst(*place) == Some(quality)))
        .map(|(_, interval)| interval.end.duration_since(interval.start).as_secs())
        .sum()
}
