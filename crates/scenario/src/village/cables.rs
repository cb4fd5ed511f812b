//! The village's networks: 30 kV in the valley, 10 kV in the districts, and 400 V in the streets.

use std::sync::Arc;

use dezent_powerflow::{Bus, Layout, Line, Network, Transformer};

use super::STREETS;
use super::map::PLOT_METRES;
use crate::ScenarioError;
use crate::error::Result;
use crate::grid::Grid;

/// The valley's supply is held a little high, as operators do, to make up for the drop below it.
const SUPPLY_PU: f64 = 1.02;

/// What the networks of one level are built from.
struct Standard {
    /// Of the transformer's high and low side.
    volts: [f64; 2],
    /// The transformer's short-circuit voltage, and its real part.
    short_circuit_percent: [f64; 2],
    /// The cable's resistance and reactance.
    ohms_per_km: [f64; 2],
    microsiemens_per_km: f64,
    rated_a: f64,
    /// From the substation to each business and each lower substation.
    spur_metres: f64,
}

/// From level 1 up. All cables are of aluminium, with 150 mm².
const STANDARDS: [Standard; 3] = [
    Standard {
        volts: [10e3, 400.0],
        short_circuit_percent: [4.0, 1.4],
        ohms_per_km: [0.208, 0.08],
        microsiemens_per_km: 82.0,
        rated_a: 270.0,
        spur_metres: 120.0,
    },
    Standard {
        volts: [30e3, 10e3],
        short_circuit_percent: [6.0, 0.8],
        ohms_per_km: [0.206, 0.11],
        microsiemens_per_km: 113.0,
        rated_a: 315.0,
        spur_metres: 500.0,
    },
    Standard {
        volts: [110e3, 30e3],
        short_circuit_percent: [10.0, 0.5],
        ohms_per_km: [0.206, 0.13],
        microsiemens_per_km: 60.0,
        rated_a: 320.0,
        spur_metres: 900.0,
    },
];

pub(super) fn lay(grid: &mut Grid) -> Result<()> {
    for at in 0..grid.groups.len() {
        let group = &grid.groups[at];
        let (name, standard) =
            (group.name.to_string(), &STANDARDS[usize::from(group.level.number()) - 1]);
        let mut layout = standard.substation(&name, group.rating.map_or(0.0, |it| it.0 as f64));
        let busbar = layout.transformers[0].low.clone();

        // The substation stands halfway along a street, and opposite homes share a joint.
        let homes = STREETS.iter().find(|it| it.0 == name).map_or(0, |it| it.2);
        let (joints, joint) = (homes.div_ceil(2), |nth: u8| format!("{name} joint {nth}"));
        for nth in 1..=joints {
            let toward_middle = if nth <= joints / 2 { nth + 1 } else { nth - 1 };
            let is_first = nth == joints / 2 || nth == joints / 2 + 1;
            let from = if is_first { busbar.clone() } else { joint(toward_middle) };
            standard.extend(&mut layout, from, joint(nth), PLOT_METRES);
        }
        let mut members = Vec::new();
        for member in grid.members.iter_mut().filter(|it| it.group == at) {
            let house =
                member.name.as_str().rsplit('-').next().and_then(|it| it.parse::<u8>().ok());
            let bus = house.map_or(member.name.to_string(), |number| joint(number.div_ceil(2)));
            if house.is_none() {
                standard.extend(&mut layout, busbar.clone(), bus.clone(), standard.spur_metres);
            }
            members.push((&mut member.bus, bus));
        }
        for child in grid.groups.iter_mut().filter(|it| it.parent == Some(at)) {
            let bus = station(child.name.as_str());
            standard.extend(&mut layout, busbar.clone(), bus.clone(), standard.spur_metres);
            members.push((&mut child.bus, bus));
        }
        let network = Network::new(layout).map_err(ScenarioError::new)?;
        for (place, bus) in members {
            *place = Some(network.bus(&bus).map_err(ScenarioError::new)?);
        }
        grid.groups[at].network = Some(Arc::new(network));
    }
    Ok(())
}

/// The bus at the high side of a group's transformer.
fn station(group: &str) -> String {
    format!("{group} station")
}

impl Standard {
    fn substation(&self, group: &str, rated_va: f64) -> Layout {
        let (high, low) = (station(group), format!("{group} busbar"));
        Layout {
            buses: vec![Bus::new(&high, self.volts[0]), Bus::new(&low, self.volts[1])],
            lines: Vec::new(),
            switches: Vec::new(),
            slack: high.clone(),
            slack_pu: SUPPLY_PU,
            transformers: vec![Transformer {
                name: format!("{group} transformer"),
                high,
                low,
                rated_va,
                rated_high_v: self.volts[0],
                rated_low_v: self.volts[1],
                impedance_percent: self.short_circuit_percent[0],
                resistance_percent: self.short_circuit_percent[1],
                iron_loss_w: rated_va * self.short_circuit_percent[1] / 1e3,
                no_load_percent: 0.2,
                high_tap_percent: 0.0,
                low_tap_percent: 0.0,
                parallel: 1,
                max_loading_percent: 100.0,
                open: None,
            }],
        }
    }

    /// Lays a cable to a new bus.
    fn extend(&self, layout: &mut Layout, from: String, to: String, metres: f64) {
        let km = metres / 1e3;
        layout.buses.push(Bus::new(&to, self.volts[1]));
        layout.lines.push(Line {
            name: format!("cable to {to}"),
            from,
            to,
            r_ohm: self.ohms_per_km[0] * km,
            x_ohm: self.ohms_per_km[1] * km,
            b_siemens: self.microsiemens_per_km * 1e-6 * km,
            rated_a: self.rated_a,
            ..Line::default()
        });
    }
}
