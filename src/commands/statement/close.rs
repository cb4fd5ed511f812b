//! `dezent statement --close`.

use anyhow::anyhow;
use dezent_billing::{BillingError, CloseRequest, Month, Statement, close_month};
use dezent_ledger::Ledger;
use jiff::Timestamp;

use super::lag::JournalEnds;
use super::subject::{Subject, blamed};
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
    let (journals, mut each) = (JournalEnds::find(places, ledgers).await?, Vec::new());
    for subject @ Subject { ledger, group, .. } in subjects {
        places.may_close_group(&mut ledgers[*ledger], group).await?;
        let is_ledger_behind = journals.are_ahead(&mut ledgers[*ledger], group, month).await?;
        each.push((subject, CloseRequest { is_ledger_behind, ..*request }));
    }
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
        let trial = CloseRequest { dry_run: true, ..request };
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
