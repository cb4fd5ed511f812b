//! Reads each file once, and sorts its readings by metering point.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use dezent_meters::{Delivery, Meter, Options};
use dezent_tables::{listed, quoted};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::holder::Holder;
use super::intervals::Source;
use super::matching::{Directory, Miss, Point};
use super::request::{ImportReport, ImportRequest, Origin};
use super::spool::{Spool, Ticket};
use crate::{BillingError, Result};

pub(super) struct Intake<'a> {
    directory: &'a Directory<'a>,
    request: &'a ImportRequest,
    now: Timestamp,
    /// A file is read in it first, and again only for members whose group has another.
    usual_zone: Option<&'a TimeZone>,
    /// Daily files leave the same things out, and saying so once is enough.
    left_out: BTreeSet<String>,
    pub spool: Spool,
    /// In the order of the files.
    pub parts: BTreeMap<Point, Vec<(Origin<'a>, Ticket)>>,
}

impl<'a> Intake<'a> {
    pub fn new(directory: &'a Directory<'a>, request: &'a ImportRequest, now: Timestamp) -> Self {
        let usual_zone = directory.holders.iter().find_map(|holder| holder.stamp_zone.as_ref());
        let (left_out, parts) = Default::default();
        Self { directory, request, now, usual_zone, left_out, spool: Spool::new(), parts }
    }

    pub fn take(&mut self, file: &'a Path, report: &mut ImportReport) -> Result<()> {
        let first = self.read(file, self.usual_zone);
        let ids = first.as_ref().ok().and_then(named_points);
        let mut wanted = match &ids {
            Some(ids) => self.match_named(file, ids, report),
            None => match self.directory.point_of(file, &self.text_of(file)) {
                Ok(point) => vec![(0, point)],
                Err(cause) => {
                    match first {
                        Ok(_) => report.refuse(file.into(), cause),
                        Err(error) => report.errors.push(format!("{error}. Besides, {cause}")),
                    }
                    return Ok(());
                }
            },
        };

        let holders = self.directory.holders;
        let zone_of = |point: &Point| holders[point.holders[0]].stamp_zone.as_ref();
        let (mut zone, mut read) = (self.usual_zone, first);
        loop {
            let here: Vec<_> = wanted.extract_if(.., |(_, point)| zone_of(point) == zone).collect();
            match read {
                _ if here.is_empty() => {}
                Err(error) => report.errors.push(error),
                Ok(delivery) if named_points(&delivery) == ids => {
                    self.spool_meters(file, &delivery, here, report)?;
                }
                Ok(_) => report.refuse(file.into(), "its time zone is not clear; give --timezone"),
            }
            let Some((_, point)) = wanted.first() else { return Ok(()) };
            zone = zone_of(point);
            read = self.read(file, zone);
        }
    }

    fn read(&self, file: &Path, zone: Option<&TimeZone>) -> Result<Delivery, String> {
        let timezone = self.request.options.timezone.as_ref().or(zone).cloned();
        let options = Options { timezone, ..self.request.options.clone() };
        dezent_meters::read_meters(file, &options).map_err(|error| error.to_string())
    }

    /// Empty if it has none. Reading the file has then said why.
    fn text_of(&self, file: &Path) -> String {
        let bytes = dezent_base::file::read_bytes(file, dezent_meters::MAX_FILE_BYTES);
        let bytes = bytes.unwrap_or_default();
        let decoded = dezent_tables::text::decode(&bytes, self.request.options.encoding);
        decoded.map(|(text, _)| text).unwrap_or_default()
    }

    /// The meters to book, by place. Others' points are no fault, unless the file has only those.
    fn match_named(
        &mut self,
        file: &Path,
        ids: &[String],
        report: &mut ImportReport,
    ) -> Vec<(usize, Point)> {
        let (mut places, mut unwanted) = (BTreeMap::<Point, Vec<usize>>::new(), Vec::new());
        for (place, id) in ids.iter().enumerate() {
            match self.directory.point_named(id, ids.len() == 1) {
                Ok(point) => places.entry(point).or_default().push(place),
                Err(Miss::NotWanted(cause)) => unwanted.push(cause),
                Err(Miss::Unclear(cause)) => {
                    report.refuse(file.into(), format!("{}: {cause}", quoted(id)));
                }
            }
        }
        match &unwanted[..] {
            [cause] if ids.len() == 1 => report.refuse(file.into(), cause),
            [cause, ..] if unwanted.len() == ids.len() => {
                let (count, all) = (ids.len(), listed(ids.iter().map(String::as_str)));
                let text = format!("none of its {count} meters was booked ({all}): {cause}");
                report.refuse(file.into(), text);
            }
            causes => causes.iter().for_each(|cause| self.leave_out(file, cause, report)),
        }
        let only_one = |(point, places): (Point, Vec<usize>)| {
            if let [one, other, ..] = places[..] {
                let (one, other) = (quoted(&ids[one]), quoted(&ids[other]));
                let cause = "match the same meter of a member; give the member both ids in full";
                report.refuse(file.into(), format!("{one} and {other} {cause}"));
                return None;
            }
            Some((places[0], point))
        };
        places.into_iter().filter_map(only_one).collect()
    }

    fn spool_meters(
        &mut self,
        file: &'a Path,
        delivery: &Delivery,
        wanted: Vec<(usize, Point)>,
        report: &mut ImportReport,
    ) -> Result<()> {
        delivery.left_out.iter().for_each(|cause| self.leave_out(file, cause, report));
        // The ledger keeps milliseconds, and a file must not seem newer than itself.
        let created =
            delivery.created.and_then(|at| Timestamp::from_millisecond(at.as_millisecond()).ok());
        for (place, point) in wanted {
            let meter = self.directory.id_of(&point).filter(|_| delivery.meters.len() > 1);
            let holders: Vec<&Holder> =
                point.holders.iter().map(|&place| &self.directory.holders[place]).collect();
            let source = Source {
                origin: Origin { file, meter },
                profile: &delivery.meters[place].profile,
                created,
                holders: &holders,
                missing_is_zero: self.request.options.missing_is_zero,
                now: self.now,
            };
            let runs = source.runs(report);
            if !runs.is_empty() {
                let ticket = self.spool.put(runs).map_err(BillingError::Spool)?;
                self.parts.entry(point).or_default().push((Origin { file, meter }, ticket));
            }
        }
        Ok(())
    }

    fn leave_out(&mut self, file: &Path, cause: &str, report: &mut ImportReport) {
        if self.left_out.insert(cause.to_owned()) {
            report.left_out.push(format!("{}: {cause}", file.display()));
        }
    }
}

/// The id of each meter. None for a file of one meter that its structure does not name.
fn named_points(delivery: &Delivery) -> Option<Vec<String>> {
    let is_named = !matches!(delivery.meters[..], [Meter { id: None, .. }]);
    let label = |meter: &Meter| meter.label().unwrap_or_default().to_owned();
    is_named.then(|| delivery.meters.iter().map(label).collect())
}
