//! Closing a month: numbered statements that never change, with corrections of earlier ones.

mod bill;
mod charges;
mod close;
mod corrections;
mod frozen;
mod readiness;

use std::collections::BTreeSet;

use dezent_ledger::{Ledger, Transaction};
use dezent_market::GroupName;
use jiff::Timestamp;

pub(crate) use self::bill::Bill;
pub use self::charges::Charges;
use self::close::Close;
pub use self::close::{CloseRequest, Closing};
pub(crate) use self::frozen::billed_by;
use crate::tree::Tree;
use crate::{BillingError, Month, Result, Statement};

/// Freezes a numbered statement for each member of `groups`, and of the groups that share a meter
/// call with them, or for none if one is not ready. Closing a month again changes nothing, and
/// returns the same.
pub async fn close_month(
    ledger: &mut Ledger,
    groups: &[GroupName],
    month: Month,
    request: &CloseRequest,
    now: Timestamp,
) -> Result<Closing> {
    let mut transaction =
        if request.dry_run { ledger.read().await? } else { ledger.write().await? };
    let closed = async {
        let trees = Tree::names_around(&mut transaction, groups).await?;
        let in_order: BTreeSet<_> = trees.iter().flatten().filter(|_| !request.dry_run).collect();
        for group in in_order {
            transaction.lock_group(group).await?;
        }
        let (mut closing, mut refusals) = (Closing::default(), Vec::new());
        for names in &trees {
            let tree = Tree::open(&mut transaction, names).await?;
            let close = Close { named: groups, month, request, now };
            match close.of_tree(&mut transaction, tree, &mut closing).await {
                Err(BillingError::NoneClosed(more)) => refusals.extend(more),
                closed => closed?,
            }
        }
        closing.statements.sort_by(|a, b| a.group.cmp(&b.group));
        if let Some(previewed) = request.previewed.as_ref().filter(|_| refusals.is_empty())
            && !amounts(previewed).eq(amounts(&closing.statements))
        {
            refusals.push(BillingError::NotAsPreviewed);
        }
        refusals.is_empty().then_some(closing).ok_or(BillingError::NoneClosed(refusals))
    };
    let closed = closed.await;
    end(transaction, closed).await
}

fn amounts(of_groups: &[Statement]) -> impl Iterator<Item = (&GroupName, u32, [i64; 3])> {
    of_groups.iter().flat_map(|statement| {
        let members = statement.books.iter().flat_map(|books| &books.members);
        members
            .map(|it| (&statement.group, it.account, [it.net_ct, it.vat_ct, it.unsettled_minutes]))
    })
}

/// Begins a change of a group's books, or a trial of it that holds up nobody.
pub(crate) async fn begin<'a>(
    ledger: &'a mut Ledger,
    group: &GroupName,
    dry_run: bool,
) -> Result<Transaction<'a>> {
    if dry_run {
        return Ok(ledger.read().await?);
    }
    let mut transaction = ledger.write().await?;
    transaction.lock_group(group).await?;
    Ok(transaction)
}

/// Commits if all went well. A transaction that is only dropped would keep the group locked.
pub(crate) async fn end<T>(mut transaction: Transaction<'_>, outcome: Result<T>) -> Result<T> {
    match outcome {
        Ok(_) => transaction.commit().await?,
        Err(_) => drop(transaction.script("ROLLBACK").await),
    }
    outcome
}
