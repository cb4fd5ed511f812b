//! A plan as JSON.

use dezent_market::{DailyPlan, MemberName, PlanError, PlanWindow};
use serde::{Deserialize, Serialize};

const VERSION: u64 = 1;

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum PlanFileError {
    #[error("it has no `version`, so it is no plan; `dezent clusters --plan FILE` writes one")]
    NoVersion,
    #[error("version {0} of the plan's format is unknown to this build; upgrade dezent")]
    UnknownVersion(u64),
    #[error("{0}")]
    Malformed(String),
    #[error(transparent)]
    Plan(#[from] PlanError),
}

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

pub fn plan_from_json(text: &str) -> Result<DailyPlan<MemberName>, PlanFileError> {
    let malformed = |error: serde_json::Error| PlanFileError::Malformed(error.to_string());
    match serde_json::from_str::<Header>(text).map_err(malformed)?.version {
        None => return Err(PlanFileError::NoVersion),
        Some(VERSION) => {}
        Some(other) => return Err(PlanFileError::UnknownVersion(other)),
    }
    let file: File = serde_json::from_str(text).map_err(malformed)?;
    Ok(DailyPlan::new(&file.timezone, file.windows)?)
}

pub fn plan_to_json(plan: &DailyPlan<MemberName>) -> String {
    let (timezone, windows) = (plan.zone_name().to_owned(), plan.windows().to_vec());
    let file = File { version: VERSION, timezone, windows };
    serde_json::to_string_pretty(&file).expect("a plan has only text and lists") + "\n"
}
