//! The metrics of a group's network and of the limits on its flexible orders.

use dezent_group::{Announcement, GridState};
use dezent_market::{BusId, GroupName, Violation, Watts};
use metrics::{Gauge, Label, gauge};

use super::trade::Meter;

#[derive(Debug)]
pub(super) struct GridSeries {
    group: Label,
    /// From the first period with a rating or a network.
    limits: Option<LimitSeries>,
    network: Option<NetworkSeries>,
}

#[derive(Debug)]
struct LimitSeries {
    curtailed: Meter,
    unbooked: Gauge,
}

#[derive(Debug)]
struct NetworkSeries {
    /// Of the busiest line and transformer, and the lowest and the highest voltage.
    extremes: [Gauge; 4],
    losses: Meter,
    violations: Gauge,
}

impl GridSeries {
    pub(super) fn new(group: &GroupName) -> Self {
        Self { group: Label::new("group", group.to_string()), limits: None, network: None }
    }

    /// For a period's first outcome.
    pub(super) fn add(&mut self, announced: &Announcement, state: Option<&GridState>) {
        let (group, length) = (std::slice::from_ref(&self.group), announced.rules.period);
        if self.limits.is_none() && (announced.rating.is_some() || state.is_some()) {
            let names = ["dezent_grid_curtailed_watts", "dezent_grid_curtailed_joules_total"];
            let unbooked = gauge!("dezent_grid_unbooked_watts", group.to_vec());
            self.limits = Some(LimitSeries { curtailed: Meter::new(names, group), unbooked });
        }
        if let Some(LimitSeries { curtailed, unbooked }) = &mut self.limits {
            curtailed.add(announced.curtailed, length);
            unbooked.set(announced.unbooked.0 as f64);
        }
        if self.network.is_none() && state.is_some() {
            self.network = Some(NetworkSeries::new(&self.group));
        }
        if let Some(NetworkSeries { extremes, losses, violations }) = &mut self.network {
            let values = state.and_then(extremes_of).unwrap_or([f64::NAN; 4]);
            extremes.iter().zip(values).for_each(|(series, value)| series.set(value));
            let lost = state.and_then(|it| it.solution.as_ref()).map_or(0.0, |it| it.losses_w());
            losses.add(Watts(lost.round() as u64), length);
            violations
                .set(state.map_or(0, |it| it.violations.len().max(it.collapsed.into())) as f64);
        }
    }
}

impl NetworkSeries {
    fn new(group: &Label) -> Self {
        let series = |(name, key, value): (&'static str, &'static str, &'static str)| {
            gauge!(name, vec![group.clone(), Label::new(key, value)])
        };
        let extremes = [
            ("dezent_grid_loading_ratio", "element", "line"),
            ("dezent_grid_loading_ratio", "element", "transformer"),
            ("dezent_grid_voltage_ratio", "bound", "lowest"),
            ("dezent_grid_voltage_ratio", "bound", "highest"),
        ];
        let losses = ["dezent_grid_losses_watts", "dezent_grid_losses_joules_total"];
        Self {
            extremes: extremes.map(series),
            losses: Meter::new(losses, std::slice::from_ref(group)),
            violations: gauge!("dezent_grid_firm_violations", vec![group.clone()]),
        }
    }
}

/// NaN for a kind of element that the network lacks.
fn extremes_of(state: &GridState) -> Option<[f64; 4]> {
    let (solution, network) = (state.solution.as_ref()?, &state.site.network);
    let layout = network.layout();
    let lines = (0..layout.lines.len()).map(|at| solution.line_loading_percent(network, at));
    let transformers = 0..layout.transformers.len();
    let transformers = transformers.map(|at| solution.transformer_loading_percent(network, at));
    let buses = 0..layout.buses.len() as u32;
    let voltages = buses.filter_map(|bus| solution.voltage_pu(network, BusId(bus)));
    Some([
        lines.fold(f64::NAN, f64::max) / 100.0,
        transformers.fold(f64::NAN, f64::max) / 100.0,
        voltages.clone().fold(f64::NAN, f64::min),
        voltages.fold(f64::NAN, f64::max),
    ])
}

/// It gives no figure, because a cable may serve a single member.
pub(super) fn firm_violation(state: &GridState) -> Option<String> {
    let layout = state.site.network.layout();
    let first = match state.violations.first() {
        _ if state.collapsed => return Some("is more than the network has a solution for".into()),
        None => return None,
        Some(&Violation::Line { index, .. }) => {
            format!("overloads the line {:?}", layout.lines[index].name)
        }
        Some(&Violation::Transformer { index, .. }) => {
            format!("overloads the transformer {:?}", layout.transformers[index].name)
        }
        Some(&Violation::Voltage { bus, pu }) => {
            let bus = &layout.buses[bus.0 as usize];
            let way = if pu < bus.min_pu { "below" } else { "above" };
            format!("takes the voltage of the bus {:?} {way} its limit", bus.name)
        }
    };
    Some(match state.violations.len() - 1 {
        0 => first,
        more => format!("{first}, and passes {}", dezent_tables::counted(more, "other limit")),
    })
}
