//! A config's `[[tie]]` tables.

use dezent_base::Kilowatts;
use dezent_market::{GroupName, Watts};
use dezent_trust::Address;
use dezent_winzent::{Line, Loss};
use serde::Deserialize;

use super::dial::Dial;

#[derive(Debug, Clone, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a [[tie]] table")]
pub struct TieSpec {
    pub between: [GroupName; 2],
    #[serde(rename = "capacity_kw", deserialize_with = "Kilowatts::deserialize_watts")]
    pub capacity: Watts,
    #[serde(rename = "loss_percent", default)]
    pub loss: Loss,
    #[serde(default)]
    pub priority: u8,
    /// Where the group listens that this server does not run. Without it, that group dials.
    pub address: Option<Address>,
}

#[derive(Debug, thiserror::Error)]
#[error("the [[tie]] between \"{}\" and \"{}\" {cause}", between[0], between[1])]
pub struct TieError {
    between: [GroupName; 2],
    cause: &'static str,
}

impl TieSpec {
    /// A tie between two groups that run in the same process.
    pub fn new(between: [GroupName; 2], Line { capacity, loss, priority }: Line) -> Self {
        Self { between, capacity, loss, priority, address: None }
    }

    pub(crate) fn line(&self) -> Line {
        Line { capacity: self.capacity, loss: self.loss, priority: self.priority }
    }

    /// The other end, if `group` is one.
    pub(crate) fn peer_of(&self, group: &GroupName) -> Option<&GroupName> {
        let [a, b] = &self.between;
        (a == group).then_some(b).or((b == group).then_some(a))
    }

    pub(crate) fn dial(&self, runs: impl Fn(&GroupName) -> bool) -> Option<Dial> {
        let own = self.between.iter().find(|group| runs(group))?;
        let other = self.peer_of(own)?;
        let (address, tie) = (self.address.clone(), Some(self.line()));
        (address.is_some() || runs(other)).then(|| Dial {
            own: own.clone(),
            other: other.clone(),
            address,
            tie,
        })
    }
}

pub(crate) fn check(ties: &[TieSpec], runs: impl Fn(&GroupName) -> bool) -> Result<(), TieError> {
    for (nth, tie) in ties.iter().enumerate() {
        let [a, b] = &tie.between;
        let is_twin =
            |other: &TieSpec| other.peer_of(a) == Some(b) && other.priority == tie.priority;
        let cause = match [a, b].map(&runs) {
            _ if a == b => "joins a group to itself",
            [false, false] => "names no group of this file",
            [true, true] if tie.address.is_some() => {
                "has an address, but both are in this file; leave it out"
            }
            _ if ties[..nth].iter().any(is_twin) => {
                "comes twice; add their capacities, or give a spare connection another priority"
            }
            _ => continue,
        };
        return Err(TieError { between: tie.between.clone(), cause });
    }
    Ok(())
}
