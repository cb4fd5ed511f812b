//! The balanced AC power flow of radial networks, without I/O.
//!
//! A [`Layout`] describes a network, [`Network::new`] checks it, and a [`Solution`] solves it.
//! [`Admission`] finds the flexible power that it carries on top of a firm load.
//!
//! The arithmetic is `+`, `-`, `*`, `/` and `sqrt` in a fixed order, which gives the same bits on
//! every machine.

mod admission;
mod complex;
mod error;
mod layout;
mod model;
mod network;
mod solution;

pub use admission::{Admission, Conditions, Direction, Request, Strain, VoltageBand};
pub use error::{Element, NetworkError, SolveError};
pub use layout::{Bus, End, Layout, Line, Switch, Transformer};
pub use network::{BusId, Network};
pub use solution::{Power, Solution, Violation};
