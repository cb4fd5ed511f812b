//! Where a state directory's ledger is. Only its server and `dezent ledger` change that.

use dezent_journal::{Claims, LedgerPlace};
use dezent_market::GroupName;

use super::{Mismatch, Owner};
use crate::location::place_of;
use crate::{Ledger, Location, Result};

impl Owner {
    /// As for a command, which may have been given a copy of the ledger.
    #[must_use]
    pub fn visiting(self) -> Self {
        Self { is_visiting: true, ..self }
    }

    /// Whether the ledger was last in this place, under whichever role.
    pub fn is_at_its_place(&self) -> bool {
        is_recorded(&self.claims, &self.location)
    }

    /// Fails if the ledger was last in another place. Only this one's answer could then show that
    /// it is the same ledger.
    pub fn check_place(&self) -> Result<(), Mismatch> {
        match &self.claims.ledger {
            Some(place) if !self.is_at_its_place() && self.entered().is_some() => {
                Err(Mismatch::Elsewhere(place.clone()))
            }
            _ => Ok(()),
        }
    }

    /// What is closed in a copy would reach the real ledger through the state directory.
    pub(super) async fn refuse_copy(
        &self,
        ledger: &mut Ledger,
        groups: &[&GroupName],
    ) -> Result<()> {
        if !self.is_visiting || self.check_place().is_ok() {
            return Ok(());
        }
        let has_run_on = self.has_run_on(ledger).await?;
        for group in groups {
            if !has_run_on || ledger.is_from_dump(group).await? == Some(true) {
                return Err(Mismatch::Copy(self.location.to_string()).into());
            }
        }
        Ok(())
    }
}

pub(super) fn is_recorded(claims: &Claims, location: &Location) -> bool {
    let without_role = |place: &LedgerPlace| match place {
        LedgerPlace::Sqlite => None,
        LedgerPlace::Postgres(url) => url.rsplit('@').next().map(str::to_owned),
    };
    claims.ledger.as_ref().map(without_role) == Some(without_role(&place_of(location)))
}
