//! Reads each file once, and sorts its readings by metering point.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use dezent_meters::{Allocation, Delivery, Meter, Options};
use dezent_tables::{Format, dated, is_workbook, listed, quoted, text};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::allocation;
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
    pub parts: BTreeMap<Point, Vec<Part<'a>>>,
}

/// What one file has for one point.
pub(super) struct Part<'a> {
    pub origin: Origin<'a>,
    pub ticket: Ticket,
    /// Whether it is an allocation without its metered energy.
    pub is_allocation: bool,
    pub community: Option<String>,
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
            None => Vec::from_iter(self.match_table(file, &first, report).map(|point| (0, point))),
        };
        if let (Some([]), Ok(delivery)) = (ids.as_deref(), &first) {
            delivery.left_out.iter().for_each(|cause| self.leave_out(file, cause, report));
        }

        if let Ok(Delivery { loose_end: Some(cause), .. }) = &first {
            report.refuse(file.into(), cause);
        }

        let holders = self.directory.holders;
        let zone_of = |point: &Point| holders[point.holders[0]].stamp_zone.as_ref();
        let (mut zone, mut read) = (self.usual_zone, first);
        loop {
            let here: Vec<_> = wanted.extract_if(.., |(_, point)| zone_of(point) == zone).collect();
            match read {
                _ if here.is_empty() => {}
                Err(error) => report.errors.push(error),
                Ok(mut delivery) if named_points(&delivery) == ids => {
                    for warning in delivery.take_common_warnings() {
                        report.warn(file.into(), warning);
                    }
                    self.spool_meters(file, &delivery, ids.as_deref(), here, report)?;
                }
                Ok(_) => report.refuse(file.into(), "its time zone is not clear; give --timezone"),
            }
            let Some((_, point)) = wanted.first() else { return Ok(()) };
            zone = zone_of(point);
            read = self.read(file, zone);
        }
    }

    fn read(&self, file: &Path, zone: Option<&TimeZone>) -> Result<Delivery, String> {
        let given = self.request.options_for(file);
        let options =
            Options { timezone: given.timezone.as_ref().or(zone).cloned(), ..given.clone() };
        let read = dezent_meters::read_meters(file, &options);
        self.request.watcher.iter().for_each(|watcher| watcher.has_read(file, &read));
        read.map_err(|error| error.to_string())
    }

    /// The point of an ordinary table of one meter, or of a file that could not be read.
    fn match_table(
        &self,
        file: &Path,
        read: &Result<Delivery, String>,
        report: &mut ImportReport,
    ) -> Option<Point> {
        let bytes = dezent_base::file::read_bytes(file, dezent_meters::MAX_FILE_BYTES);
        let bytes = bytes.unwrap_or_default();
        if let (Err(error), true) = (read, dezent_meters::is_operator_format(&bytes)) {
            report.errors.push(error.clone());
            return None;
        }
        let texts = self.texts(file, bytes);
        match (self.directory.point_of(file, &texts), read) {
            (Ok(point), _) => return Some(point),
            (Err(cause), Ok(_)) => report.refuse(file.into(), cause),
            // Several ids in the text may be just right, once it can be read.
            (Err(cause), Err(error)) => report.errors.push(
                match self.directory.point_of(file, &[]).err() == Some(cause.clone()) {
                    true => format!("{error}. Besides, {cause}"),
                    false => error.clone(),
                },
            ),
        }
        None
    }

    /// That of a text file, or of each sheet. If there is none, reading the file has said why.
    fn texts(&self, file: &Path, bytes: Vec<u8>) -> Vec<String> {
        let options = self.request.options_for(file);
        if !is_workbook(&bytes) {
            return Vec::from_iter(text::decode(&bytes, options.encoding).map(|(text, _)| text));
        }
        let format = Format { sheet: options.sheet.as_deref(), ..Format::default() };
        let sheets = dated::sheets(&bytes, format).unwrap_or_default();
        sheets.iter().map(|sheet| sheet.text().to_owned()).collect()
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
                let text = format!(
                    "none of its {count} meters was booked ({all}): {cause}. Give members their \
                     ids with `dezent member set --meter`"
                );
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
        ids: Option<&[String]>,
        wanted: Vec<(usize, Point)>,
        report: &mut ImportReport,
    ) -> Result<()> {
        delivery.left_out.iter().for_each(|cause| self.leave_out(file, cause, report));
        let mut allocations = BTreeMap::<&str, Vec<&Allocation>>::new();
        for allocation in &delivery.allocations {
            allocations.entry(&allocation.meter).or_default().push(allocation);
        }
        let ids = ids.unwrap_or_default();
        for (place, point) in wanted {
            let origin =
                Origin { file, meter: self.directory.id_of(&point).filter(|_| ids.len() > 1) };
            let holders: Vec<&Holder> =
                point.holders.iter().map(|&place| &self.directory.holders[place]).collect();
            let (missing_is_zero, now) = (self.request.options_for(file).missing_is_zero, self.now);
            let provenance = ids.get(place).and_then(|id| delivery.provenances.get(id));
            let metered = delivery.meters.get(place).map(|Meter { profile, .. }| {
                Source { origin, profile, provenance, holders: &holders, missing_is_zero, now }
                    .runs(report)
            });
            let own = ids.get(place).and_then(|id| allocations.get(id.as_str()));
            let shares = own.into_iter().flatten().flat_map(|it| allocation::as_runs(it));
            for (runs, is_allocation) in
                [(metered.unwrap_or_default(), false), (shares.collect(), true)]
            {
                if !runs.is_empty() {
                    let ticket = self.spool.put(runs).map_err(BillingError::Spool)?;
                    let community = provenance.and_then(|it| it.community.clone());
                    let part = Part { origin, ticket, is_allocation, community };
                    self.parts.entry(point.clone()).or_default().push(part);
                }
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

/// The id of each meter, and then of each point that has only an allocation. None for an ordinary
/// table of one meter.
fn named_points(delivery: &Delivery) -> Option<Vec<String>> {
    if let [Meter { id: None, name: None, .. }] = delivery.meters[..] {
        return None;
    }
    let labels = delivery.meters.iter().map(|meter| meter.label().unwrap_or_default());
    let mut seen: BTreeSet<&str> = labels.clone().collect();
    let allocated = delivery.allocations.iter().map(|allocation| allocation.meter.as_str());
    Some(labels.chain(allocated.filter(|id| seen.insert(id))).map(str::to_owned).collect())
}
