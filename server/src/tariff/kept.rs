//! What the state directory remembers of prices, so that a restart needs no ledger.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use dezent_group::Memory;
use dezent_market::GroupName;
use dezent_net::{SecretFileError, read_secret_file, write_secret_file};
use dezent_tariff::{PriceHistory, Tariff};
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

/// The prices of this much time before and after now are saved. The ledger has all.
const REACH: SignedDuration = SignedDuration::from_hours(35 * 24);

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Kept {
    /// The label that the groups last ran under.
    pub currency: Option<String>,
    /// A group whose prices have always come from a parent in this process has none.
    pub groups: BTreeMap<GroupName, PriceHistory>,
}

impl Kept {
    pub(super) fn load(state_dir: &Path) -> Result<Self, SecretFileError> {
        let path = path(state_dir);
        if path.exists() { read_secret_file(&path) } else { Ok(Self::default()) }
    }

    pub(super) fn save(&self, state_dir: &Path, now: Timestamp) -> Result<(), SecretFileError> {
        let start = now.checked_sub(REACH).unwrap_or(Timestamp::MIN);
        let span = start..now.checked_add(REACH).unwrap_or(Timestamp::MAX);
        let groups = self.groups.iter().map(|(name, all)| (name.clone(), all.during(&span)));
        let recent = Self { currency: self.currency.clone(), groups: groups.collect() };
        write_secret_file(&path(state_dir), &recent)
    }

    /// Where nothing was kept, the journal's terms still show which prices were announced.
    pub(super) fn recall(
        &mut self,
        group: &GroupName,
        tariff: &Tariff,
        of: &Memory,
        now: Timestamp,
    ) {
        let history = self.history(group);
        if let Some(terms) = of.terms().filter(|_| history.editions().is_empty()) {
            history.recall(&tariff.prices_behind(terms, now));
        }
    }

    pub(super) fn history(&mut self, group: &GroupName) -> &mut PriceHistory {
        self.groups.entry(group.clone()).or_default()
    }
}

fn path(state_dir: &Path) -> PathBuf {
    state_dir.join("tariffs.json")
}
