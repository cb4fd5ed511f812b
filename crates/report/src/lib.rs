//! What a simulation leaves behind: a [`Report`] for people, a [`Trace`] for researchers, and
//! the pictures of the [`paper`]'s experiment.
//!
//! Tables over time go to disk as they come, so memory does not grow with the simulated time.

pub mod clusters;
pub mod files;
pub mod html;
mod page;
pub mod paper;
mod record;
mod setting;
pub mod svg;
mod tables;
pub mod text;
mod trace;

use std::path::{Path, PathBuf};

use dezent_sim::{Comparison, MemberSums, PlanGains, Step};

pub use files::{WriteError, create_folder};
pub use setting::Setting;
pub use text::stamp;
pub use trace::Trace;

use crate::record::Record;
use crate::tables::TimeTables;

/// A folder with `index.html` and CSV tables, filled period by period.
#[derive(Debug)]
pub struct Report<'a> {
    folder: PathBuf,
    record: Record<'a>,
    time_tables: TimeTables,
}

impl<'a> Report<'a> {
    /// Creates the folder and its first files now, so that a bad path does not cost a run.
    pub fn create(folder: &Path, setting: Setting<'a>) -> Result<Self, WriteError> {
        create_folder(folder)?;
        // Should this run fail, an earlier run's results must not stand beside its tables.
        let of_all = [html::PAGE_FILE, tables::MEMBERS, tables::TRANSFORMERS, tables::DEVICES];
        for name in of_all.into_iter().chain([tables::GRID, tables::BRANCHES, tables::BUSES]) {
            files::remove(&folder.join(name))?;
        }
        let time_tables = TimeTables::create(folder, &setting)?;
        Ok(Self { folder: folder.to_owned(), record: Record::new(setting), time_tables })
    }

    pub fn add(&mut self, step: &Step<'_>) -> Result<(), WriteError> {
        self.record.add(step);
        self.time_tables.add(step)
    }

    /// Takes the members' sums of the same run with another seed, to show what depends on chance.
    pub fn add_seed(&mut self, sums: &MemberSums) {
        self.record.members.add_seed(sums);
        self.record.other_seeds += 1;
    }

    /// Writes the rest, and returns the page's path. Owners get a section if there is a
    /// `comparison`, and a plan of clusters if there are `gains`.
    pub fn finish(
        self,
        comparison: Option<&Comparison>,
        gains: Option<&PlanGains>,
    ) -> Result<PathBuf, WriteError> {
        self.time_tables.finish()?;
        tables::write_members(&self.folder, &self.record)?;
        tables::write_transformers(&self.folder, &self.record)?;
        if self.record.networks.count() > 0 {
            tables::write_branches(&self.folder, &self.record)?;
            tables::write_buses(&self.folder, &self.record)?;
        }
        if let Some(comparison) = comparison {
            tables::write_devices(&self.folder, self.record.setting.scenario, comparison)?;
        }
        clusters::gains::write(&self.folder, self.record.setting.scenario, gains)?;
        let path = self.folder.join(html::PAGE_FILE);
        files::write(&path, page::index(&self.record, comparison, gains))?;
        Ok(path)
    }
}
