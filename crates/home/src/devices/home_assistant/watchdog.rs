//! The script by which Home Assistant itself makes a device safe once the agent falls silent.
//!
//! Each run first ends the one before it, and then waits to be ended in turn. Nothing is stored in
//! Home Assistant's configuration.

use std::time::Duration;

use serde_json::{Value, json};

use super::entity::{Call, EntityId, Setting};

pub(super) const EVENT: &str = "dezent_alive";

/// Tells one device's events from another's.
pub(super) fn event_data(device: &EntityId) -> Value {
    json!({"device": device.to_string()})
}

pub(super) fn script(device: &EntityId, wait: Duration, safe: &[(&EntityId, Setting)]) -> Value {
    let data = event_data(device);
    let waiting = [
        json!({"event": EVENT, "event_data": data}),
        json!({
            "wait_for_trigger": [{"trigger": "event", "event_type": EVENT, "event_data": data}],
            "timeout": wait.as_secs_f64(),
        }),
        json!({"condition": "template", "value_template": "{{ not wait.trigger }}"}),
    ];
    let settings = safe.iter().map(|(entity, setting)| {
        let Call { service, mut data } = entity.call(setting);
        let differs = match setting {
            Setting::Number { value, tolerance } => format!(
                "{{{{ (states('{entity}') | float(1e99) - {value}) | abs > {tolerance} }}}}"
            ),
            Setting::Word(word) => {
                // Home Assistant would take braces in an option for a template.
                if let Some(option) = data.get_mut("option").filter(|_| word.contains('{')) {
                    *option = format!("{{{{ {} }}}}", json!(word)).into();
                }
                format!("{{{{ states('{entity}') != {} }}}}", json!(word))
            }
        };
        json!({
            "if": [{"condition": "template", "value_template": differs}],
            "then": [{"action": service, "data": data, "continue_on_error": true}],
        })
    });
    waiting.into_iter().chain(settings).collect()
}
