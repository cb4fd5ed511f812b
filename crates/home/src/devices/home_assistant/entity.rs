//! An entity's name and state, and the call that sets it. No I/O.

use std::fmt;

use serde::Deserialize;
use serde_json::{Value, json};

/// Such as `number.wallbox_current`. It is safe in a URL and in a template.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Deserialize)]
#[serde(try_from = "String")]
pub struct EntityId(String);

impl TryFrom<String> for EntityId {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let id = text.trim().to_ascii_lowercase();
        let is_word = |word: &str| {
            (1..=255).contains(&word.len())
                && word.bytes().all(|it| it.is_ascii_alphanumeric() || it == b'_')
        };
        match id.split_once('.') {
            Some((domain, name)) if is_word(domain) && is_word(name) => Ok(Self(id)),
            _ => Err("expected an entity's id, such as number.wallbox_current"),
        }
    }
}

impl fmt::Display for EntityId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

/// The entities that can be set.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Number,
    Switch,
    Select,
}

impl EntityId {
    fn domain(&self) -> &str {
        self.0.split('.').next().unwrap_or_default()
    }

    pub(super) fn kind(&self) -> Option<Kind> {
        match self.domain() {
            "number" | "input_number" => Some(Kind::Number),
            "switch" | "input_boolean" => Some(Kind::Switch),
            "select" | "input_select" => Some(Kind::Select),
            _ => None,
        }
    }

    pub(super) fn call(&self, setting: &Setting) -> Call {
        let (service, data) = match setting {
            Setting::Number { value, .. } => {
                ("set_value".into(), json!({"entity_id": self.0, "value": value}))
            }
            Setting::Word(word) if self.kind() == Some(Kind::Switch) => {
                (format!("turn_{word}"), json!({"entity_id": self.0}))
            }
            Setting::Word(word) => {
                ("select_option".into(), json!({"entity_id": self.0, "option": word}))
            }
        };
        Call { service: format!("{}.{service}", self.domain()), data }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Call {
    pub(super) service: String,
    pub(super) data: Value,
}

/// What an entity is to show.
#[derive(Debug, Clone)]
pub(super) enum Setting {
    Number { value: f64, tolerance: f64 },
    Word(String),
}

impl PartialEq for Setting {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Number { value, .. }, Self::Number { value: other, .. }) => value == other,
            (Self::Word(word), Self::Word(other)) => word == other,
            _ => false,
        }
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number { value, .. } => value.fmt(f),
            Self::Word(word) => f.pad(&dezent_base::excerpt(word)),
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
pub(super) struct State {
    pub(super) state: String,
    #[serde(default)]
    attributes: Value,
    #[serde(default)]
    last_reported: Value,
}

impl State {
    pub(super) fn number(&self) -> Option<f64> {
        self.state.parse().ok().filter(|it: &f64| it.is_finite())
    }

    pub(super) fn unit(&self) -> Option<&str> {
        self.attributes["unit_of_measurement"].as_str().filter(|it| !it.is_empty())
    }

    /// A number's `min`, `max` or `step`.
    pub(super) fn bound(&self, name: &str) -> Option<f64> {
        self.attributes[name].as_f64()
    }

    pub(super) fn options(&self) -> Vec<&str> {
        let options = self.attributes["options"].as_array().into_iter().flatten();
        options.filter_map(Value::as_str).collect()
    }

    pub(super) fn shows(&self, setting: &Setting) -> bool {
        match setting {
            Setting::Number { value, tolerance } => {
                self.number().is_some_and(|it| (it - value).abs() <= *tolerance)
            }
            Setting::Word(word) => self.state == *word,
        }
    }

    /// The setting that brings this state back. None if it is not known.
    pub(super) fn as_setting(&self, kind: Option<Kind>) -> Option<Setting> {
        match (kind?, self.state.as_str()) {
            (Kind::Number, _) => Some(Setting::Number { value: self.number()?, tolerance: 1e-9 }),
            (Kind::Switch, "on" | "off") => Some(Setting::Word(self.state.clone())),
            (Kind::Select, state) if self.options().contains(&state) => {
                Some(Setting::Word(self.state.clone()))
            }
            _ => None,
        }
    }
}
