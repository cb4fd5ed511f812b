//! Where a family of devices puts its power. The built-in templates are in `templates/`.

use std::str::FromStr;
use std::sync::LazyLock;

use anyhow::ensure;
use serde::Deserialize;

use super::JsonPath;

/// Those that recognise their payloads by `needs` come first, and the least particular last.
const BUILT_IN: [(&str, &str); 5] = [
    ("tasmota", include_str!("../../templates/tasmota.toml")),
    ("home-assistant", include_str!("../../templates/home-assistant.toml")),
    ("obis", include_str!("../../templates/obis.toml")),
    ("evcc", include_str!("../../templates/evcc.toml")),
    ("shelly", include_str!("../../templates/shelly.toml")),
];

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Template {
    /// Objects that may be wrapped around the payload. All other paths start inside them.
    pub(crate) envelopes: Vec<JsonPath>,
    /// A payload without this is not from this family.
    pub(crate) needs: Option<JsonPath>,
    /// In a list of states, all must agree on this.
    pub(crate) identity: Option<JsonPath>,
    /// Where the payload names its unit. Without this key, power is in watts.
    pub(crate) unit: Option<JsonPath>,
    pub(crate) time: Option<JsonPath>,
    /// While this stays the same, the power is an old one.
    pub(crate) sign_of_life: Option<JsonPath>,
    /// Whether some devices of this family count in kW, and do not say so.
    pub(crate) may_be_kilowatts: bool,
    /// With a `*` in a counter's path, only the one beside the power counts.
    pub(crate) import_counter: Option<JsonPath>,
    pub(crate) export_counter: Option<JsonPath>,
    /// The first that fits a payload is used.
    pub(crate) json: Vec<JsonRule>,
    /// The first that a device sends values for is used.
    pub(crate) mqtt: Vec<TopicRule>,
    example: Vec<Example>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct JsonRule {
    /// The object in which the rule's other paths start.
    pub at: Option<JsonPath>,
    pub add: Vec<JsonPath>,
    pub subtract: Vec<JsonPath>,
    /// Whether the values are separate meters, of which the user must say which count.
    pub are_separate: bool,
    /// Flags of which none may be false.
    pub valid: Option<JsonPath>,
    pub import_counter: Option<JsonPath>,
    pub export_counter: Option<JsonPath>,
}

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct TopicRule {
    /// The last levels of the topics whose values are added up.
    pub add: Vec<String>,
    /// The last level of a topic that names their unit.
    pub unit: Option<String>,
}

/// Messages as `mosquitto_sub -v` prints them, or bodies, and the power that they come to.
#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Example {
    pub messages: Vec<String>,
    pub watts: f64,
}

impl Template {
    /// All built-in templates with their names.
    pub fn built_in() -> impl Iterator<Item = (&'static str, Self)> {
        // A gateway asks for them once for each meter.
        static PARSED: LazyLock<[(&str, Template); 5]> = LazyLock::new(|| {
            BUILT_IN.map(|(name, text)| (name, text.parse().expect("a test reads each of them")))
        });
        PARSED.iter().cloned()
    }

    pub fn examples(&self) -> &[Example] {
        &self.example
    }
}

impl FromStr for Template {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> anyhow::Result<Self> {
        let template: Self = toml::from_str(text)?;
        let json = template.json.iter().map(|rule| rule.add.len());
        let fewest = json.chain(template.mqtt.iter().map(|rule| rule.add.len())).min();
        let wanted = "a template needs a [[json]] or an [[mqtt]] rule, and every rule needs `add`";
        ensure!(fewest > Some(0), wanted);
        Ok(template)
    }
}
