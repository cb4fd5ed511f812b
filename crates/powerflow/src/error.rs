use std::fmt;

use crate::Network;

/// The part of a network that a message is about.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Element {
    Bus(String),
    Line(String),
    Transformer(String),
    Switch(String),
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bus(name) => write!(f, "bus {name:?}"),
            Self::Line(name) => write!(f, "line {name:?}"),
            Self::Transformer(name) => write!(f, "transformer {name:?}"),
            Self::Switch(name) => write!(f, "switch {name:?}"),
        }
    }
}

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum NetworkError {
    #[error("{0} closes a mesh, and only radial networks are modelled; open a switch in that ring")]
    Mesh(Element),
    #[error("the network has no bus {0:?}")]
    UnknownBus(String),
    #[error("{element} ends at bus {bus:?}, which the network does not have")]
    LooseEnd { element: Element, bus: String },
    #[error("two buses are named {0:?}")]
    DuplicateBus(String),
    #[error("bus {0:?} is not connected to the bus that feeds the network")]
    Island(String),
    #[error("{element}: its {quantity} is {value}, but must be from {least} to {most}")]
    Value { element: Element, quantity: &'static str, value: f64, least: f64, most: f64 },
    #[error("{0} and {1} are in parallel with different ratios, which is not modelled")]
    UnequalRatios(Element, Element),
    #[error("{element} joins {from_v} V to {to_v} V, which its buses' nominal voltages do not fit")]
    UnequalVoltages { element: Element, from_v: f64, to_v: f64 },
    #[error("a network has at most {} buses, lines, transformers and switches", Network::MAX_SIZE)]
    TooLarge,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    #[error("bus {0:?} has power, but is not connected to the bus that feeds the network")]
    Island(String),
    #[error("the power at bus {0:?} is not a finite number")]
    NotFinite(String),
    #[error("the power flow has no solution: the voltage collapses under this much power")]
    Collapse,
}
