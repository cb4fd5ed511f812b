//! Closing a month, in one ledger or several.

use anyhow::anyhow;
use dezent_billing::{BillingError, CloseRequest, Closing, Month, close_month, groups_billed_with};
use dezent_ledger::Ledger;
use dezent_market::GroupName;
use jiff::Timestamp;

use super::Places;
use super::changes::{Author, Change, What};
use super::lag::JournalEnds;
use super::subject::{Subject, blamed, groups_in};
use super::{Blame, CommandResult};

/// What keeps a month from closing.
#[derive(Debug, thiserror::Error)]
#[error("{}{refusal}", if self.is_of_several { "no group was closed:\n" } else { "" })]
pub(crate) struct NotClosed {
    pub(crate) refusal: BillingError,
    is_of_several: bool,
}

/// Closes `month` for each of `subjects` and the rest of their trees, or for none if one group is
/// not ready.
pub async fn close(
    places: &Places,
    ledgers: &mut [Ledger],
    subjects: &[Subject],
    month: Month,
    mut request: CloseRequest,
    author: &Author,
) -> CommandResult<Closing> {
    let began = Timestamp::now();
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
    let closed = closed?;
    let Closing { statements, along, too_new } = &closed;
    let mut too_new =
        too_new.iter().cloned().map(|group| BillingError::MonthBeforeTrade { group, month });
    if statements.is_empty() {
        let only = too_new.next().filter(|_| subjects.len() == 1);
        return Err(only.map_or(anyhow!("--month: no group had traded by then"), Into::into))
            .bad_input();
    }
    // A new group must not keep the others from closing.
    too_new.for_each(|new| tracing::warn!("{new}"));
    if !request.dry_run {
        let new = statements.iter().filter(|it| it.closed >= Some(began)).map(|it| &it.group);
        let what = What::MonthClosed { month, accepts_unsettled: request.accept_unsettled };
        let changes = new.chain(along).map(|group| Change::of_group(author, what.clone(), group));
        places.record(ledgers, changes.collect()).await;
    }
    Ok(closed)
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
        let refusal = BillingError::NoneClosed(refusals);
        return Err(NotClosed { refusal, is_of_several: count > 1 }).bad_input();
    }
    all.statements.sort_by(|a, b| a.group.cmp(&b.group));
    Ok(all)
}
