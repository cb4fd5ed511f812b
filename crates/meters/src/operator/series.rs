//! What a reader finds in a file, in one shape for all formats.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use dezent_tables::cell::is_missing;
use dezent_tables::cell::number::Number;
use dezent_tables::clock::HOUR;
use dezent_tables::{DecimalMark, Error, Notes, Unit, counted, quoted};
use jiff::Timestamp;

use crate::{Direction, Quality};

const MAX_VALUES: usize = 8_000_000;
const MAX_LEFT_OUT: usize = 1_000;
const MAX_ID_BYTES: usize = 100;

/// What a series says about its metering point's energy.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Metered,
    /// The metered energy times the factor with which the point takes part in the community.
    Participating,
    /// The part that came from the community, or went to it.
    Shared,
    /// The metered energy less the shared.
    Rest,
    /// The participating energy less the shared.
    ParticipatingRest,
    /// What the supplier bills. That is the rest in a community, and all energy outside of one.
    Supplied,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Kind {
    pub direction: Direction,
    pub role: Role,
    /// The register of one tariff, or 0 for the sum of all.
    pub tariff: u8,
}

impl Kind {
    pub const fn new(direction: Direction, role: Role) -> Self {
        Self { direction, role, tariff: 0 }
    }
}

/// A number as the file has it, in trillionths of a unit that may be named elsewhere.
#[derive(Debug, Clone, Copy)]
pub struct Figure(i128);

impl Figure {
    pub const ZERO: Self = Self(0);
    const DECIMALS: u32 = 12;

    /// None for an empty field. These formats never group thousands, so a mark is a decimal mark.
    pub fn parse(text: &str, decimal: Option<DecimalMark>) -> Result<Option<Self>, Error> {
        if is_missing(text) {
            return Ok(None);
        }
        let number = Number::scan(text).filter(|number| number.unit.is_none());
        let scaled = number
            .and_then(|it| it.rounded(decimal.unwrap_or(it.own_mark()), Self::DECIMALS as i32));
        let refusal = || Error::new(format!("{} is not a number that can be read", quoted(text)));
        scaled.map(|scaled| Some(Self(scaled))).ok_or_else(refusal)
    }

    pub fn is_zero(self) -> bool {
        self.0 == 0
    }

    fn millijoules(self, unit: Unit, during: &Range<Timestamp>) -> Option<i64> {
        let length = if unit.is_power() { during.end.duration_since(during.start) } else { HOUR };
        let divisor = 10_i128.pow(Self::DECIMALS - unit.exponent().unsigned_abs());
        let exact = self.0.checked_mul(length.as_millis())?;
        exact
            .checked_add(exact.signum() * divisor / 2)
            .and_then(|it| (it / divisor).try_into().ok())
    }
}

/// One value as the file states it.
#[derive(Debug, Clone)]
pub struct Entry {
    pub during: Range<Timestamp>,
    pub figure: Figure,
    pub unit: Unit,
    pub quality: Quality,
    pub line: usize,
}

/// A time from 1970 to 2106, in a quarter of a [`Timestamp`]'s memory.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Second(u32);

impl From<Second> for Timestamp {
    fn from(Second(second): Second) -> Self {
        Self::constant(second.into(), 0)
    }
}

/// One value that was checked. It is small, because there are millions.
#[derive(Debug, Clone, Copy)]
pub struct Sample {
    pub start: Second,
    pub end: Second,
    pub millijoules: u64,
    pub line: u32,
    /// The place of its document in the file.
    pub document: u32,
    pub quality: Quality,
}

#[derive(Debug)]
pub struct Series {
    pub point: String,
    pub name: Option<String>,
    pub kind: Kind,
    pub samples: Vec<Sample>,
}

/// One message of a file, which may have several.
#[derive(Debug)]
pub struct Document {
    pub created: Option<Timestamp>,
    /// By which a cancellation refers to it.
    pub number: Option<String>,
    pub series: Vec<Series>,
}

#[derive(Debug, Default)]
pub struct Collector {
    pub documents: Vec<Document>,
    pub left_out: Vec<String>,
    /// Its warnings are about the whole file.
    pub notes: Notes,
    /// Whether the file has a series that is of use only beside the metered energy.
    pub has_parts: bool,
    /// The numbers of the documents in other files that this one cancels.
    pub cancelled_elsewhere: Vec<String>,
    /// By point, where the file names its community.
    pub communities: HashMap<String, String>,
    /// Those of the document that is being read.
    series: Vec<Series>,
    listed: HashSet<String>,
    values: usize,
}

