//! The report's files.

use std::path::{Path, PathBuf};

use dezent_base::spreadsheet_text;
use dezent_sim::PlanGains;

use super::{AGREEMENTS, GEOJSON, Study, gains, geojson, page};
use crate::files::{self, CsvFile, WriteError};
use crate::html::PAGE_FILE;
use crate::text::{number_cell, stamp};

impl Study<'_> {
    /// Writes the report into a folder that is there, and returns the page's path.
    pub fn write(&self, folder: &Path, gains: Option<&PlanGains>) -> Result<PathBuf, WriteError> {
        self.write_agreements(&folder.join(AGREEMENTS))?;
        files::write(&folder.join(GEOJSON), geojson::collection(self).to_string())?;
        gains::write(folder, self.scenario, gains)?;
        let path = folder.join(PAGE_FILE);
        files::write(&path, page::index(self, gains))?;
        Ok(path)
    }

    fn write_agreements(&self, path: &Path) -> Result<(), WriteError> {
        let columns = "start,end,coordinator,member,group,expected_kw,from_cluster_kwh,\
                       to_cluster_kwh,generates,prefers,has_preferred";
        let mut file = CsvFile::create(path, columns.split(','))?;
        let zone = &self.scenario.timezone;
        for agreement in self.windows.iter().flat_map(|window| &window.agreements).flatten() {
            let member = &self.scenario.members[agreement.member];
            file.row([
                stamp(agreement.window.start, zone),
                stamp(agreement.window.end, zone),
                spreadsheet_text(self.name(agreement.coordinator)),
                spreadsheet_text(member.name.as_str()),
                spreadsheet_text(self.group_name(agreement.member)),
                number_cell(agreement.expected_kw, 6),
                number_cell(agreement.from_cluster_kwh, 6),
                number_cell(agreement.to_cluster_kwh, 6),
                or_empty(member.generates),
                or_empty(member.prefers),
                or_empty(agreement.has_preferred),
            ])?;
        }
        file.finish()
    }
}

fn or_empty(value: Option<impl ToString>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}
