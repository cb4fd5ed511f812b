//! What an import is asked to do, and what it reports.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use dezent_base::MeterId;
use dezent_market::{Account, GroupName};
use dezent_meters::{Delivery, Options};
use jiff::tz::TimeZone;
use serde::Serialize;

use super::comparison::ImportCounts;
use super::totals::ReadingTotals;

#[derive(Debug, Clone, Default)]
pub struct ImportRequest {
    /// Where two disagree and do not say when they were made, the later one counts.
    pub files: Vec<PathBuf>,
    /// Only this group's meters are looked for.
    pub group: Option<GroupName>,
    /// The files are those of this member of `group`, whether they name a meter or not.
    pub member: Option<Account>,
    /// The files are this meter's, whether they name it or not.
    pub meter: Option<MeterId>,
    /// Without a time zone, that of the member's group is used, if it has been given one. With
    /// `missing_is_zero`, a direction that a file has no column for was zero too.
    pub options: Options,
    /// For single files, in place of `options`.
    pub own_options: BTreeMap<PathBuf, Options>,
    /// What a config says of its groups. The ledger learns of a change only at the next start.
    pub zones: BTreeMap<GroupName, TimeZone>,
    /// Report what would happen, and write nothing.
    pub dry_run: bool,
    pub watcher: Option<Arc<dyn ImportWatcher>>,
}

/// Hears of an import's steps as they happen.
pub trait ImportWatcher: fmt::Debug + Send + Sync {
    /// A file comes again if it has to be read in another time zone.
    fn has_read(&self, file: &Path, read: &Result<Delivery, dezent_tables::Error>);
    fn has_booked(&self, meters: usize, of: usize);
}

impl ImportRequest {
    pub(super) fn options_for(&self, file: &Path) -> &Options {
        self.own_options.get(file).unwrap_or(&self.options)
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct ImportReport {
    pub meters: Vec<MeterReport>,
    /// The points and series in operators' files that are not booked, and need nobody.
    pub left_out: Vec<String>,
    pub warnings: Vec<String>,
    /// One for each file, or part of one, that was left out and needs the operator.
    pub errors: Vec<String>,
    pub dry_run: bool,
}

/// What became of one meter's readings for one member. Each direction counts on its own.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct MeterReport {
    #[serde(flatten)]
    pub readings: ReadingTotals,
    #[serde(flatten)]
    pub counts: ImportCounts,
    /// How many readings of that time are now provisional, which leaves them unsettled.
    pub provisional: usize,
}

/// Where readings come from, for messages.
#[derive(Debug, Clone, Copy)]
pub(super) struct Origin<'a> {
    pub file: &'a Path,
    /// If the file has several.
    pub meter: Option<&'a MeterId>,
}

impl Display for Origin<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.file.display())?;
        self.meter.map_or(Ok(()), |meter| write!(f, ", meter {meter}"))
    }
}

impl<'a> From<&'a Path> for Origin<'a> {
    fn from(file: &'a Path) -> Self {
        Self { file, meter: None }
    }
}

impl ImportReport {
    pub(super) fn warn(&mut self, origin: Origin<'_>, text: impl Display) {
        self.warnings.push(format!("{origin}: {text}"));
    }

    pub(super) fn refuse(&mut self, origin: Origin<'_>, text: impl Display) {
        self.errors.push(format!("{origin}: {text}"));
    }
}
