//! What an import is asked to do, and what it reports.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use dezent_base::MeterId;
use dezent_market::{Account, GroupName};
use dezent_meters::Options;
use jiff::tz::TimeZone;
use serde::Serialize;

use super::totals::ReadingTotals;

#[derive(Debug, Clone, Default)]
pub struct ImportRequest {
    /// Where two disagree, the later one counts.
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
    /// What a config says of its groups. The ledger learns of a change only at the next start.
    pub zones: BTreeMap<GroupName, TimeZone>,
    /// Report what would happen, and write nothing.
    pub dry_run: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct ImportReport {
    pub meters: Vec<MeterReport>,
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
    pub added: usize,
    pub corrected: usize,
    pub unchanged: usize,
}

impl ImportReport {
    pub(super) fn warn(&mut self, file: &Path, text: impl Display) {
        self.warnings.push(format!("{}: {text}", file.display()));
    }

    pub(super) fn refuse(&mut self, file: &Path, text: impl Display) {
        self.errors.push(format!("{}: {text}", file.display()));
    }
}
