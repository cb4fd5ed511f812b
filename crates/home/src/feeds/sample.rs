//! What one payload says, whatever its format.

use jiff::Timestamp;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Sample {
    pub watts: f64,
    /// Where the power was found, for people.
    pub field: String,
    /// The meter's clock. A time without an offset is taken as UTC.
    pub time: Option<Timestamp>,
    /// Whether `time` only moves when there is a new value.
    pub time_marks_update: bool,
    pub counters: Option<Counters>,
}

/// Running totals, in any one unit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Counters {
    pub import: f64,
    pub export: f64,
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
        Self { watts, field: field.into(), time: None, time_marks_update: false, counters: None }
    }
}
