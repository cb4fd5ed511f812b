//! The summary's part on cables, transformers and voltages.

use std::io;

use dezent_sim::{GridTally, Millionths};
use serde::Serialize;

#[derive(Debug, Clone, Serialize)]
pub struct Grid {
    line_peak_percent: Option<f64>,
    transformer_peak_percent: Option<f64>,
    vm_min_pu: Option<f64>,
    vm_max_pu: Option<f64>,
    losses_kwh: f64,
    violation_hours: f64,
    firm_violation_hours: f64,
    new_violation_hours: f64,
    unsolved_hours: f64,
    #[serde(flatten)]
    held_back: Option<HeldBack>,
}

#[derive(Debug, Clone, Serialize)]
struct HeldBack {
    held_back_hours: f64,
    held_back_peak_kw: f64,
}

fn hours(millis: u64) -> f64 {
    millis as f64 / 3_600_000.0
}

impl Grid {
    pub(super) fn new(tally: &GridTally) -> Self {
        Self {
            line_peak_percent: tally.line_peak.map(Millionths::as_percent),
            transformer_peak_percent: tally.transformer_peak.map(Millionths::as_percent),
            vm_min_pu: tally.lowest_voltage.map(Millionths::as_pu),
            vm_max_pu: tally.highest_voltage.map(Millionths::as_pu),
            losses_kwh: tally.losses.as_kwh(),
            violation_hours: hours(tally.violated_millis),
            firm_violation_hours: hours(tally.firm_violated_millis),
            new_violation_hours: hours(tally.worsened_millis),
            unsolved_hours: hours(tally.unsolved_millis),
            held_back: None,
        }
    }

    pub(super) fn with_held_back(self, tally: &GridTally) -> Self {
        let held_back = HeldBack {
            held_back_hours: hours(tally.held_back_millis),
            held_back_peak_kw: tally.held_back_peak.0 as f64 / 1e3,
        };
        Self { held_back: Some(held_back), ..self }
    }

    pub(super) fn write_rows(
        &self,
        row: &mut impl FnMut(&str, f64, &str) -> io::Result<()>,
    ) -> io::Result<()> {
        let if_any = |hours: f64| Some(hours).filter(|&it| it > 0.0);
        let held_back = self.held_back.as_ref().and_then(|it| if_any(it.held_back_hours));
        let rows = [
            ("busiest cable", self.line_peak_percent, "% of its rated current"),
            ("busiest transformer", self.transformer_peak_percent, "% of its rated current"),
            ("lowest voltage", self.vm_min_pu, "pu"),
            ("highest voltage", self.vm_max_pu, "pu"),
            ("lost in the networks", Some(self.losses_kwh), "kWh"),
            ("beyond a network's limit", if_any(self.violation_hours), "h"),
            ("  further than firm power", if_any(self.new_violation_hours), "h"),
            ("  with no solution at all", if_any(self.unsolved_hours), "h"),
            ("firm power beyond a limit", if_any(self.firm_violation_hours), "h"),
            ("networks held orders back", held_back, "h, with or without a partner"),
        ];
        rows.into_iter()
            .try_for_each(|(label, it, unit)| it.map_or(Ok(()), |it| row(label, it, unit)))
    }
}
