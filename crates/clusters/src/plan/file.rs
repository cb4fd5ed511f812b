//! A plan as JSON.

use dezent_market::MemberName;
use serde::{Deserialize, Serialize};

use super::{DailyPlan, PlanError, PlanWindow};

const VERSION: u64 = 1;

#[derive(Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    version: u64,
    timezone: String,
    windows: Vec<PlanWindow<MemberName>>,
}

/// Read first, because another version may have other keys.
#[derive(Debug, Deserialize)]
#[serde(expecting = "a plan, which is a JSON object")]
struct Header {
    version: Option<u64>,
}

impl DailyPlan<MemberName> {
    pub fn from_json(text: &str) -> Result<Self, PlanError> {
        let malformed = |error: serde_json::Error| PlanError::Malformed(error.to_string());
        match serde_json::from_str::<Header>(text).map_err(malformed)?.version {
            None => return Err(PlanError::NoVersion),
            Some(VERSION) => {}
            Some(other) => return Err(PlanError::UnknownVersion(other)),
        }
        let file: File = serde_json::from_str(text).map_err(malformed)?;
        Self::new(&file.timezone, file.windows)
    }

    pub fn to_json(&self) -> String {
        let (timezone, windows) = (self.zone_name().to_owned(), self.windows.clone());
        let file = File { version: VERSION, timezone, windows };
        serde_json::to_string_pretty(&file).expect("a plan has only text and lists") + "\n"
    }
}
