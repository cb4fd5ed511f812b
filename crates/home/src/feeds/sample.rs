//! What one payload says, whatever its format.

use jiff::Timestamp;
use serde_json::Value;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Sample {
    pub watts: f64,
    /// Where the power was found, for people.
    pub field: String,
    /// The meter's clock. A time without an offset is taken as UTC.
    pub time: Option<Timestamp>,
    /// What only changes when there is a new value.
    pub sign_of_life: Option<Value>,
    /// Whether nothing says that `watts` are not kW.
    pub may_be_kilowatts: bool,
    pub counters: Option<Counters>,
}

/// Running totals, in kWh or in Wh.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Counters {
    pub import: f64,
    pub export: Option<f64>,
}

/// Why a payload gives no power. The texts reach logs, so they never hold a reading.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Fault {
    #[error("no power was found in {0}; name its place with --path")]
    NotFound(String),
    /// This payload is lost, and the reading before it stands until it expires.
    #[error("{0}")]
    Unreadable(String),
    /// The reading before it no longer holds either.
    #[error("{0}")]
    Void(String),
    /// As `Void`, but the usual state while the first messages arrive.
    #[error("{0}")]
    Incomplete(String),
}

impl Sample {
    pub(crate) fn new(watts: f64, field: impl Into<String>) -> Self {
        let field = field.into();
        Self {
            watts,
            field,
            time: None,
            sign_of_life: None,
            may_be_kilowatts: false,
            counters: None,
        }
    }
}
