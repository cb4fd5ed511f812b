//! A CSV row for every order of every period.

use std::path::Path;

use dezent_market::Level;
use dezent_scenario::Scenario;
use dezent_sim::Step;

use crate::WriteError;
use crate::files::CsvFile;
use crate::record::levels;
use crate::text::{instant, price_cell, stamp};
use dezent_base::spreadsheet_text;

#[derive(Debug)]
pub struct Trace<'a> {
    scenario: &'a Scenario,
    levels: Vec<Level>,
    is_traced: Vec<bool>,
    file: CsvFile,
}

impl<'a> Trace<'a> {
    /// `only` holds positions in the scenario's members; if it is empty, all are traced.
    pub fn create(path: &Path, scenario: &'a Scenario, only: &[usize]) -> Result<Self, WriteError> {
        let levels = levels(scenario);
        let order = "period start end member group side watts opening_ct concession".split(' ');
        let fills = levels.iter().flat_map(|it| [format!("level{it}_w"), format!("level{it}_ct")]);
        let rest = ["reserve_w", "price_ct", "limit_ct"].map(str::to_owned);
        let file = CsvFile::create(path, order.map(str::to_owned).chain(fills).chain(rest))?;
        let is_traced = |member| only.is_empty() || only.contains(&member);
        let is_traced = (0..scenario.members.len()).map(is_traced).collect();
        Ok(Self { scenario, levels, is_traced, file })
    }

    pub fn add(&mut self, step: &Step<'_>) -> Result<(), WriteError> {
        let Scenario { members, groups, timezone, .. } = self.scenario;
        let stamp = |millis| stamp(instant(millis), timezone);
        let when = [step.period.to_string(), stamp(step.millis.start), stamp(step.millis.end)];
        let mut traced = Vec::new();
        step.for_each_outcome(|member, it| {
            traced.extend(self.is_traced[member].then_some((member, *it)))
        });
        for (member, outcome) in traced {
            let (member, order) = (&members[member], outcome.order());
            let ordered = [
                spreadsheet_text(member.name.as_str()),
                spreadsheet_text(groups[member.group].name.as_str()),
                order.side().to_string(),
                order.watts().0.to_string(),
                price_cell(Some(order.opening())),
                order.concession().basis_points().to_string(),
            ];
            let fills = self.levels.iter().map(|&level| outcome.fill_at(level));
            let fills = fills.flat_map(|it| [it.watts.0.to_string(), price_cell(it.mean_price())]);
            let reserve = outcome.reserve(step.rules).watts.0.to_string();
            let prices = [outcome.total(step.rules).mean_price(), order.limit()].map(price_cell);
            let rest = [reserve].into_iter().chain(prices);
            self.file.row(when.iter().cloned().chain(ordered).chain(fills).chain(rest))?;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<(), WriteError> {
        self.file.finish()
    }
}
