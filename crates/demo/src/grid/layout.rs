use dezent_scenario::Scenario;
use jiff::Timestamp;

use super::{Host, Spread};

/// All that is decided before anything is written.
#[derive(Debug)]
pub struct Layout<'a> {
    pub scenario: &'a Scenario,
    pub hosts: Vec<Host>,
    pub spread: Spread,
    pub database: Option<&'a str>,
    /// None for a trial.
    pub tokens_expire: Option<Timestamp>,
}
