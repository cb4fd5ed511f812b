//! What a state directory has, and its ledger still lacks.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use dezent_billing::{Calendar, Missing, Month};
use dezent_journal::Roster;
use dezent_ledger::Ledger;
use dezent_market::GroupName;
use jiff::Timestamp;

use super::subject::{Subject, blamed};
use crate::failure::CommandResult;

/// A running server copies every second, and a busy one may take this long.
const COPIED_WITHIN: Duration = Duration::from_secs(15);
const BETWEEN_LOOKS: Duration = Duration::from_millis(100);

/// Lets a command that follows `dezent member …` in a script see that change.
pub async fn wait_for_rosters(ledgers: &mut [Ledger], state_dirs: &[PathBuf]) -> CommandResult {
    for dir in state_dirs {
        let changed = Roster::path(dir).metadata().and_then(|file| file.modified());
        let age = changed.ok().and_then(|changed| changed.elapsed().ok());
        let Some(patience) = age.and_then(|age| COPIED_WITHIN.checked_sub(age)) else { continue };
        let (roster, began) = (Roster::load(dir)?, Instant::now());
        for ledger in ledgers.iter_mut() {
            let mut transaction = ledger.read().await?;
            let groups = transaction.groups().await?;
            transaction.commit().await?;
            for group in groups {
                while began.elapsed() < patience
                    && !uncopied_members(ledger, &group.name, &roster).await?.is_empty()
                {
                    tokio::time::sleep(BETWEEN_LOOKS).await;
                }
            }
        }
    }
    Ok(())
}

/// For each subject, what the ledger lacks that may belong in `month`.
pub async fn lags(
    ledgers: &mut [Ledger],
    subjects: &[Subject],
    month: Month,
    state_dirs: &[PathBuf],
) -> CommandResult<Vec<Vec<Missing>>> {
    let mut lags = vec![Vec::new(); subjects.len()];
    for dir in state_dirs {
        let (roster, journal) = (Roster::load(dir)?, dezent_journal::recall(dir)?);
        for (Subject { ledger, group, .. }, lag) in subjects.iter().zip(&mut lags) {
            let ledger = &mut ledgers[*ledger];
            lag.extend(uncopied_members(ledger, group, &roster).await?);
            let last = journal.get(group).and_then(|memory| {
                Some(memory.last_cleared()?.start(memory.terms()?.period_length()))
            });
            if let Some(last) = last {
                lag.extend(uncopied_periods(ledger, group, last, month).await?);
            }
        }
    }
    Ok(lags)
}

async fn uncopied_members(
    ledger: &mut Ledger,
    group: &GroupName,
    roster: &Roster,
) -> CommandResult<Vec<Missing>> {
    if roster.members(group).next().is_none() {
        return Ok(Vec::new());
    }
    let mut transaction = ledger.read().await?;
    let copied = transaction.members(group).await?;
    transaction.commit().await?;
    let millis = |time: Option<Timestamp>| time.map(Timestamp::as_millisecond);
    let uncopied = roster.members(group).filter(|(account, own)| {
        let found = copied.binary_search_by_key(account, |member| member.account);
        !found.map(|place| &copied[place]).is_ok_and(|copy| {
            let has_end = own.until.is_none() || millis(own.until) == millis(copy.until);
            copy.name.is_none() || (has_end && own.meters == copy.meters && own.limit == copy.limit)
        })
    });
    Ok(uncopied.map(|(account, _)| Missing::RosterChange(account)).collect())
}

/// `last` is the start of the journal's last period.
async fn uncopied_periods(
    ledger: &mut Ledger,
    group: &GroupName,
    last: Timestamp,
    month: Month,
) -> CommandResult<Option<Missing>> {
    loop {
        let Calendar { last_period, zone, .. } = blamed(Calendar::of(ledger, group).await)?;
        let age = Timestamp::now().duration_since(last).unsigned_abs();
        if last_period >= last.min(month.range(&zone).end) {
            return Ok(None);
        } else if age > COPIED_WITHIN {
            return Ok(Some(Missing::PeriodsAfter(last_period)));
        }
        tokio::time::sleep(BETWEEN_LOOKS).await;
    }
}
