//! The networks that some runs trade on.

use std::sync::Arc;

use dezent_group::Wiring;
use dezent_market::{BusId, PowerFactor, Site, Watts};
use dezent_powerflow::{Bus, Layout, Line, Network};
use rand::RngExt;

use crate::Dice;
use crate::grid::Grid;

const BUSES: u32 = 5;

impl Grid {
    /// Most groups get two networks, and change between them with each start.
    pub(crate) fn draw_networks(&mut self, dice: &mut Dice) {
        for group in 0..self.groups.len() {
            if dice.random_bool(0.75) {
                self.groups[group].wirings = [(); 2].map(|()| self.draw_wiring(dice, group));
            }
        }
    }

    fn draw_wiring(&self, dice: &mut Dice, group: usize) -> Wiring {
        let network = Network::new(draw_layout(dice)).expect("each bus has one line to it");
        let mut place = || dice.random_bool(0.95).then(|| BusId(dice.random_range(0..BUSES)));
        let members = self.members.iter().filter(|member| member.group == group);
        let site = Site {
            group: self.name(group).clone(),
            network: Arc::new(network),
            power_factor: PowerFactor::default(),
            members: members.filter_map(|member| Some((member.account, place()?))).collect(),
            unbooked: place().map(|bus| (bus, 1)).into_iter().collect(),
        };
        let children = self.groups.iter().filter(|seat| seat.parent == Some(group));
        Wiring {
            site: Some(Arc::new(site)),
            children: children.filter_map(|it| Some((it.config.name.clone(), place()?))).collect(),
            margin: dice.random_bool(0.3).then(|| Watts(dice.random_range(0..1_000))),
            has_meter: false,
        }
    }
}

/// Its lines carry 1.4 to 14 kW, which is about what the members order.
fn draw_layout(dice: &mut Dice) -> Layout {
    let line = |to: u32| Line {
        name: format!("to {to}"),
        from: dice.random_range(0..to).to_string(),
        to: to.to_string(),
        r_ohm: dice.random_range(0.05..1.0),
        x_ohm: dice.random_range(0.02..0.3),
        rated_a: dice.random_range(2.0..20.0),
        ..Line::default()
    };
    Layout {
        buses: (0..BUSES).map(|bus| Bus::new(bus.to_string(), 400.0)).collect(),
        lines: (1..BUSES).map(line).collect(),
        transformers: Vec::new(),
        switches: Vec::new(),
        slack: "0".into(),
        slack_pu: 1.0,
    }
}
