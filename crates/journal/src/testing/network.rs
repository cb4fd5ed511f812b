//! A small network to trade on.

use std::sync::Arc;

use dezent_group::Wiring;
use dezent_market::{Account, BusId, PowerFactor, Site};
use dezent_powerflow::{Bus, Layout, Line, Network};

/// The far end of a [`feeder`].
pub const FAR: BusId = BusId(2);

/// Two lines from a busbar at 400 V: a thick one to "near", and one for `rated_a` to "far". An
/// ampere carries 693 W at a power factor of 1.
pub fn feeder(rated_a: f64) -> Layout {
    let line = |name: &str, to: &str, rated_a| Line {
        name: name.into(),
        from: "busbar".into(),
        to: to.into(),
        r_ohm: 0.02,
        x_ohm: 0.008,
        rated_a,
        ..Line::default()
    };
    Layout {
        buses: ["busbar", "near", "far"].map(|name| Bus::new(name, 400.0)).into(),
        lines: vec![line("thick", "near", 400.0), line("thin", "far", rated_a)],
        transformers: Vec::new(),
        switches: Vec::new(),
        slack: "busbar".into(),
        slack_pu: 1.0,
    }
}

/// A [`feeder`] at whose far end all of `members` and `children` hang.
pub fn at_far_end(group: &str, rated_a: f64, members: &[Account], children: &[&str]) -> Wiring {
    let site = Site {
        group: group.parse().expect("a name"),
        network: Arc::new(Network::new(feeder(rated_a)).expect("a radial network")),
        power_factor: PowerFactor::default(),
        members: members.iter().map(|&account| (account, FAR)).collect(),
        unbooked: vec![(FAR, 1)],
    };
    let children = children.iter().map(|child| (child.parse().expect("a name"), FAR));
    Wiring { site: Some(Arc::new(site)), children: children.collect(), ..Wiring::default() }
}
