//! What the devices mean to do in one period.

use std::time::Duration;

use dezent_market::NetPower;

use crate::device::Device;
use crate::device::intent::Intent;

#[derive(Debug, Clone)]
pub(super) struct Intents {
    pub(super) battery: Intent,
    pub(super) wallbox: Intent,
    /// Whose the flexible buy is. Only a battery sells.
    pub(super) buyer: Device,
    /// The net of the latest period's flexible fills.
    pub(super) filled: NetPower,
    pub(super) length: Duration,
}

impl Intents {
    pub(super) const IDLE: Self = Self {
        battery: Intent::IDLE,
        wallbox: Intent::IDLE,
        buyer: Device::Battery,
        filled: NetPower(0),
        length: Duration::ZERO,
    };
}
