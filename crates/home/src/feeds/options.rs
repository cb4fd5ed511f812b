//! How a feed is to read its meter.

use std::time::Duration;

use dezent_market::Watts;

use super::{JsonPath, Template, Unit};

#[derive(Debug, Clone)]
pub struct Options {
    /// Without one, each built-in template is tried.
    pub template: Option<Template>,
    /// Values to add up, in place of those that the template names.
    pub paths: Vec<JsonPath>,
    pub unit: Option<Unit>,
    /// For a meter whose positive power feeds in.
    pub invert: bool,
    pub max_age: Duration,
    /// A meter that reports more has failed.
    pub max_power: Watts,
    /// The MQTT topic that the user named. Whatever arrives on exactly this one is the power.
    pub topic: Option<String>,
    /// Whether a stream holds nothing but P1 telegrams, so that all else is noise.
    pub only_telegrams: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            template: None,
            paths: Vec::new(),
            unit: None,
            invert: false,
            max_age: Duration::from_secs(60),
            // More than a low-voltage connection carries, and less than 32 bits of milliwatts.
            max_power: Watts(1_000_000),
            topic: None,
            only_telegrams: false,
        }
    }
}
