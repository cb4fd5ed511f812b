//! Where the village's members are, and what they generate.

use dezent_base::{Generation, Location};

use super::{STREETS, Site};

const CHURCH: Location = Location::constant(51.0, 10.0);
pub(super) const PLOT_METRES: f64 = 22.0;
const SETBACK_METRES: f64 = 14.0;

/// For each of [`STREETS`]: its start in metres east and north of the church, and its bearing.
const ROADS: [(f64, f64, f64); STREETS.len()] = [
    (0.0, 30.0, 10.0),
    (40.0, 0.0, 95.0),
    (-40.0, 0.0, 280.0),
    (0.0, -40.0, 170.0),
    (400.0, -60.0, 130.0),
    (430.0, 20.0, 70.0),
    (130.0, -330.0, 105.0),
    (-420.0, 110.0, 330.0),
    (-330.0, 400.0, 65.0),
    (-60.0, 260.0, 275.0),
];

/// In metres east and north of the church.
const OTHERS: [(&str, f64, f64); 8] = [
    ("bakery", 60.0, 45.0),
    ("school", -230.0, -30.0),
    ("supermarket", -30.0, -300.0),
    ("dairy", 560.0, -350.0),
    ("biogas-plant", 650.0, -400.0),
    ("solar-park", -400.0, 520.0),
    ("sawmill", 760.0, 190.0),
    ("wind-turbine", 420.0, 480.0),
];

impl Site {
    pub(super) fn location(&self, name: &str) -> Option<Location> {
        let Self::Home { street, .. } = self else {
            return OTHERS.iter().find(|it| it.0 == name).map(|it| CHURCH.moved(it.1, it.2));
        };
        let number: u8 = name.rsplit('-').next()?.parse().ok()?;
        let (east, north, bearing) = ROADS[usize::from(*street)];
        let (sine, cosine) = libm::sincos(bearing.to_radians());
        let along = PLOT_METRES * f64::from(number.div_ceil(2));
        let aside = if number.is_multiple_of(2) { SETBACK_METRES } else { -SETBACK_METRES };
        let east = east + along * sine + aside * cosine;
        Some(CHURCH.moved(east, north + along * cosine - aside * sine))
    }

    pub(super) fn generation(&self) -> Option<Generation> {
        match self {
            Self::Home { home, .. } => home.has_roof().then_some(Generation::Solar),
            Self::Business { .. } => None,
            Self::SolarPark { .. } => Some(Generation::Solar),
            Self::WindTurbine { .. } => Some(Generation::Wind),
            Self::Biogas { .. } => Some(Generation::Biomass),
        }
    }
}
