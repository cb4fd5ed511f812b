//! What differs from one make of wallbox to the next.

use std::time::Duration;

use serde::Deserialize;

/// The default suits a three-phase wallbox that follows the standard.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Settings {
    pub connector: u32,
    pub phases: u8,
    /// Between a phase and neutral, for a meter that gives only currents.
    pub volts: u32,
    /// Without one, the wallbox is asked.
    pub unit: Option<RateUnit>,
    pub kind: ProfileKind,
    pub purpose: Purpose,
    pub stack_level: u32,
    /// How long a profile lasts.
    pub expiry: Duration,
    /// The tag with which a transaction is started for each car that is plugged in.
    pub remote_start: Option<String>,
    /// The tags that may charge. If there is none, all may.
    pub id_tags: Vec<String>,
    /// What the wallbox is to measure. Without it, that is neither asked nor changed.
    pub measurands: Option<String>,
    /// Whether a wallbox that reports its meter seldom or never is set to do it more often.
    pub sets_meter_interval: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            connector: 1,
            phases: 3,
            volts: 230,
            unit: None,
            kind: ProfileKind::default(),
            purpose: Purpose::default(),
            stack_level: 0,
            expiry: Duration::from_secs(3_600),
            remote_start: None,
            id_tags: Vec::new(),
            measurands: None,
            sets_meter_interval: true,
        }
    }
}

impl Settings {
    /// The standard compares tags without regard to case.
    pub(crate) fn may_charge(&self, tag: &str) -> bool {
        let mut known = self.id_tags.iter().chain(&self.remote_start);
        self.id_tags.is_empty() || known.any(|known| known.eq_ignore_ascii_case(tag))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
pub enum RateUnit {
    #[serde(rename = "A", alias = "a", alias = "amps")]
    Amps,
    #[serde(rename = "W", alias = "w", alias = "watts")]
    Watts,
}

/// Where a profile's schedule begins.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ProfileKind {
    /// At a time on the wallbox's clock.
    #[default]
    #[serde(alias = "Absolute")]
    Absolute,
    /// With the transaction.
    #[serde(alias = "Relative")]
    Relative,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize)]
pub enum Purpose {
    /// For whichever transaction runs.
    #[default]
    #[serde(rename = "TxDefaultProfile")]
    AnyTransaction,
    /// For the present transaction only.
    #[serde(rename = "TxProfile")]
    OneTransaction,
}
