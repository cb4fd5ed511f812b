//! What a reader finds in a file, in one shape for all formats.

use std::collections::HashSet;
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
/// From 1970 to 2200.
const POSSIBLE_SECONDS: Range<i64> = 0..7_258_118_400;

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

/// One value that was checked. It is small, because there are millions.
#[derive(Debug, Clone, Copy)]
pub struct Sample {
    pub start: Timestamp,
    pub end: Timestamp,
    pub millijoules: u64,
    pub line: u32,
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
        let (mut samples, mut negative) = (Vec::new(), 0);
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
        check_count(self.values)?;
        samples.shrink_to_fit();
        if !samples.is_empty() {
            let name = name.filter(|name| !name.is_empty()).map(str::to_owned);
            self.series.push(Series { point: point.to_owned(), name, kind, samples });
        } else if negative == 0 && kind.role == Role::Metered {
            self.leave_out(point, "it has no metered values");
        }
        Ok(())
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
    if start >= end || [start, end].iter().any(|it| !POSSIBLE_SECONDS.contains(&it.as_second())) {
        return Err(format!("no interval can last from {start} to {end}"));
    }
    let millijoules = entry.figure.millijoules(entry.unit, &entry.during);
    let millijoules = millijoules.ok_or_else(|| format!("the value from {start} is too large"))?;
    let (line, quality) = (entry.line as u32, entry.quality);
    let sample = |millijoules| Sample { start, end, millijoules, line, quality };
    Ok(u64::try_from(millijoules).ok().map(sample))
}
