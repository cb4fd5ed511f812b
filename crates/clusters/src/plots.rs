//! Where members count as living when they look for their nearest neighbours.

use std::collections::BTreeMap;

use dezent_base::Point;

use crate::dice::{Dice, Purpose};
use crate::{Settings, Site};

/// The side of a house's plot.
const PLOT_METRES: f64 = 20.0;

/// Each member's point. Those of a crowded address are scattered as if each had a plot of its own.
/// They would otherwise know nobody but each other, and of those only the next in the list.
pub(crate) fn plots(sites: &[Site], settings: &Settings) -> Vec<Point> {
    let mut points: Vec<Point> = sites.iter().map(|site| site.location.into()).collect();
    let mut addresses = BTreeMap::<_, Vec<usize>>::new();
    for (member, (site, &point)) in sites.iter().zip(&points).enumerate() {
        addresses.entry((site.realm, point)).or_default().push(member);
    }
    for crowd in addresses.values().filter(|crowd| crowd.len() > (settings.view / 2).max(1)) {
        let reach = PLOT_METRES * (crowd.len() as f64).sqrt() / 2.0;
        for &member in crowd {
            let mut dice = Dice::new(settings.seed, Purpose::Plots, member as u32);
            let [east, north] = [(); 2].map(|()| dice.between(-reach, reach));
            points[member] = sites[member].location.moved(east, north).into();
        }
    }
    points
}
