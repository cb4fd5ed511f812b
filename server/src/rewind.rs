//! The way out for a server that has traded while its clock was far ahead.

use std::sync::Arc;

use dezent_billing::quarter_start;
use dezent_journal::{FutureTails, StateDir, cut_future, find_future};
use dezent_ledger::Ledger;
use jiff::{SignedDuration, Timestamp};

use crate::doubted_time::DoubtedTime;
use crate::{Config, Result, ServerError};

/// Nearer periods are simply waited for. A sound group with long periods clears some of them ahead.
const WAITED_FOR: SignedDuration = SignedDuration::from_hours(1);

/// What a stopped server has of the future.
#[derive(Debug)]
pub struct Rewind<'a> {
    pub tails: FutureTails,
    config: &'a Config,
    dir: Arc<StateDir>,
    now: Timestamp,
    from: Timestamp,
}

impl<'a> Rewind<'a> {
    /// Locks the state directory, and changes nothing.
    pub fn plan(config: &'a Config, now: Timestamp) -> Result<Self> {
        let dir = Arc::new(StateDir::lock(&config.state)?);
        let from = quarter_start(now.checked_add(WAITED_FOR).unwrap_or(now));
        let mut tails = find_future(&dir, from)?;
        tails.retain(|group, _| config.runs(group));
        Ok(Self { tails, config, dir, now, from })
    }

    /// The journal comes last, so that a run which has failed can be repeated.
    pub async fn carry_out(self) -> Result<()> {
        let owner = self.config.owner()?;
        if let Some(mut ledger) = owner.open().await? {
            owner.verify(&mut ledger).await?;
            self.cut_ledger(ledger).await?;
        }
        // The next start moves what the operator has entered in that time.
        let mut doubted = DoubtedTime::load(self.dir.path())?;
        for shown in self.tails.values().map(|tail| &tail.shown) {
            let end = shown.end().checked_add(WAITED_FOR).unwrap_or(Timestamp::MAX);
            doubted.add(quarter_start(*shown.start())..end);
        }
        doubted.save(self.dir.path())?;
        Ok(cut_future(self.dir, &self.tails, self.now)?)
    }

    async fn cut_ledger(&self, mut ledger: Ledger) -> Result<()> {
        let mut transaction = ledger.write().await?;
        for (group, tail) in &self.tails {
            if let Some(month) = transaction.closed_month_past(group, self.from).await? {
                return Err(ServerError::ClosedMonth(group.clone(), month));
            }
            transaction.cut_future(group, tail, self.from).await?;
        }
        transaction.keep_periods_after(self.now).await?;
        transaction.commit().await?;
        Ok(ledger.close().await?)
    }
}
