//! Batteries and wallboxes: what to order for them, and which set-points to give them.
//!
//! A [`Household`] is the whole controller of one member. `docs/guide/batteries.md` describes it in words.

mod actuator;
mod battery;
mod day;
mod household;
mod intent;
mod keys;
mod limits;
mod pacer;
mod quantity;
mod spec;
mod wallbox;
mod wiring;

pub use household::{Household, HouseholdMemory, Orders, Traded};
pub use keys::{BatteryKeys, DeviceError, WallboxKeys};
pub use quantity::{KilowattHours, Share};
pub use spec::{BatterySpec, Device, Reach, Response, WallboxSpec};
pub use wallbox::Stay;
pub use wiring::{Current, Wiring};
