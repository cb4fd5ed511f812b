//! One device's broker, and the topics on which it is reached.

use dezent_agent::Device;
use dezent_market::NetPower;
use rumqttc::MqttOptions;

use crate::Endpoint;
use crate::feeds::JsonPath;

pub(super) const WATTS: &str = "{watts}";

/// What a topic holds, and where in its JSON.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Kind {
    Charge(Option<JsonPath>),
    Power { device: Device, path: Option<JsonPath>, sign: i64 },
    Plugged(Option<JsonPath>),
    Need,
}

#[derive(Clone)]
pub(super) struct Link {
    pub(super) device: Device,
    pub(super) broker: Endpoint,
    pub(super) options: MqttOptions,
    /// One topic may hold several values.
    pub(super) topics: Vec<(String, Kind)>,
    pub(super) set_topic: String,
    /// With [`WATTS`] in it.
    pub(super) set_payload: String,
    pub(super) sign: i64,
    pub(super) safe: NetPower,
}

impl std::fmt::Debug for Link {
    /// The options hold the password.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Link").field("broker", &self.broker).finish_non_exhaustive()
    }
}

impl Link {
    pub(super) fn payload(&self, set_point: NetPower) -> String {
        self.set_payload.replace(WATTS, &(self.sign * set_point.0).to_string())
    }
}
