//! What every payload has: a request id, and in an answer whether it went well.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::RequestId;
use crate::Invalid;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reason {
    Invalid,
    Unregistered,
    Forged,
    Expired,
    Taken,
    UnknownReservation,
    TooMany,
    /// The only reason for which the same request may succeed a moment later.
    Unavailable,
    /// From a later release.
    #[serde(other)]
    Other,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("{message}")]
pub struct Refusal {
    pub reason: Reason,
    pub message: String,
}

/// A payload that has been split into its request id and the rest.
#[derive(Debug)]
pub struct Envelope {
    id: Result<RequestId, Invalid>,
    body: Map<String, Value>,
}

impl Reason {
    pub const ALL: [Self; 8] = [
        Self::Invalid,
        Self::Unregistered,
        Self::Forged,
        Self::Expired,
        Self::Taken,
        Self::UnknownReservation,
        Self::TooMany,
        Self::Unavailable,
    ];

    pub fn because(self, message: impl Into<String>) -> Refusal {
        Refusal { reason: self, message: message.into() }
    }

    /// As in a payload.
    pub fn name(self) -> String {
        serde_json::json!(self).as_str().unwrap_or_default().to_owned()
    }
}

impl From<Invalid> for Refusal {
    fn from(Invalid(message): Invalid) -> Self {
        Reason::Invalid.because(message)
    }
}

impl Envelope {
    pub fn open(payload: &[u8]) -> Self {
        let Ok(mut body) = serde_json::from_slice::<Map<String, Value>>(payload) else {
            let cause = Invalid("the payload is not a JSON object".into());
            return Self { id: Err(cause), body: Map::new() };
        };
        let text = body.remove("request_id");
        Self { id: text.as_ref().and_then(Value::as_str).unwrap_or_default().parse(), body }
    }

    pub fn id(&self) -> Option<&RequestId> {
        self.id.as_ref().ok()
    }

    /// For a payload that needs no id.
    pub fn body<T: DeserializeOwned>(&self) -> Result<T, Invalid> {
        crate::read_json(&self.body)
    }

    /// A request's id and body.
    pub fn request<T: DeserializeOwned>(&self) -> Result<(&RequestId, T), Refusal> {
        let id = self.id.as_ref().map_err(Invalid::clone)?;
        Ok((id, self.body()?))
    }

    /// Succeeds only for an answer that says so.
    pub fn confirmation(&self) -> Result<(), Refusal> {
        self.answer::<serde::de::IgnoredAny>()?;
        crate::require!(
            self.body.get("ok") == Some(&Value::Bool(true)),
            "the answer has no \"ok\""
        );
        Ok(())
    }

    /// An answer's body, or the refusal that it holds.
    pub fn answer<T: DeserializeOwned>(&self) -> Result<T, Refusal> {
        if self.body.get("ok") == Some(&Value::Bool(false)) {
            let mut refusal: Refusal = self.body()?;
            refusal.message = dezent_base::printable(&refusal.message);
            return Err(refusal);
        }
        self.request().map(|(_, body)| body)
    }
}
