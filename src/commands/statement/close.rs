//! `dezent statement --close`.

use anyhow::anyhow;
use dezent_billing::{
    BillingError, CloseRequest, Closing, Month, Statement, close_month, groups_billed_with,
};
use dezent_ledger::Ledger;
use dezent_market::GroupName;
use jiff::Timestamp;

use super::lag::JournalEnds;
use super::subject::{Subject, blamed, groups_in};
use crate::failure::{Blame, CommandResult};
use crate::ledger_args::Places;

/// Closes `month` for each of `subjects` and the rest of their trees, or for none if one group is
/// not ready.
pub async fn close(
    places: &Places,
    ledgers: &mut [Ledger],
    subjects: &[Subject],
    month: Month,
    mut request: CloseRequest,
) -> CommandResult<Vec<Statement>> {
    let journals = JournalEnds::find(places, ledgers).await?;
    let (mut named, mut count) = (Vec::new(), 0);
    for (index, ledger) in ledgers.iter_mut().enumerate() {
        let groups = groups_in(subjects, index);
        for group in blamed(groups_billed_with(ledger, &groups).await)? {
            places.may_close_group(ledger, &group).await?;
            if journals.are_ahead(ledger, &group, month).await? {
                request.behind.insert(group.clone());
            }
            count += 1;
        }
        named.push(groups);
    }
    // One ledger closes all or nothing by itself.
    if ledgers.len() > 1 && !request.dry_run {
        let trial = CloseRequest { dry_run: true, ..request.clone() };
        close_each(ledgers, &named, month, &trial, count).await?;
    }
    let closed = close_each(ledgers, &named, month, &request, count).await;
    if !request.dry_run {
        places.keep_closes(ledgers).await?;
    }
    let Closing { statements, along, too_new } = closed?;
    let mut too_new =
        too_new.into_iter().map(|group| BillingError::MonthBeforeTrade { group, month });
    if statements.is_empty() {
        let only = too_new.next().filter(|_| subjects.len() == 1);
        return Err(only.map_or(anyhow!("--month: no group had traded by then"), Into::into))
            .bad_input();
    }
    // A new group must not keep the others from closing.
    too_new.for_each(|new| tracing::warn!("{new}"));
    if !along.is_empty() {
        let along: Vec<String> = along.iter().map(|group| format!("\"{group}\"")).collect();
        eprintln!("A tree's groups close together, so this is also for {}.", along.join(", "));
    }
    Ok(statements)
}

/// `named` has the groups of each ledger, and `count` is how many groups this concerns.
async fn close_each(
    ledgers: &mut [Ledger],
    named: &[Vec<GroupName>],
    month: Month,
    request: &CloseRequest,
    count: usize,
) -> CommandResult<Closing> {
    let (mut all, mut refusals) = (Closing::default(), Vec::new());
    for (ledger, groups) in ledgers.iter_mut().zip(named) {
        match close_month(ledger, groups, month, request, Timestamp::now()).await {
            Err(BillingError::NoneClosed(more)) if request.dry_run || named.len() == 1 => {
                refusals.extend(more);
            }
            closed => {
                let Closing { statements, along, too_new } = blamed(closed)?;
                all.statements.extend(statements);
                all.along.extend(along);
                all.too_new.extend(too_new);
            }
        }
    }
    if !refusals.is_empty() {
        let lead = if count > 1 { "no group was closed:\n" } else { "" };
        return Err(anyhow!("{lead}{}", BillingError::NoneClosed(refusals))).bad_input();
    }
    all.statements.sort_by(|a, b| a.group.cmp(&b.group));
    Ok(all)
}
