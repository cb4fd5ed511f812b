//! What a caller can say about a file. Each option overrides one finding.

use dezent_tables::dated::TimeOptions;
use dezent_tables::{DateOrder, DecimalMark, Encoding, Marks, Separator, Step, Unit, choice};
use jiff::tz::TimeZone;
use serde::{Deserialize, Deserializer};

/// Overrides for what the reader would find by itself. A field's name is its key in a scenario,
/// and, with hyphens, its flag on the command line.
#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Options {
    /// The id or name of the meter to take from a file of several. [`crate::read_meters`] gives
    /// them all, whatever this says.
    pub meter: Option<String>,
    /// The zone of stamps for which the file gives neither an offset nor a zone.
    #[serde(with = "jiff::fmt::serde::tz::optional")]
    pub timezone: Option<TimeZone>,
    /// Use `timezone` even where the file gives offsets or a zone.
    pub force_timezone: bool,
    /// The name of the workbook's sheet to read.
    pub sheet: Option<String>,
    pub encoding: Option<Encoding>,
    pub separator: Option<Separator>,
    pub decimal: Option<DecimalMark>,
    /// The line with the column names, from 1. 0 says that there is none.
    pub header_line: Option<usize>,
    /// The columns that hold a row's date and time, start before end.
    #[serde(deserialize_with = "one_or_many")]
    pub time: Vec<String>,
    pub date_order: Option<DateOrder>,
    pub stamps: Option<Marks>,
    pub step: Option<Step>,
    pub unit: Option<Unit>,
    pub values: Option<Values>,
    /// What positive values are, in a file with one series.
    pub direction: Option<Direction>,
    /// The columns, registers or entities to add up as import. With `import` or `export` set,
    /// all others are left out.
    #[serde(deserialize_with = "one_or_many")]
    pub import: Vec<String>,
    /// The same for export.
    #[serde(deserialize_with = "one_or_many")]
    pub export: Vec<String>,
    /// Where one series has a value and another has none, the other was zero. Otherwise that time
    /// is a gap.
    pub missing_is_zero: bool,
    /// What the caller takes the file for: a load (`Import`) or generation (`Export`). Unlike
    /// `direction`, it counts only where the file says nothing.
    #[serde(skip)]
    pub default_direction: Option<Direction>,
}

impl Options {
    pub(crate) fn times(&self) -> TimeOptions {
        TimeOptions {
            timezone: self.timezone.clone(),
            force_timezone: self.force_timezone,
            columns: self.time.clone(),
            date_order: self.date_order,
            stamps: self.stamps,
            step: self.step,
        }
    }
}

fn one_or_many<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "expected a name or a list of names")]
    enum Names {
        One(String),
        Many(Vec<String>),
    }
    Ok(match Names::deserialize(deserializer)? {
        Names::One(name) => vec![name],
        Names::Many(names) => names,
    })
}

choice! {
    /// What a row's number stands for.
    Values {
        /// The energy or mean power of one interval.
        Interval = "interval",
        /// The reading of a running counter.
        Counter = "counter",
    }
}

choice! {
    /// Which way energy flows, as the member sees it.
    Direction {
        /// From the grid, or into a load.
        Import = "import",
        /// To the grid, or out of a generator.
        Export = "export",
    }
}
