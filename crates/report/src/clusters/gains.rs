//! The table of what each member gains or loses by a plan of clusters.

use std::path::Path;

use dezent_base::spreadsheet_text;
use dezent_scenario::Scenario;
use dezent_sim::PlanGains;

use crate::WriteError;
use crate::files::{self, CsvFile};
use crate::tables::{ct, kwh};

pub const FILE: &str = "plan_gains.csv";

/// Without `gains`, it removes the table that an earlier run has left in `folder`.
pub fn write(
    folder: &Path,
    scenario: &Scenario,
    gains: Option<&PlanGains>,
) -> Result<(), WriteError> {
    let path = folder.join(FILE);
    let Some(gains) = gains else { return files::remove(&path) };
    let columns = "member group savings_without_plan_ct savings_ct gain_ct bought_in_cluster_kwh \
        sold_in_cluster_kwh";
    let mut file = CsvFile::create(&path, columns.split(' '))?;
    for it in gains.best_first() {
        let member = &scenario.members[it.member];
        let names = [member.name.as_str(), scenario.groups[member.group].name.as_str()];
        let money = [it.savings_without_plan, it.savings, it.gain()].map(ct);
        let energy = [it.bought_in_cluster, it.sold_in_cluster].map(kwh);
        file.row(names.map(spreadsheet_text).into_iter().chain(money).chain(energy))?;
    }
    file.finish()
}
