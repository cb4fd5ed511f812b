use std::fmt::{self, Display, Formatter};

use dezent_charging::{Battery, NetEnergy, TimeSpan};
use dezent_market::{Price, Watts};

use crate::Session;

/// What a file of sessions does not say.
#[derive(Debug, Clone, Copy)]
pub struct Assumptions {
    pub charge: Watts,
    pub discharge: Watts,
    pub capacity: NetEnergy,
    pub min: NetEnergy,
    pub wear: Price,
    /// Of each station.
    pub connection: Option<Watts>,
}

impl Assumptions {
    /// A car is full when it leaves.
    pub(crate) fn battery(&self, session: &Session) -> Battery {
        let (charge, full) =
            (session.power.unwrap_or(self.charge), self.capacity.max(session.energy));
        Battery {
            charge,
            discharge: self.discharge.min(charge),
            initial: full - session.energy,
            need: session.energy,
            min: self.min.min(full),
            max: Some(full),
            wear: self.wear,
            limit: None,
        }
    }
}

/// As much of the need as time and power allow.
pub(crate) fn possible(battery: &Battery, window: TimeSpan) -> NetEnergy {
    battery.need.min(NetEnergy::at_most(battery.charge, window.millis()))
}

impl Display for Assumptions {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let [charge, discharge] = [self.charge, self.discharge].map(|watts| watts.0 as f64 / 1e3);
        let (capacity, min, wear) = (self.capacity.as_kwh(), self.min.as_kwh(), self.wear);
        write!(
            f,
            "{charge} kW in and {discharge} kW out; {min} to {capacity} kWh, full on leaving; "
        )?;
        write!(f, "{wear} of wear per kWh")?;
        self.connection
            .map_or(Ok(()), |it| write!(f, "; {} kW for each station", it.0 as f64 / 1e3))
    }
}
