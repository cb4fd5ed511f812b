//! Reads networks from pandapower's JSON and from SimBench's folders.
//!
//! A [`NetworkFile`] may hold a whole operator's grid. Each group takes its [`Part`] of it, and a
//! mesh or an element that is not modelled spoils only the part that it is in.
//! `docs/reference/networks.md` describes the formats.

mod error;
mod file;
mod pandapower;
mod part;
mod reference;
mod results;
mod sets;
pub mod simbench;
mod zones;

pub use error::InputError;
pub use file::NetworkFile;
pub use pandapower::to_pandapower;
pub use part::Part;
pub use reference::{Reference, reference, some_reference};
pub use results::{BusVoltage, Loading, PowerFlow};
