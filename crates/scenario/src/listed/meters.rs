//! The meters in the files of a group's `members`, each with its member's name. No I/O.

use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use dezent_meters::{Interval, Meter, Profile};
use jiff::Timestamp;

use crate::error::{Result, refuse};

#[derive(Debug, Default)]
pub(super) struct Meters {
    all: Vec<Found>,
    /// Places in `all`, by the id or else the name that their files give.
    known: HashMap<String, usize>,
}

#[derive(Debug)]
pub(super) struct Found {
    pub(super) meter: Meter,
    /// The first that has it.
    pub(super) file: PathBuf,
    pub(super) further_files: usize,
    /// Whether one of its files has other meters too.
    has_company: bool,
}

impl Meters {
    /// A meter that an earlier file has named goes on in this one, which counts where they overlap.
    pub(super) fn add(&mut self, file: &Path, meters: Vec<Meter>, warnings: &mut Vec<String>) {
        let (has_company, earlier_files) = (meters.len() > 1, self.all.len());
        for meter in meters {
            // In a file of its own, a name without an id may be no more than a column's title.
            let key = if has_company { meter.label() } else { meter.id.as_deref() };
            let place = key.map(|key| *self.known.entry(key.to_owned()).or_insert(self.all.len()));
            let Some(place) = place.filter(|&place| place < earlier_files) else {
                self.all.push(Found { meter, file: file.into(), further_files: 0, has_company });
                continue;
            };
            let found = &mut self.all[place];
            found.further_files += 1;
            found.has_company |= has_company;
            let replaced = join(&mut found.meter.profile, meter.profile);
            if replaced > 0 {
                let (file, label) = (file.display(), found.meter.label().unwrap_or_default());
                warnings.push(format!(
                    "{file} replaces {replaced} intervals that earlier files have of the meter {label:?}"
                ));
            }
        }
    }

    /// For each meter, the time that it should cover. Those that share files have the same.
    pub(super) fn spans(&self) -> Vec<Option<Range<Timestamp>>> {
        let each = || self.all.iter().filter(|it| it.has_company).map(|it| &it.meter.profile);
        let start = each().filter_map(|it| Some(it.intervals.first()?.start)).min();
        let end = each().filter_map(|it| Some(it.intervals.last()?.end)).max();
        let span = |found: &Found| Some(start?..end?).filter(|_| found.has_company);
        self.all.iter().map(span).collect()
    }

    /// If `are_files_named` after members, a meter that has one to itself takes that name. Any other
    /// is called as its file calls it, or by its id. Meters of one name get their id as well.
    pub(super) fn named(self, are_files_named: bool) -> Result<Vec<(String, Found)>> {
        let mut counts = HashMap::<_, usize>::new();
        self.all.iter().for_each(|it| *counts.entry(&it.meter.name).or_default() += 1);
        let name = |Found { meter, file, further_files, has_company }: &Found| {
            if are_files_named && !has_company && *further_files == 0 {
                return Ok(name_of(file));
            }
            match (&meter.name, &meter.id) {
                (Some(name), Some(id)) if counts[&meter.name] > 1 => Ok(format!("{name} {id}")),
                (Some(name), _) | (None, Some(name)) => Ok(name.clone()),
                (None, None) => {
                    refuse!("the file names no meter; give it to a [[member]] as `meter`")
                }
            }
        };
        let names = self.all.iter().map(name).collect::<Result<Vec<_>>>()?;
        Ok(names.into_iter().zip(self.all).collect())
    }
}

/// As people would type it: some file systems store accents apart from their letters.
fn name_of(file: &Path) -> String {
    let is_packed = file.extension().is_some_and(|it| it.eq_ignore_ascii_case("gz"));
    let unpacked = if is_packed { file.with_extension("") } else { file.to_owned() };
    let stem = unpacked.file_stem().unwrap_or_default().to_string_lossy();
    let name = stem.trim().parse::<dezent_market::MemberName>();
    name.map_or_else(|_| stem.to_string(), |name| name.normalised().to_string())
}

/// Only its intervals and warnings are kept up. Returns how many intervals gave way.
fn join(earlier: &mut Profile, later: Profile) -> usize {
    let (count, new) = (earlier.intervals.len(), &later.intervals);
    earlier.intervals.retain(|old: &Interval| {
        let next = new.get(new.partition_point(|it| it.end <= old.start));
        next.is_none_or(|it| old.end <= it.start)
    });
    let replaced = count - earlier.intervals.len();
    earlier.intervals.extend(later.intervals);
    earlier.intervals.sort_by_key(|interval| interval.start);
    earlier.warnings.extend(later.warnings);
    replaced
}
