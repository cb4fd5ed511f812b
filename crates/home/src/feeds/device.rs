//! What batteries and wallboxes say about themselves.
//!
//! Each reader takes a payload that is the value itself, or JSON with the value at `path`. It
//! gives none where the device says that it does not know. No error holds a reading.

use dezent_market::{NetPower, Order};
use serde_json::Value;

use super::path::Found;
use super::quantity::{is_no_value, watts_of_text};
use super::{JsonPath, Unit};

/// `B` to `D` are the states of IEC 61851 with a car at the plug.
const PLUGGED: [&str; 9] = ["true", "on", "1", "yes", "connected", "charging", "b", "c", "d"];
const UNPLUGGED: [&str; 6] = ["false", "off", "0", "no", "disconnected", "a"];

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DeviceFault {
    #[error("the payload is JSON; name the value's place in it")]
    NeedsPath,
    #[error("the payload has nothing at the path")]
    NotFound,
    #[error("the value is not {0}")]
    Unreadable(&'static str),
}

/// A state of charge, from 0 to 100.
pub fn read_percent(payload: &[u8], path: Option<&JsonPath>) -> Result<Option<f64>, DeviceFault> {
    read(payload, path, "a percentage from 0 to 100", |text| {
        let percent = text.trim_end_matches('%').trim_end().replacen(',', ".", 1).parse().ok();
        percent.filter(|percent| (0.0..=100.0).contains(percent))
    })
}

/// In watts, unless the value names its unit.
pub fn read_power(
    payload: &[u8],
    path: Option<&JsonPath>,
) -> Result<Option<NetPower>, DeviceFault> {
    read(payload, path, "a power such as 1500 or -1.5 kW", |text| {
        let watts = watts_of_text(text, Unit::Watt).ok()?;
        (watts.abs() <= Order::MAX_WATTS.0 as f64).then(|| NetPower(watts.round() as i64))
    })
}

/// A wallbox's own words for its plug. The default knows the usual ones.
#[derive(Debug, Clone, Default)]
pub struct PlugStates {
    plugged: Vec<String>,
    unplugged: Vec<String>,
}

impl PlugStates {
    /// If one list is empty, it stands for all other states. None if a state is in both.
    pub fn new(plugged: Vec<String>, unplugged: Vec<String>) -> Option<Self> {
        let is_clear = !plugged.iter().any(|state| is_in(&unplugged, state));
        is_clear.then_some(Self { plugged, unplugged })
    }

    /// Whether a car is there.
    pub fn read(
        &self,
        payload: &[u8],
        path: Option<&JsonPath>,
    ) -> Result<Option<bool>, DeviceFault> {
        let expected = "a known state of the plug; list yours in `plugged_states`";
        read(payload, path, expected, |text| {
            let (yes, no) = match (self.plugged.is_empty(), self.unplugged.is_empty()) {
                (true, true) => (is_in(&PLUGGED, text), is_in(&UNPLUGGED, text)),
                (false, true) => return Some(is_in(&self.plugged, text)),
                (true, false) => return Some(!is_in(&self.unplugged, text)),
                (false, false) => (is_in(&self.plugged, text), is_in(&self.unplugged, text)),
            };
            (yes || no).then_some(yes)
        })
    }
}

fn is_in(states: &[impl AsRef<str>], text: &str) -> bool {
    states.iter().any(|state| state.as_ref().to_lowercase() == text.to_lowercase())
}

fn read<T>(
    payload: &[u8],
    path: Option<&JsonPath>,
    expected: &'static str,
    parse: impl Fn(&str) -> Option<T>,
) -> Result<Option<T>, DeviceFault> {
    let text = super::feed::text_of(payload);
    let text = match (path, serde_json::from_str::<Value>(&text)) {
        (Some(path), Ok(json @ (Value::Object(_) | Value::Array(_)))) => {
            path.first(&Found::root(&json)).ok_or(DeviceFault::NotFound)?.value.to_string()
        }
        (None, Ok(Value::Object(_))) => return Err(DeviceFault::NeedsPath),
        (Some(_), _) if !is_no_value(&text) => return Err(DeviceFault::NotFound),
        _ => text,
    };
    let text = text.trim_matches('"').trim();
    if is_no_value(text) {
        return Ok(None);
    }
    parse(text).map(Some).ok_or(DeviceFault::Unreadable(expected))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_charge_is_read_as_devices_write_it_or_not_at_all() {
        for text in ["55.5", "\u{feff}55,5 %\r\n", "\"55.5\""] {
            assert_eq!(read_percent(text.as_bytes(), None), Ok(Some(55.5)), "{text}");
        }
        for text in ["101", "-1", "inf", "full", "[55]"] {
            assert!(matches!(read_percent(text.as_bytes(), None), Err(DeviceFault::Unreadable(_))));
        }
        let path = "battery.soc".parse().unwrap();
        let at_path = |text: &str| read_percent(text.as_bytes(), Some(&path));
        assert_eq!(at_path(r#"{"battery":{"SoC":"7"}}"#), Ok(Some(7.0)));
        assert_eq!(
            [at_path(r#"{"battery":{"soc":null}}"#), at_path("unavailable")],
            [Ok(None), Ok(None)]
        );
        assert_eq!(
            [at_path(r#"{"pv":7}"#), at_path("7")],
            [const { Err(DeviceFault::NotFound) }; 2]
        );
        assert_eq!(read_percent(br#"{"soc":7}"#, None), Err(DeviceFault::NeedsPath));
    }

    #[test]
    fn a_power_and_a_plug_are_read() {
        assert_eq!(read_power(b"-1.5 kW", None), Ok(Some(NetPower(-1_500))));
        let usual = PlugStates::default();
        assert!(read_power(b"1e30", None).is_err() && usual.read(b"F", None).is_err());
        let states = ["ON", "C", "0", "unknown"].map(|it| usual.read(it.as_bytes(), None).unwrap());
        assert_eq!(states, [Some(true), Some(true), Some(false), None]);
    }
}
