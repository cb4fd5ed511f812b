//! `dezent statement --close`.

use anyhow::anyhow;
use dezent_billing::{BillingError, Calendar, CloseRequest, Month, Statement, close_month};
use dezent_ledger::Ledger;
use jiff::Timestamp;

use super::lag::lags;
use super::subject::{Subject, blamed, store_tariff};
use crate::failure::{Blame, CommandResult};
use crate::ledger_args::Places;

/// Closes `month` for each of `subjects`, or for none if one of them is not ready.
pub async fn close(
    places: &Places,
    ledgers: &mut [Ledger],
    subjects: &[Subject],
    month: Month,
    request: &CloseRequest,
) -> CommandResult<Vec<Statement>> {
    places.may_close(ledgers).await?;
    if !request.dry_run {
        store_tariff(places, ledgers).await?;
    }
    let lags = lags(ledgers, subjects, month, &places.state_dirs).await?;
    let mut each: Vec<_> = (subjects.iter().zip(lags))
        .map(|(subject, lag)| (subject, CloseRequest { lag, ..request.clone() }))
        .collect();
    if each.len() > 1 {
        let tried = try_all(ledgers, &mut each, month).await?;
        if request.dry_run {
            return Ok(tried);
        }
    }
    let closed = close_each(ledgers, &each, month).await;
    if !request.dry_run {
        places.keep_closes(ledgers).await?;
    }
    if places.state_dirs.is_empty() && closed.is_ok() {
        warn_of_unseen_journals(ledgers, &each, month).await?;
    }
    closed
}

/// Names all that keeps any group from closing, and leaves in `each` those that have the month.
async fn try_all(
    ledgers: &mut [Ledger],
    each: &mut Vec<(&Subject, CloseRequest)>,
    month: Month,
) -> CommandResult<Vec<Statement>> {
    let (mut statements, mut refusals) = (Vec::new(), Vec::new());
    for (subject, request) in std::mem::take(each) {
        let trial = CloseRequest { dry_run: true, ..request.clone() };
        let ledger = &mut ledgers[subject.ledger];
        match close_month(ledger, &subject.group, month, &trial, Timestamp::now()).await {
            // A new group must not keep the others from closing.
            Err(new @ BillingError::MonthBeforeTrade { .. }) => tracing::warn!("{new}"),
            Err(refusal) if refusal.is_bad_request() => refusals.push(refusal.to_string()),
            tried => {
                statements.push(tried?);
                each.push((subject, request));
            }
        }
    }
    refusals.dedup();
    if !refusals.is_empty() {
        Err(anyhow!("no group was closed:\n{}", refusals.join("\n"))).bad_input()
    } else if statements.is_empty() {
        Err(anyhow!("--month: no group had traded by then")).bad_input()
    } else {
        Ok(statements)
    }
}

async fn close_each(
    ledgers: &mut [Ledger],
    each: &[(&Subject, CloseRequest)],
    month: Month,
) -> CommandResult<Vec<Statement>> {
    let mut statements = Vec::new();
    for (Subject { ledger, group, .. }, request) in each {
        let closed = close_month(&mut ledgers[*ledger], group, month, request, Timestamp::now());
        statements.push(blamed(closed.await)?);
    }
    Ok(statements)
}

/// A database alone cannot tell a server that has stopped from one that is cut off from it.
async fn warn_of_unseen_journals(
    ledgers: &mut [Ledger],
    each: &[(&Subject, CloseRequest)],
    month: Month,
) -> CommandResult {
    for (Subject { ledger, group, .. }, _) in each {
        let Calendar { recorded, zone, .. } =
            blamed(Calendar::of(&mut ledgers[*ledger], group).await)?;
        if !recorded.is_empty() && recorded.end < month.range(&zone).end {
            let end = recorded.end;
            tracing::warn!(%group, "the ledger ends at {end}; periods that come later are a correction");
        }
    }
    Ok(())
}
