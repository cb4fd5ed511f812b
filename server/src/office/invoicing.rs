//! Issuing a closed month's documents, in one ledger or several.

use anyhow::anyhow;
use dezent_billing::{
    BillingError, InvoiceRequest, Invoiced, Month, groups_billed_with, issue_documents,
};
use dezent_ledger::Ledger;
use dezent_market::GroupName;
use jiff::Timestamp;

use super::changes::{Author, Change, What};
use super::{Blame, CommandResult, Places, blamed, subjects};

/// For each ledger. Other trees in a config's database may be another issuer's.
pub async fn groups_to_invoice(
    places: &Places,
    ledgers: &mut [Ledger],
    only: Option<&GroupName>,
) -> CommandResult<Vec<Vec<GroupName>>> {
    let mut each = vec![Vec::new(); ledgers.len()];
    for subject in subjects(ledgers, only, None).await? {
        each[subject.ledger].push(subject.group);
    }
    for (groups, ledger) in each.iter_mut().zip(ledgers) {
        if let Some(config) = places.config.as_ref().filter(|_| only.is_none()) {
            groups.retain(|group| config.runs(group));
            *groups = Vec::from_iter(blamed(groups_billed_with(ledger, groups).await)?);
        }
        for group in groups.iter() {
            places.may_close_group(ledger, group).await?;
        }
    }
    Ok(each)
}

/// Issues the documents of `groups`, or none if anything is lacking.
pub async fn invoice(
    places: &Places,
    ledgers: &mut [Ledger],
    groups: &[Vec<GroupName>],
    month: Month,
    request: &InvoiceRequest,
    author: &Author,
) -> CommandResult<Invoiced> {
    if request.dry_run {
        return issue_each(ledgers, groups, month, request).await;
    }
    // One ledger issues all or nothing by itself.
    if ledgers.len() > 1 {
        let trial = InvoiceRequest { dry_run: true, ..request.clone() };
        issue_each(ledgers, groups, month, &trial).await?;
    }
    let issued = issue_each(ledgers, groups, month, request).await;
    if let Ok(Invoiced { new_for, .. }) = &issued {
        let change = |group| Change::of_group(author, What::MonthInvoiced { month }, group);
        places.record(ledgers, new_for.iter().map(change).collect()).await;
    }
    places.keep_closes(ledgers).await?;
    issued
}

async fn issue_each(
    ledgers: &mut [Ledger],
    groups: &[Vec<GroupName>],
    month: Month,
    request: &InvoiceRequest,
) -> CommandResult<Invoiced> {
    let (mut all, mut lacks) = (Invoiced::default(), Vec::new());
    for (ledger, groups) in ledgers.iter_mut().zip(groups) {
        match issue_documents(ledger, groups, month, request, Timestamp::now()).await {
            Err(BillingError::Lacking(more)) => lacks.extend(more),
            issued => {
                let Invoiced { batches, open, new_for } = blamed(issued)?;
                all.new_for.extend(new_for);
                all.batches.extend(batches);
                all.open.extend(open);
            }
        }
    }
    lacks.sort();
    lacks.dedup();
    match all.open.first() {
        _ if !lacks.is_empty() => blamed(Err(BillingError::Lacking(lacks))),
        Some(group) if all.batches.is_empty() => {
            blamed(Err(BillingError::NotClosed(group.clone(), month)))
        }
        None if all.batches.is_empty() => Err(anyhow!("the ledger has no such group")).bad_input(),
        _ => Ok(all),
    }
}
