//! A group's network, for the operator alone: a cable's loading tells of the members behind it.

use std::collections::HashMap;

use dezent_group::GridState;
use dezent_market::{BusId, Network, Solution, Violation};
use serde_json::{Value, json};

/// The live buses and the closed branches between them. A loading is a share of the rated current.
pub(super) fn drawn(grid: &GridState) -> Value {
    let (network, layout) = (&*grid.site.network, grid.site.network.layout());
    let Some(solution) = &grid.solution else {
        return json!({"buses": [], "branches": [], "slack": 0, "losses": 0, "curtailed": grid.curtailed.0});
    };
    let mut children = HashMap::<_, Vec<_>>::new();
    grid.children.iter().for_each(|(child, bus)| children.entry(bus.0).or_default().push(child));
    let (mut buses, mut positions) = (Vec::new(), HashMap::new());
    for (id, bus) in (0..).zip(&layout.buses) {
        let Some(pu) = solution.voltage_pu(network, BusId(id)) else { continue };
        positions.insert(bus.name.as_str(), buses.len());
        buses.push(json!({
            "name": bus.name,
            "pu": rounded(pu),
            "min": bus.min_pu,
            "max": bus.max_pu,
            "children": children.remove(&id).unwrap_or_default(),
        }));
    }
    json!({
        "buses": buses,
        "branches": branches(network, solution, &positions),
        "slack": positions.get(layout.slack.as_str()),
        "losses": solution.losses_w().round(),
        "curtailed": grid.curtailed.0,
    })
}

fn branches(
    network: &Network,
    solution: &Solution,
    positions: &HashMap<&str, usize>,
) -> Vec<Value> {
    let layout = network.layout();
    let branch = |name: &str, kind: &str, [from, to]: [&String; 2], percents: Option<[f64; 2]>| {
        let ends = [positions.get(from.as_str())?, positions.get(to.as_str())?];
        let mut shown = json!({"name": name, "kind": kind, "ends": ends});
        if let Some([loading, limit]) = percents {
            (shown["loading"], shown["limit"]) =
                (json!(rounded(loading / 100.0)), json!(limit / 100.0));
        }
        Some(shown)
    };
    let transformers = layout.transformers.iter().enumerate().filter(|(_, it)| it.open.is_none());
    let transformers = transformers.filter_map(|(at, it)| {
        let percents = [solution.transformer_loading_percent(network, at), it.max_loading_percent];
        branch(&it.name, "transformer", [&it.high, &it.low], Some(percents))
    });
    let lines = layout.lines.iter().enumerate().filter(|(_, it)| it.open.is_none());
    let lines = lines.filter_map(|(at, it)| {
        let percents = [solution.line_loading_percent(network, at), it.max_loading_percent];
        branch(&it.name, "cable", [&it.from, &it.to], Some(percents))
    });
    let switches = layout
        .switches
        .iter()
        .filter_map(|it| branch(&it.name, "switch", [&it.from, &it.to], None));
    transformers.chain(lines).chain(switches).collect()
}

/// How many limits firm power alone passes, and the one that it passes by the largest share.
pub(super) fn overload(grid: &GridState) -> Option<Value> {
    let layout = grid.site.network.layout();
    let current = |kind: &str, name: &str, percent: f64, limit: f64| {
        (
            percent / limit - 1.0,
            json!({"kind": kind, "name": name, "loading": rounded(percent / 100.0)}),
        )
    };
    let described = grid.violations.iter().map(|violation| match *violation {
        Violation::Line { index, percent } => {
            let line = &layout.lines[index];
            current("cable", &line.name, percent, line.max_loading_percent)
        }
        Violation::Transformer { index, percent } => {
            let transformer = &layout.transformers[index];
            current("transformer", &transformer.name, percent, transformer.max_loading_percent)
        }
        Violation::Voltage { bus, pu } => {
            let bus = &layout.buses[bus.0 as usize];
            let excess = (bus.min_pu - pu).max(pu - bus.max_pu);
            (excess, json!({"kind": "bus", "name": bus.name, "pu": rounded(pu)}))
        }
    });
    let worst = described.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, worst)| worst);
    (grid.collapsed || worst.is_some())
        .then(|| json!({"count": grid.violations.len(), "worst": worst}))
}

/// The page asks twice a second, and shows no more digits.
fn rounded(value: f64) -> f64 {
    (value * 1e5).round() / 1e5
}
