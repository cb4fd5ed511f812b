//! Closing a month: numbered statements that never change, with corrections of earlier ones.

mod bill;
mod charges;
mod corrections;
mod frozen;
mod readiness;

use dezent_ledger::{Accounts, Ledger, OWN_ACCOUNT, Transaction};
use dezent_market::{Account, GroupName};
use jiff::Timestamp;

use self::bill::Bill;
pub use self::charges::Charges;
pub(crate) use self::frozen::billed_by;
use crate::books::Books;
use crate::readings::first_impossible;
use crate::{BillingError, Missing, Month, Result, Statement, VatRate, draft};

#[derive(Debug, Clone, Copy, Default)]
pub struct CloseRequest {
    pub charges: Charges,
    /// Close although something is missing. It then comes as a correction.
    pub accept_unsettled: bool,
    /// Check and work out everything, and write nothing.
    pub dry_run: bool,
    /// The journal has periods of the month that the ledger lacks. Only the caller sees both.
    pub is_ledger_behind: bool,
}

/// Freezes a numbered statement for each member, and returns the group's. Closing a month again
/// changes nothing, and returns the same.
pub async fn close_month(
    ledger: &mut Ledger,
    group: &GroupName,
    month: Month,
    request: &CloseRequest,
    now: Timestamp,
) -> Result<Statement> {
    let mut transaction = begin(ledger, group, request.dry_run).await?;
    let closed = close(&mut transaction, group, month, request, now).await;
    end(transaction, closed).await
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

async fn close(
    transaction: &mut Transaction<'_>,
    group: &GroupName,
    month: Month,
    request: &CloseRequest,
    now: Timestamp,
) -> Result<Statement> {
    let books = Books::open(transaction, group).await?;
    if let Some(statement) = books.frozen(transaction, OWN_ACCOUNT, month).await? {
        return books.check_charges(month, request.charges).map(|()| statement);
    }
    books.check_turn(transaction, month, now).await?;
    let bill = books.bill(transaction, month, request.charges, Accounts::All, now).await?;
    // Readings from before imports were checked may hold anything.
    let until_its_end = Timestamp::MIN..bill.draft.tally.range.end;
    if let Some(cause) = first_impossible(transaction, &books, until_its_end).await? {
        return Err(BillingError::Impossible(cause));
    }
    if !request.accept_unsettled {
        let mut missing = Vec::from_iter(request.is_ledger_behind.then_some(Missing::Periods));
        missing.extend(books.missing(transaction, &bill).await?);
        if !missing.is_empty() {
            return Err(BillingError::NotReady { group: group.clone(), month, missing });
        }
    }

    let mut numbers = frozen::last_number(transaction, group).await? + 1..;
    let mut statements = bill.draft.of_members(&books);
    // Erased members get no number: there is nobody to send a statement to.
    for statement in statements.iter_mut().filter(|statement| books.has_addressee(statement)) {
        statement.number = numbers.next();
    }
    let mut of_group = draft::of_group(&books, &bill.draft.tally, &statements);
    if !request.dry_run {
        statements.retain(|statement| statement.number.is_some());
        statements.iter_mut().chain([&mut of_group]).for_each(|it| it.closed = Some(now));
        statements.push(of_group.clone());
        books.freeze(transaction, &bill, statements, now).await?;
    }
    Ok(books.named(of_group))
}

impl Books {
    /// Fails if `month` is closed with other charges than those asked for.
    pub(crate) fn check_charges(&self, month: Month, charges: Charges) -> Result<()> {
        match self.closed_month(month) {
            Some(closed) if self.charged(month, charges) != (closed.vat, closed.fee_ct) => {
                Err(BillingError::ClosedOtherwise { group: self.group.name.clone(), month })
            }
            _ => Ok(()),
        }
    }

    pub(crate) fn charged(&self, month: Month, charges: Charges) -> (VatRate, i64) {
        let latest = self.closed.iter().rfind(|closed| closed.month <= month);
        let nearest = latest.or(self.closed.first());
        let vat = charges.vat.or(nearest.map(|nearest| nearest.vat));
        let fee_ct = charges.fee_ct.map(i64::from).or(nearest.map(|nearest| nearest.fee_ct));
        (vat.unwrap_or_default(), fee_ct.unwrap_or_default())
    }

    fn has_addressee(&self, statement: &Statement) -> bool {
        statement.account.is_some_and(|account| self.member(Account(account)).is_ok())
    }
}
