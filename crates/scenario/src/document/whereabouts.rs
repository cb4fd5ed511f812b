//! A member's keys for clusters: where it is, what it generates, and what it prefers.

use dezent_base::{Generation, Location};

use super::MemberEntry;
use super::quantities::Number;
use crate::error::{Result, refuse};
use crate::{Member, ScenarioError};

impl MemberEntry {
    pub fn describe(&self, member: &mut Member) -> Result<()> {
        match (self.latitude, self.longitude) {
            (Some(Number::Value(latitude)), Some(Number::Value(longitude))) => {
                let location = Location::new(latitude, longitude).map_err(ScenarioError::new)?;
                member.location = Some(location);
            }
            (None, None) => {}
            _ => refuse!("give both `latitude` and `longitude`, or neither"),
        }
        let has_generator = self.generation.is_some() || self.generation_kw.is_some();
        let unnamed = has_generator.then_some(Generation::Other);
        member.generates = self.generates.or(member.generates).or(unnamed);
        member.prefers = self.prefers;
        Ok(())
    }
}
