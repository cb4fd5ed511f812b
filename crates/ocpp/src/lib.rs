//! The OCPP 1.6J central system of one wallbox, as a state machine.
//!
//! Tell a [`Central`] about connections, frames and the limit that you want, and
//! [poll](Central::poll) it after each, and a few times a second. `docs/reference/ocpp.md`
//! describes in words what it does.

mod answers;
mod calls;
mod central;
mod clock;
mod configuration;
mod connector;
mod frame;
mod meter;
mod profile;
mod settings;
mod writes;

pub use central::{Central, Output};
pub use clock::Now;
pub use profile::Limit;
pub use settings::{ProfileKind, Purpose, RateUnit, Settings};
