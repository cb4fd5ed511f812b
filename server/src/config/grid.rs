//! The keys of a `[[group]]` that describe its grid.

use std::collections::BTreeSet;
use std::path::Path;

use dezent_base::Kilowatts;
use dezent_journal::BusName;
use dezent_market::{GroupName, PowerFactor, Watts};
use dezent_networks::Reference;
use serde::de::{Error, IntoDeserializer};
use serde::{Deserialize, Deserializer};

use super::{Config, GroupSpec};

/// A reload takes these, whatever becomes of a group's other keys.
pub(super) const KEYS: [&str; 8] =
    ["bus", "network", "transformer", "power_factor", "margin_kw", "meter", "member", "child"];

/// Where a member or a child is connected.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BusSpec<Name> {
    pub name: Name,
    #[serde(deserialize_with = "bus")]
    pub bus: BusName,
}

#[derive(Debug, thiserror::Error)]
#[error("group \"{group}\": {cause}")]
pub struct GridKeyError {
    group: GroupName,
    cause: String,
}

impl GroupSpec {
    pub(crate) fn has_network(&self) -> bool {
        self.network.is_some() || self.built_network.is_some()
    }

    /// Makes the names of files start in `folder`.
    pub(super) fn anchor(&mut self, folder: &Path) -> Result<(), GridKeyError> {
        self.network = self.network.as_ref().map(|file| folder.join(file));
        let anchored = self.meter.as_mut().map_or(Ok(()), |meter| meter.anchor(folder));
        anchored.map_err(|cause| self.refusal(format!("meter: {cause}")))
    }

    pub(super) fn check_grid_keys(&self, config: &Config) -> Result<(), GridKeyError> {
        let is_limited = self.has_network() || self.rating.is_some();
        let is_fed_here = self.parent.as_ref().is_some_and(|parent| config.runs(parent));
        let idle = [
            ("transformer", self.transformer.is_some() && !self.has_network(), "a network"),
            ("margin_kw", self.margin.is_some() && !is_limited, "a network or rating_kw"),
            ("meter", self.meter.is_some() && !is_limited, "a network or rating_kw"),
            (
                "bus",
                self.bus.is_some() && !is_fed_here,
                "a parent in this file; a parent elsewhere names it in its own [[group.child]]",
            ),
        ];
        if let Some((key, _, needed)) = idle.into_iter().find(|(_, is_idle, _)| *is_idle) {
            return Err(self.refusal(format!("`{key}` does nothing without {needed}")));
        }
        if self.power_factor().is_none() {
            return Err(self.refusal("power_factor must be from 0.5 to 1".into()));
        }
        let (mut members, mut children) = (BTreeSet::new(), BTreeSet::new());
        if !self.members.iter().all(|it| members.insert(it.name.normalised())) {
            return Err(self.refusal("two [[group.member]] tables have the same name".into()));
        }
        match self.children.iter().find(|it| !children.insert(&it.name)) {
            Some(BusSpec { name, .. }) => Err(self.refusal(format!("\"{name}\" has two buses"))),
            None => Ok(()),
        }
    }

    /// None if it is out of range.
    pub(crate) fn power_factor(&self) -> Option<PowerFactor> {
        self.power_factor.map_or(Some(PowerFactor::default()), |factor| {
            PowerFactor::new((factor * 1e3).round() as u32)
        })
    }

    fn refusal(&self, cause: String) -> GridKeyError {
        GridKeyError { group: self.name.clone(), cause }
    }
}

/// A name, or pandapower's index.
fn bus<'de, D: Deserializer<'de>>(key: D) -> Result<BusName, D::Error> {
    Reference::deserialize(key)?.0.parse().map_err(Error::custom)
}

pub(super) fn some_bus<'de, D: Deserializer<'de>>(key: D) -> Result<Option<BusName>, D::Error> {
    bus(key).map(Some)
}

/// Unlike other powers it may be zero, which says that nothing flows outside the book.
pub(super) fn margin<'de, D: Deserializer<'de>>(key: D) -> Result<Option<Watts>, D::Error> {
    match f64::deserialize(key)? {
        0.0 => Ok(Some(Watts::ZERO)),
        kilowatts => Kilowatts::deserialize_some(kilowatts.into_deserializer()),
    }
}
