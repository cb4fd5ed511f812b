//! A network as its operator describes it. Voltages are between phases, and powers are of all three.

#[derive(Debug, Clone, PartialEq)]
pub struct Layout {
    pub buses: Vec<Bus>,
    pub lines: Vec<Line>,
    pub transformers: Vec<Transformer>,
    pub switches: Vec<Switch>,
    /// The bus at which the network is fed.
    pub slack: String,
    /// Its voltage, unless a better figure is known.
    pub slack_pu: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Bus {
    pub name: String,
    pub nominal_v: f64,
    pub min_pu: f64,
    pub max_pu: f64,
    /// What its capacitors and reactors draw at the nominal voltage. A capacitor's vars are negative.
    pub shunt_w: f64,
    pub shunt_var: f64,
}

impl Bus {
    /// With the limits of EN 50160, which are 10 % either way.
    pub fn new(name: impl Into<String>, nominal_v: f64) -> Self {
        Self {
            name: name.into(),
            nominal_v,
            min_pu: 0.9,
            max_pu: 1.1,
            shunt_w: 0.0,
            shunt_var: 0.0,
        }
    }
}

/// One end of a line or a transformer. `From` is a transformer's high side.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum End {
    From,
    To,
}

/// A cable or an overhead line. Its values are those of one circuit, over the whole length.
#[derive(Debug, Clone, PartialEq)]
pub struct Line {
    pub name: String,
    pub from: String,
    pub to: String,
    pub r_ohm: f64,
    pub x_ohm: f64,
    pub g_siemens: f64,
    /// The charging susceptance, 2πfC.
    pub b_siemens: f64,
    pub rated_a: f64,
    /// The number of equal circuits.
    pub parallel: u32,
    pub max_loading_percent: f64,
    /// An end whose switch is open. The line stays charged from the other.
    pub open: Option<End>,
}

impl Default for Line {
    /// One closed circuit that may be fully loaded. It still needs its ends and its values.
    fn default() -> Self {
        Self {
            name: String::new(),
            from: String::new(),
            to: String::new(),
            r_ohm: 0.0,
            x_ohm: 0.0,
            g_siemens: 0.0,
            b_siemens: 0.0,
            rated_a: 0.0,
            parallel: 1,
            max_loading_percent: 100.0,
            open: None,
        }
    }
}

/// A transformer with two windings. Its values are those of one unit.
#[derive(Debug, Clone, PartialEq)]
pub struct Transformer {
    pub name: String,
    pub high: String,
    pub low: String,
    pub rated_va: f64,
    pub rated_high_v: f64,
    pub rated_low_v: f64,
    /// The short-circuit voltage.
    pub impedance_percent: f64,
    /// Its real part, which is the copper losses over the rating.
    pub resistance_percent: f64,
    pub iron_loss_w: f64,
    /// The no-load current.
    pub no_load_percent: f64,
    /// What the tap's position adds to the high side's rated voltage.
    pub high_tap_percent: f64,
    pub low_tap_percent: f64,
    /// The number of equal units.
    pub parallel: u32,
    pub max_loading_percent: f64,
    /// A side whose switch is open. The transformer stays magnetised from the other.
    pub open: Option<End>,
}

/// A closed switch between two buses, without impedance.
#[derive(Debug, Clone, PartialEq)]
pub struct Switch {
    pub name: String,
    pub from: String,
    pub to: String,
}
