//! Checks each element's values, and turns lines and transformers into one pi model.

use crate::complex::Complex;
use crate::{Bus, Element, End, Line, NetworkError, Transformer};

/// An ideal transformer at the `From` end, then a series impedance with a shunt on either side.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PiModel {
    /// The `From` end's voltage over the `To` end's, without load.
    pub(crate) ratio: f64,
    pub(crate) series: Complex,
    pub(crate) shunt: Complex,
    /// Each end's rated current times √3, so that volts times it are a power.
    pub(crate) rated: [f64; 2],
    /// The share of the rated current that is allowed.
    pub(crate) max_loading: f64,
    pub(crate) open: Option<End>,
}

/// A quantity's name, its value, and the least and the most that make sense.
type Range = (&'static str, f64, f64, f64);

pub(crate) fn check(element: impl Fn() -> Element, ranges: &[Range]) -> Result<(), NetworkError> {
    match ranges.iter().find(|(_, value, least, most)| !(least..=most).contains(&value)) {
        Some(&(quantity, value, least, most)) => {
            Err(NetworkError::Value { element: element(), quantity, value, least, most })
        }
        None => Ok(()),
    }
}

impl Bus {
    pub(crate) fn check(&self) -> Result<(), NetworkError> {
        check(
            || Element::Bus(self.name.clone()),
            &[
                ("nominal voltage in V", self.nominal_v, 10.0, 2e6),
                ("lowest voltage in pu", self.min_pu, 0.0, 2.0),
                ("highest voltage in pu", self.max_pu, self.min_pu, 10.0),
                ("shunt's power in W", self.shunt_w, 0.0, 1e11),
                ("shunt's reactive power in var", self.shunt_var, -1e11, 1e11),
            ],
        )
    }
}

impl Line {
    pub(crate) fn model(&self) -> Result<PiModel, NetworkError> {
        let circuits = f64::from(self.parallel);
        check(
            || Element::Line(self.name.clone()),
            &[
                ("resistance in ohms", self.r_ohm, 0.0, 1e6),
                ("reactance in ohms", self.x_ohm, 0.0, 1e6),
                ("conductance in siemens", self.g_siemens, 0.0, 1.0),
                ("susceptance in siemens", self.b_siemens, 0.0, 1.0),
                ("rated current in A", self.rated_a, 0.001, 1e12),
                ("number of circuits", circuits, 1.0, 1e3),
                ("highest loading in percent", self.max_loading_percent, 1.0, 1e6),
            ],
        )?;
        Ok(PiModel {
            ratio: 1.0,
            series: Complex::new(self.r_ohm, self.x_ohm) * (1.0 / circuits),
            shunt: Complex::new(self.g_siemens, self.b_siemens) * (circuits / 2.0),
            rated: [self.rated_a * circuits * 3f64.sqrt(); 2],
            max_loading: self.max_loading_percent / 100.0,
            open: self.open,
        })
    }
}

impl Transformer {
    pub(crate) fn model(&self) -> Result<PiModel, NetworkError> {
        let units = f64::from(self.parallel);
        check(
            || Element::Transformer(self.name.clone()),
            &[
                ("rating in VA", self.rated_va, 1.0, 1e11),
                ("rated high voltage in V", self.rated_high_v, 10.0, 2e6),
                ("rated low voltage in V", self.rated_low_v, 10.0, 2e6),
                ("short-circuit voltage in percent", self.impedance_percent, 1e-6, 100.0),
                ("resistance in percent", self.resistance_percent, 0.0, self.impedance_percent),
                ("iron loss in W", self.iron_loss_w, 0.0, self.rated_va),
                ("no-load current in percent", self.no_load_percent, 0.0, 100.0),
                ("high side's tap in percent", self.high_tap_percent, -50.0, 50.0),
                ("low side's tap in percent", self.low_tap_percent, -50.0, 50.0),
                ("number of units", units, 1.0, 1e3),
                ("highest loading in percent", self.max_loading_percent, 1.0, 1e6),
            ],
        )?;
        let high_v = self.rated_high_v * (1.0 + self.high_tap_percent / 100.0);
        let low_v = self.rated_low_v * (1.0 + self.low_tap_percent / 100.0);
        let rated_va = self.rated_va * units;
        let base_ohm = low_v * low_v / rated_va;
        let with_real_part =
            |size: f64, re: f64| Complex::new(re, (size * size - re * re).max(0.0).sqrt());
        let leakage =
            with_real_part(self.impedance_percent / 100.0, self.resistance_percent / 100.0);
        let magnetising =
            with_real_part(self.no_load_percent / 100.0, self.iron_loss_w / self.rated_va).conj();
        // The magnetising branch sits between the halves of the leakage: a star, made a delta here.
        let star_to_delta = Complex::ONE + leakage * magnetising * 0.25;
        Ok(PiModel {
            ratio: high_v / low_v,
            series: leakage * star_to_delta * base_ohm,
            shunt: magnetising * star_to_delta.inverse() * (0.5 / base_ohm),
            rated: [rated_va / self.rated_high_v, rated_va / self.rated_low_v],
            max_loading: self.max_loading_percent / 100.0,
            open: self.open,
        })
    }
}
