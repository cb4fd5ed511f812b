//! OCPP-J's three kinds of message, each a JSON array in one WebSocket frame.

use dezent_base::excerpt;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

const CALL: u64 = 2;
const CALL_RESULT: u64 = 3;
const CALL_ERROR: u64 = 4;
/// The standard allows 36.
const LONGEST_ID: usize = 128;

#[derive(Debug)]
pub(crate) enum Frame {
    /// The request is an action and its payload.
    Call { id: Value, request: Result<(String, Value), Fault> },
    /// An error is the peer's code.
    Answer { id: Value, result: Result<Value, String> },
}

impl Frame {
    /// None if there is not even an id by which to answer.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let mut parts = serde_json::from_str::<Vec<Value>>(text).ok()?.into_iter();
        let (kind, id) = (parts.next()?.as_u64()?, parts.next()?);
        if !id.is_number() && id.as_str()?.len() > LONGEST_ID {
            return None;
        }
        Some(match (kind, parts.next(), parts.next()) {
            (CALL, Some(Value::String(action)), Some(payload @ Value::Object(_))) => {
                Self::Call { id, request: Ok((action, payload)) }
            }
            // Some firmware writes an empty payload so.
            (CALL, Some(Value::String(action)), Some(Value::Null)) => {
                Self::Call { id, request: Ok((action, json!({}))) }
            }
            (CALL, ..) => {
                let description = "expected [2, id, action, {payload}]".to_owned();
                Self::Call { id, request: Err(Fault { code: "FormationViolation", description }) }
            }
            (CALL_RESULT, payload, _) => Self::Answer { id, result: Ok(payload?) },
            (CALL_ERROR, code, _) => Self::Answer { id, result: Err(excerpt(code?.as_str()?)) },
            _ => return None,
        })
    }
}

/// Why a call of the wallbox gets an error.
#[derive(Debug)]
pub(crate) struct Fault {
    code: &'static str,
    pub(crate) description: String,
}

impl Fault {
    pub(crate) fn unknown_action(action: &str) -> Self {
        Self { code: "NotImplemented", description: format!("{} is unknown", excerpt(action)) }
    }
}

pub(crate) fn read<T: DeserializeOwned>(payload: Value) -> Result<T, Fault> {
    serde_json::from_value(payload).map_err(|error| {
        let description = excerpt(&error.to_string());
        let code = match &description {
            it if it.starts_with("missing field") => "ProtocolError",
            it if it.starts_with("invalid type") => "TypeConstraintViolation",
            _ => "PropertyConstraintViolation",
        };
        Fault { code, description }
    })
}

pub(crate) fn call(id: &Value, action: &str, payload: &Value) -> String {
    json!([CALL, id, action, payload]).to_string()
}

pub(crate) fn answer(id: &Value, result: &Result<Value, Fault>) -> String {
    match result {
        Ok(payload) => json!([CALL_RESULT, id, payload]),
        Err(fault) => json!([CALL_ERROR, id, fault.code, fault.description, {}]),
    }
    .to_string()
}
