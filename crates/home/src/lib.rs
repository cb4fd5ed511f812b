//! What stands in a member's home: its meter, its battery and wallbox, and its MQTT broker.
//!
//! A [`LiveMeter`] reads a real meter, a [`LiveHome`] adds a battery and a wallbox to it, and an
//! [`Announcer`] publishes prices. They do the I/O, and [`feeds`] decides what the bytes mean.
//! [`state`] is what an agent remembers of them.

mod announce;
mod devices;
pub mod feeds;
pub mod forecast;
pub mod link;
mod meter;
pub mod state;

pub use announce::{Announcer, Latest};
pub use devices::{
    DeviceSettings, Fallback, Knob, Knobs, LinkSettings, LiveHome, LiveHomes, Position, SetPoint,
    try_device,
};
pub use link::{Endpoint, EndpointError};
pub use meter::{GatewayMeters, LiveMeter, MeterSettings, Source};
