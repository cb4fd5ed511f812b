//! Recognising a group from before there were identities.

use dezent_group::Record;
use dezent_journal::Reader;

use super::{Owner, Standing, Standings};
use crate::{Ledger, Result};

impl Owner {
    /// A journal's gaps say to the period when it began or was restored, and a ledger keeps them
    /// for good. So a gap in both shows that the one was copied from the other.
    pub(super) async fn look_for_proof(
        &self,
        ledger: &mut Ledger,
        standings: &mut Standings,
    ) -> Result<()> {
        let is_open = |standing: &Standing| *standing == Standing::Unproven;
        let mut reader = Reader::from_start(&self.state_dir).ok();
        while standings.values().any(is_open)
            && let Some(frame) = reader.as_mut().map(Reader::next_frame).transpose()?.flatten()
        {
            let place = &frame.place;
            if let Some(standing) = standings.get_mut(&place.group).filter(|it| is_open(it))
                && place.period.is_none()
                && let Record::Gap { until } = frame.decode()?.record
            {
                let mut transaction = ledger.read().await?;
                if transaction.knows_gap(&place.group, place.number, until).await? {
                    *standing = Standing::Recognised;
                }
                transaction.commit().await?;
            }
        }
        standings.values_mut().filter(|it| is_open(it)).for_each(|it| *it = Standing::Foreign);
        Ok(())
    }
}
