//! Which values a set-point becomes, on a device that has several to set.

use dezent_agent::Current;

use super::way::SetPoint;

/// One topic or entity that the agent writes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Knob {
    /// Positive charges. Beside a [`Self::Mode`] it has no sign.
    Power,
    ChargeLimit,
    DischargeLimit,
    Current,
    /// Pauses a wallbox, which then keeps its current.
    Switch,
    Mode,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Position {
    Watts(i64),
    Amps(Current),
    On,
    Off,
    Charge,
    Discharge,
    Idle,
}

impl SetPoint {
    /// Where those of `knobs` that matter must stand. They come in an order in which the device
    /// never does more than the old set-point or the new one allows.
    pub fn positions(self, knobs: &[Knob]) -> Vec<(Knob, Position)> {
        use Knob::{ChargeLimit, Current, DischargeLimit, Mode, Power, Switch};
        use Position::{Amps, Charge, Discharge, Idle, Off, On, Watts};
        let watts = self.power.0;
        let power = (Power, Watts(if knobs.contains(&Mode) { watts.abs() } else { watts }));
        let current = (Current, Amps(self.current.unwrap_or_default()));
        let (charge, discharge) =
            ((ChargeLimit, Watts(watts.max(0))), (DischargeLimit, Watts((-watts).max(0))));
        let mut all = match watts {
            0 if knobs.contains(&Switch) => vec![(Switch, Off)],
            0 => vec![charge, discharge, power, current, (Mode, Idle)],
            1.. => vec![discharge, power, current, (Mode, Charge), charge, (Switch, On)],
            _ => vec![charge, power, (Mode, Discharge), discharge],
        };
        all.retain(|(knob, _)| knobs.contains(knob));
        all
    }
}

/// Knobs that cannot be read back, with what was last written to each.
#[derive(Debug, Clone)]
pub struct Knobs {
    knobs: Vec<Knob>,
    written: Vec<(Knob, Position)>,
}

impl Knobs {
    pub fn new(knobs: Vec<Knob>) -> Self {
        Self { knobs, written: Vec::new() }
    }

    /// The writes that `set_point` takes.
    pub fn turn(&mut self, set_point: SetPoint) -> Vec<(Knob, Position)> {
        let mut writes = set_point.positions(&self.knobs);
        writes.retain(|write| !self.written.contains(write));
        self.written.retain(|(knob, _)| writes.iter().all(|(turned, _)| turned != knob));
        self.written.extend(&writes);
        writes
    }

    /// The next set-point is written whole.
    pub(super) fn forget(&mut self) {
        self.written.clear();
    }
}