impl Collector {
    /// Adds a series to the document that is being read.
    pub fn add(
        &mut self,
        point: &str,
        name: Option<&str>,
        kind: Kind,
        entries: impl IntoIterator<Item = Entry>,
    ) -> Result<(), Error> {
        if point.is_empty() || point.len() > MAX_ID_BYTES {
            return Err(Error::new("a series has no id of a metering point, or one far too long"));
        }
        let entries = entries.into_iter();
        let most = entries.size_hint().1.unwrap_or(usize::MAX);
        check_count(self.values.saturating_add(most))?;
        let (mut samples, mut negative) = (Vec::with_capacity(most), 0);
        for entry in entries {
            let refusal = |cause| Error::new(cause).at_line(entry.line);
            match checked(&entry).map_err(refusal)? {
                Some(sample) => samples.push(sample),
                None => negative += 1,
            }
        }
        if negative > 0 {
            let values = counted(negative, "value");
            self.leave_out(point, &format!("{values} below zero, which no meter can measure"));
        }
        self.values += samples.len();
        samples.shrink_to_fit();
        if !samples.is_empty() {
            let name = name.filter(|name| !name.is_empty()).map(str::to_owned);
            self.series.push(Series { point: point.to_owned(), name, kind, samples });
        } else if negative == 0 && kind.role == Role::Metered {
            self.leave_out(point, "it has no metered values");
        }
        Ok(())
    }

    /// A point can be in several communities, and has another allocation in each.
    pub fn in_community(&mut self, point: &str, community: &str) -> Result<(), Error> {
        if community.is_empty() {
            return Ok(());
        } else if community.len() > MAX_ID_BYTES {
            return Err(Error::new("the id of the community is far too long"));
        }
        let first = self.communities.entry(point.to_owned()).or_insert_with(|| community.into());
        if first == community {
            return Ok(());
        }
        let [point, first, other] = [point, first.as_str(), community].map(quoted);
        Err(Error::new(format!(
            "{point} has values for two communities, {first} and {other}; keep only those of yours"
        )))
    }

    pub fn close_document(&mut self, created: Option<Timestamp>, number: Option<String>) {
        if !self.series.is_empty() {
            let series = std::mem::take(&mut self.series);
            self.documents.push(Document { created, number, series });
        }
    }

    /// Ends the document that is being read, and forgets its values.
    pub fn discard_document(&mut self, what: &str, reason: &str) {
        self.series.clear();
        self.leave_out(what, reason);
    }

    /// `what` is text from the file, such as a point's id or a series' code.
    pub fn leave_out(&mut self, what: &str, reason: &str) {
        let line = match self.left_out.len() {
            ..MAX_LEFT_OUT => format!("{}: {reason}", quoted(what)),
            _ => "further series are not listed".to_owned(),
        };
        if self.listed.insert(line.clone()) {
            self.left_out.push(line);
        }
    }

    /// Nothing is settled on a value whose quality is in doubt.
    pub fn unknown_quality(&mut self, code: &str) -> Quality {
        let code = quoted(code);
        self.notes.warn(format!("the quality {code} is not known, and counts as provisional"));
        Quality::Provisional
    }

    /// Warns of each flag that was given, although the format leaves nothing for it to decide.
    pub fn ignore(&mut self, flags: &[(&str, bool)]) {
        for (flag, _) in flags.iter().filter(|(_, is_given)| *is_given) {
            self.notes.warn(format!("`--{flag}` is ignored, because the file's format settles it"));
        }
    }
}

pub fn check_count(values: usize) -> Result<(), Error> {
    if values > MAX_VALUES {
        return Err(Error::new(format!(
            "the file has more than {MAX_VALUES} values, the most that is read; ask for a \
             shorter period"
        )));
    }
    Ok(())
}

/// None for a negative value.
fn checked(entry: &Entry) -> Result<Option<Sample>, String> {
    let Range { start, end } = entry.during;
    let second = |instant: Timestamp| instant.as_second().try_into().ok().map(Second);
    let seconds = second(start).zip(second(end)).filter(|(start, end)| start < end);
    let seconds = seconds.ok_or_else(|| format!("no interval can last from {start} to {end}"))?;
    let millijoules = entry.figure.millijoules(entry.unit, &entry.during);
    let millijoules = millijoules.ok_or_else(|| format!("the value from {start} is too large"))?;
    let ((start, end), line, quality) = (seconds, entry.line as u32, entry.quality);
    let sample = |millijoules| Sample { start, end, millijoules, line, document: 0, quality };
    Ok(u64::try_from(millijoules).ok().map(sample))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_on_values_holds_for_all_series_together() {
        let mut found = Collector { values: MAX_VALUES - 1, ..Collector::default() };
        let during = Timestamp::UNIX_EPOCH..Timestamp::UNIX_EPOCH + HOUR;
        let (figure, quality) = (Figure::ZERO, Quality::Measured);
        let entry = Entry { during, figure, unit: Unit::Kwh, quality, line: 1 };
        let kind = Kind::new(Direction::Import, Role::Metered);
        found.add("A", None, kind, [entry.clone()]).unwrap();
        let refusal = found.add("B", None, kind, [entry]).unwrap_err();
        assert!(refusal.to_string().contains("more than 8000000 values"));
    }
}
